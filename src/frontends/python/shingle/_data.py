"""A function's data: arrays that are never copied, and the form in which a run stores them."""

import ast
import hashlib
import io
import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from shingle._errors import InputError

# The key of a lone array. No dict has it, since keys are stored with a prefix.
LONE = "array"
PREFIX = "column "
# A corrected row has so much stored again.
SEGMENT_BYTES = 1 << 22

Arrays = dict[str, NDArray[Any]]
Bytes = NDArray[np.uint8]
Segments = list[tuple[str, Bytes]]


def arrays_of(data: Any) -> Arrays:
    """An array, a dict of arrays and numbers, or a DataFrame, which becomes a dict of columns."""
    if isinstance(data, tuple):
        raise InputError("data: give several arrays as a dict")
    if hasattr(data, "columns"):
        data = {name: data[name] for name in data.columns}
    if isinstance(data, Mapping) and not all(isinstance(key, str) for key in data):
        raise InputError("data: the names of the arrays must be text")
    named = {PREFIX + k: v for k, v in data.items()} if isinstance(data, Mapping) else None
    arrays: Arrays = {}
    for key, value in ({LONE: data} if named is None else named).items():
        try:
            array = np.asarray(value, order="C")
        except ValueError:
            array = np.array(None)
        if array.dtype.hasobject and all(isinstance(item, str) for item in array.flat):
            array = array.astype(str)
        if array.dtype.hasobject or isinstance(value, np.ma.MaskedArray):
            raise InputError(f"data: the {key} is no plain array, so it cannot be stored")
        arrays[key] = array
    if named is None and arrays[LONE].ndim == 0:
        raise InputError("data: a function takes arrays, so read the file yourself")
    return arrays


def bytes_of(array: NDArray[Any]) -> Bytes:
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8)


def digest_of(content: Bytes) -> str:
    return hashlib.sha256(content.data).hexdigest()[:32]


class Layout(NamedTuple):
    """Of one array."""

    dtype: str
    shape: list[int]
    #: The digest and the size of each stretch of its bytes. Empty if it is not stored.
    segments: list[tuple[str, int]]

    def cut(self, content: Bytes) -> Iterator[tuple[str, Bytes]]:
        start = 0
        for digest, size in self.segments:
            yield digest, content[start : start + size]
            start += size


def segments_of(content: Bytes, earlier: Layout | None) -> list[tuple[str, int]]:
    """Cut where the earlier array was, so that what has not changed is not stored again."""
    pieces = [piece for _, piece in earlier.cut(content) if piece.size] if earlier else []
    rest = range(sum(piece.size for piece in pieces), content.size, SEGMENT_BYTES)
    pieces += [content[start : start + SEGMENT_BYTES] for start in rest]
    return [(digest_of(piece), piece.size) for piece in pieces]


def layouts_in(manifest: bytes) -> dict[str, Layout]:
    return {
        key: Layout(dtype, shape, [(digest, size) for digest, size in segments])
        for key, (dtype, shape, segments) in json.loads(manifest).items()
    }


@dataclass
class Data:
    layouts: dict[str, Layout]
    #: They may go on past their arrays, if those have since grown.
    contents: dict[str, Bytes]

    @classmethod
    def of(cls, arrays: Arrays, stored: Mapping[str, Layout] | None) -> "Data":
        """`stored` has the layouts of the run's last data, and is None if there is no folder."""
        contents = {key: bytes_of(array) for key, array in arrays.items()}
        layouts = {
            key: Layout(
                repr(np.lib.format.dtype_to_descr(array.dtype)),  # type: ignore[no-untyped-call]
                list(array.shape),
                [] if stored is None else segments_of(contents[key], stored.get(key)),
            )
            for key, array in arrays.items()
        }
        return cls(layouts, contents)

    @classmethod
    def of_format_2(cls, archive: bytes) -> "Data":
        with np.load(io.BytesIO(archive)) as file:
            return cls.of(dict(file), {})

    @classmethod
    def stored(
        cls, layouts: dict[str, Layout], newer: "Data | None", read: Callable[[Segments], None]
    ) -> "Data":
        """An array that the newer one begins with is not read, and takes no memory."""
        contents = {}
        for key, layout in layouts.items():
            later = newer.layouts.get(key) if newer else None
            if newer and later and later.segments[: len(layout.segments)] == layout.segments:
                contents[key] = newer.contents[key]
            else:
                contents[key] = np.empty(sum(size for _, size in layout.segments), np.uint8)
                read(list(layout.cut(contents[key])))
        return cls(layouts, contents)

    @property
    def manifest(self) -> bytes:
        return json.dumps(self.layouts).encode()

    @property
    def segments(self) -> Segments:
        return [each for key, own in self.layouts.items() for each in own.cut(self.contents[key])]

    @property
    def rows(self) -> int:
        return max((each.shape[0] for each in self.layouts.values() if each.shape), default=0)

    def arrays(self) -> Arrays:
        found: Arrays = {}
        for key, (descr, shape, _) in self.layouts.items():
            dtype = np.lib.format.descr_to_dtype(ast.literal_eval(descr))  # type: ignore[no-untyped-call]
            found[key] = np.ndarray(shape, dtype, self.contents[key].data)
            found[key].flags.writeable = False
        return found

    def first(self, rows: int) -> Any:
        lengths = {each.shape[0] for each in self.layouts.values() if each.shape}
        if rows < self.rows and len(lengths) > 1:
            raise InputError("data: a replay needs arrays of one length. Give the others in `args`")
        cut = {
            key.removeprefix(PREFIX): array[:rows] if array.ndim > 0 else array.item()
            for key, array in self.arrays().items()
        }
        return cut[LONE] if LONE in self.layouts else cut
