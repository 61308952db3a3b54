"""Arrays as the file that a run stores, and the first rows of them."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shingle._errors import InputError

# The key of a lone array. No dict has it, since keys are stored with a prefix.
LONE = "array"
PREFIX = "column "


def packed(data: Any) -> bytes:
    """An array, a dict of arrays and numbers, or a DataFrame, which becomes a dict of columns."""
    if isinstance(data, tuple):
        raise InputError("data: give several arrays as a dict")
    if hasattr(data, "columns"):
        data = {name: data[name] for name in data.columns}
    if isinstance(data, Mapping) and not all(isinstance(key, str) for key in data):
        raise InputError("data: the names of the arrays must be text")
    named = {PREFIX + k: v for k, v in data.items()} if isinstance(data, Mapping) else None
    arrays: dict[str, Any] = {}
    for key, value in ({LONE: data} if named is None else named).items():
        try:
            array = np.asarray(value)
        except ValueError:
            array = np.array(None)
        if array.dtype.hasobject and all(isinstance(item, str) for item in array.flat):
            array = array.astype(str)
        if array.dtype.hasobject or isinstance(value, np.ma.MaskedArray):
            raise InputError(f"data: the {key} is no plain array, so it cannot be stored")
        arrays[key] = array
    if named is None and arrays[LONE].ndim == 0:
        raise InputError("data: a function takes arrays, so read the file yourself")
    file = io.BytesIO()
    np.savez(file, **arrays)
    return file.getvalue()


class Data:
    def __init__(self, content: bytes) -> None:
        with np.load(io.BytesIO(content)) as file:
            self._arrays: dict[str, NDArray[Any]] = dict(file)
        for array in self._arrays.values():
            array.flags.writeable = False
        self._lengths = {len(array) for array in self._arrays.values() if array.ndim > 0}
        self.rows = max(self._lengths, default=0)

    def first(self, rows: int) -> Any:
        if rows < self.rows and len(self._lengths) > 1:
            raise InputError("data: a replay needs arrays of one length. Give the others in `args`")
        cut = {
            key.removeprefix(PREFIX): array[:rows] if array.ndim > 0 else array.item()
            for key, array in self._arrays.items()
        }
        return cut[LONE] if LONE in self._arrays else cut
