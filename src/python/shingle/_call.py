"""One call of run() or update(), as module.cpp reads it."""

import json
import os
import pathlib
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TextIO

from shingle import _engine
from shingle._data import Data, packed
from shingle._errors import InputError
from shingle._fingerprint import fingerprint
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


def as_files(outline: dict[str, Any], code: dict[str, str], data: list[bytes]) -> Files:
    texts = [json.dumps(dict(sorted(each.items()))).encode() for each in (outline, code)]
    return list(zip(["model.json", "code.json", "data.npz"], texts + data, strict=False))


class Stored(NamedTuple):
    """How the function at hand stands to a stored run, as ScriptedModel in src/driver/amend.hpp."""

    files: Files
    edited: bool = False
    differs: bool = False


@dataclass
class Loader:
    """Builds a function's sources on each rank, from the files that rank 0 sends."""

    function: Function
    about: Description
    previous: Function | None = None

    def __call__(self, files: list[bytes]) -> Source:
        outline = json.loads(files[0])
        old = self.previous if outline.pop("previous", False) else None
        data = Data(files[2]) if len(files) > 2 else None
        return Source(old or self.function, completed(self.about, outline), data)

    def files(self, stored: list[bytes], data: Any, inherits: bool) -> tuple[Files, Stored]:
        before = json.loads(stored[0]) if stored else {}
        before.pop("previous", None)
        outline = (before if inherits else {}) | outline_of(self.about)
        completed(self.about, outline)  # refuses what is missing
        beside = {key: self.about.get(key) for key, kind in outline.items() if kind == "code"}
        code = {
            "function": fingerprint(self.function),
            "beside": fingerprint([sorted(beside.items()), self.about.get("args") or ()]),
        }
        new = as_files(
            outline, code, (stored[2:] if inherits else []) if data is None else [packed(data)]
        )
        if not stored:
            return new, Stored([])
        then = json.loads(stored[1])
        edited = code["function"] != then["function"]
        # Else the function is the stored one already, and this update is being repeated.
        by_previous = self.previous is not None and (
            edited or fingerprint(self.previous) == then["function"]
        )
        # Stored data let one function serve both targets, even if their parameters differ.
        serves_both = by_previous or (min(len(stored), len(new)) > 2 and not edited)
        reshaped = outline != before or len(new) != len(stored)
        differs = code["beside"] != then["beside"] or (reshaped and not serves_both)
        old = as_files(before | ({"previous": True} if by_previous else {}), then, stored[2:])
        return new, Stored(old, edited and not by_previous, differs)


@dataclass
class Call:
    words: list[bytes]
    folder: pathlib.Path | None
    load: Loader | None
    data: Any
    on_target: Callable[[Result], object] | None
    #: Both are set as the call goes on.
    stored: Stored | None = None
    signal: int = 0

    def files(self) -> Files:
        """Those that are on no disk. Only rank 0 asks."""
        if self.load:
            return self._files_of_function(self.load)
        batches = [self.data] if isinstance(self.data, Mapping) else self.data or []
        return [(f"data-{i + 1}.json", as_json(each).encode()) for i, each in enumerate(batches)]

    def _files_of_function(self, loader: Loader) -> Files:
        if self.folder is None:
            self.stored = Stored([])
            data = [] if self.data is None else [packed(self.data)]
            return as_files(outline_of(loader.about), {}, data)
        found = _engine.stored_model(os.fsencode(self.folder))
        model, stored = found or (PYTHON, [])
        if model != PYTHON:
            raise InputError(f"{self.folder} holds a run of {model}, and not of a Python function")
        updating = self.words[0] == b"update"
        if updating and not found:
            raise InputError(f"{self.folder} holds no run")
        files, self.stored = loader.files(stored, self.data, updating)
        return files

    @property
    def redraws(self) -> bool:
        return screen()[1]

    def show(self, text: str) -> None:
        print(text, end="", file=screen()[0], flush=True)

    def report_target(self, fields: dict[str, Any]) -> None:
        if self.on_target:
            self.on_target(Result(**fields))
