"""One call of run() or update(), as module.cpp reads it."""

import json
import os
import pathlib
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TextIO

from shingle import _engine
from shingle._data import Data, packed
from shingle._errors import InputError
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


@dataclass
class Loader:
    """Builds a function's sources on each rank, from the files that rank 0 sends."""

    function: Function
    about: Description
    previous: Function | None = None
    stored_revision: int | None = None

    def __call__(self, files: list[bytes]) -> Source:
        outline = json.loads(files[0])
        revision = outline.pop("revision")
        if self.stored_revision is None:
            self.stored_revision = revision  # an update begins with the stored files
        old = self.previous if revision == self.stored_revision else None
        data = Data(files[1]) if len(files) > 1 else None
        return Source(old or self.function, completed(self.about, outline), data)


@dataclass
class Call:
    words: list[bytes]
    folder: pathlib.Path | None
    load: Loader | None
    data: Any
    on_target: Callable[[Result], object] | None
    #: Both are set as the call goes on.
    data_in_code: bool = False
    signal: int = 0

    def files(self) -> Files:
        """Those that are on no disk. Only rank 0 asks."""
        if self.load:
            return self._files_of_function(self.load)
        batches = [self.data] if isinstance(self.data, Mapping) else self.data or []
        return [(f"data-{i + 1}.json", as_json(each).encode()) for i, each in enumerate(batches)]

    def _files_of_function(self, loader: Loader) -> Files:
        updating = self.words[0] == b"update"
        found = _engine.stored_model(os.fsencode(self.folder)) if self.folder else None
        model, stored = found or (PYTHON, [b'{"revision": 0}'])
        if model != PYTHON:
            raise InputError(f"{self.folder} holds a run of {model}, and not of a Python function")
        before = json.loads(stored[0])
        outline = (before if updating else {}) | outline_of(loader.about)
        outline["revision"] = before["revision"] + (loader.previous is not None)
        self.data_in_code = updating and loader.previous is None and len(stored) == 1
        data = stored[1:] if self.data is None else [packed(self.data)]
        ordered = json.dumps(dict(sorted(outline.items()))).encode()
        return list(zip(["model.json", "data.npz"], [ordered, *data], strict=False))

    @property
    def redraws(self) -> bool:
        return screen()[1]

    def show(self, text: str) -> None:
        print(text, end="", file=screen()[0], flush=True)

    def report_target(self, fields: dict[str, Any]) -> None:
        if self.on_target:
            self.on_target(Result(**fields))
