"""One call of run() or update(), as module.cpp reads it."""

import functools
import hashlib
import json
import os
import pathlib
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TextIO

from shingle import _engine
from shingle._data import Data, Segments, arrays_of, layouts_in
from shingle._errors import InputError
from shingle._fingerprint import as_first_seen, fingerprint, note_change
from shingle._model import Description, Function, completed, outline_of
from shingle._options import as_json
from shingle._result import Result
from shingle._source import Source

PYTHON = "python"
Files = list[tuple[str, bytes]]


def screen() -> tuple[TextIO, bool]:
    """Where progress goes, and whether a line there can be drawn over."""
    if type(sys.stdout).__module__.startswith(("ipykernel", "google.colab")):
        return sys.stdout, True  # a notebook shows standard error as an alarm
    return sys.stderr, sys.stderr is not None and sys.stderr.isatty()


def as_files(outline: dict[str, Any], code: dict[str, str], data: Data | None) -> Files:
    texts = [json.dumps(dict(sorted(each.items()))).encode() for each in (outline, code)]
    texts += [data.manifest] if data else []
    return list(zip(["model.json", "code.json", "data.json"], texts, strict=False))


class Stored(NamedTuple):
    """How the function stands to a stored run, as ScriptedModel in src/session/request.hpp."""

    files: Files
    differs: bool = False


@dataclass
class Loader:
    """Builds a function's sources on each rank, from the files that rank 0 sends."""

    function: Function
    about: Description
    previous: Function | None = None
    #: By manifest: the data of this call, and those of the stored run.
    held: dict[bytes, Data] = field(default_factory=dict)

    def __call__(self, files: list[bytes]) -> Source:
        outline = json.loads(files[0])
        old = self.previous if outline.pop("previous", False) else None
        data = self.held[files[2]] if len(files) > 2 else None
        return Source(old or self.function, self.about, outline, data)

    def segments(self, files: Files) -> Segments:
        return self.held[files[2][1]].segments if len(files) > 2 else []

    def code(self) -> dict[str, str]:
        """Digests of the function, and of what goes with it."""
        outline = outline_of(self.about)
        beside = {key: self.about.get(key) for key, kind in outline.items() if kind == "code"}
        return {
            "function": fingerprint(self.function),
            "beside": fingerprint([sorted(beside.items()), self.about.get("args") or ()]),
        }

    def hold(self, folder: bytes, stored: Files, data: Any) -> tuple[Data | None, Data | None]:
        """The stored run's data, and these."""
        name, content = stored[2] if len(stored) > 2 else ("", b"{}")
        old = Data.of_format_2(content) if name == "data.npz" else None
        layouts = old.layouts if old else layouts_in(content)
        new = None if data is None else Data.of(arrays_of(data), layouts if folder else None)
        if name and not old:
            old = Data.stored(layouts, new, functools.partial(_engine.read_segments, folder))
        self.held = {each.manifest: each for each in (old, new) if each}
        return old, new

    def files(
        self, stored: Files, code: dict[str, str], data: tuple[Data | None, ...], inherits: bool
    ) -> tuple[Files, Stored]:
        before = json.loads(stored[0][1]) if stored else {}
        before.pop("previous", None)
        outline = (before if inherits else {}) | outline_of(self.about)
        completed(self.about, outline)  # refuses what is missing
        old_data, new_data = data
        new = as_files(outline, code, new_data or (old_data if inherits else None))
        if not stored:
            return new, Stored([])
        then = json.loads(stored[1][1])
        edited = code["function"] != then["function"]
        # Else the function is the stored one already, and this update is being repeated.
        by_previous = self.previous is not None and (
            edited or as_first_seen(fingerprint(self.previous)) == then["function"]
        )
        # Stored data let one function serve both targets, even if their parameters differ.
        serves_both = by_previous or (min(len(stored), len(new)) > 2 and not edited)
        reshaped = outline != before or len(new) != len(stored)
        differs = code["beside"] != then["beside"] or ((edited or reshaped) and not serves_both)
        old = as_files(before | ({"previous": True} if by_previous else {}), then, old_data)
        return new, Stored(old, differs)


@dataclass
class Call:
    words: list[bytes]
    folder: pathlib.Path | None
    load: Loader | None
    data: Any
    on_target: Callable[[Result], object] | None
    #: Those that are on no disk. This and the next two are set by prepare().
    files: Files = field(default_factory=list)
    stored: Stored | None = None
    code: dict[str, str] = field(default_factory=dict)
    #: Of this rank's data, where each rank may have been given its own.
    digest: str = ""
    signal: int = 0

    def prepare(self) -> None:
        """On rank 0."""
        if not self.load:
            self.files = self._files_for_stan()
            return
        folder = os.fsencode(self.folder) if self.folder else b""
        found = _engine.stored_model(folder) if folder else None
        model, stored = found or (PYTHON, [])
        if model != PYTHON:
            raise InputError(f"{self.folder} holds a run of {model}, and not of a Python function")
        updating = self.words[0] == b"update"
        if updating and not found:
            raise InputError(f"{self.folder} holds no run")
        data = self.load.hold(folder, stored, self.data)
        if folder:
            self.code = {key: as_first_seen(each) for key, each in self.load.code().items()}
        self.files, self.stored = self.load.files(stored, self.code, data, updating)

    def finish(self) -> None:
        if self.load and self.code:
            for key, digest in self.load.code().items():
                note_change(self.code[key], digest)

    def _files_for_stan(self) -> Files:
        batches = [self.data] if isinstance(self.data, Mapping) else self.data or []
        return [(f"data-{i + 1}.json", as_json(each).encode()) for i, each in enumerate(batches)]

    def digest_of_data(self) -> str:
        """Empty if there are none. A file is known by its name, since ranks' folders may differ."""
        known: list[Any] = [os.path.basename(w) for w in self.words if w.startswith(b"--data=")]
        try:
            if self.load and self.data is not None:
                known += sorted(Data.of(arrays_of(self.data), {}).layouts.items())
            elif not self.load:
                known += self._files_for_stan()
        except Exception as error:
            known.append(error)  # the ranks must still meet, and rank 0 then reports it
        return hashlib.sha256(repr(known).encode()).hexdigest() if known else ""

    @property
    def redraws(self) -> bool:
        return screen()[1]

    def show(self, text: str) -> None:
        print(text, end="", file=screen()[0], flush=True)

    def report_target(self, fields: dict[str, Any]) -> None:
        if self.on_target:
            self.on_target(Result(**fields))
