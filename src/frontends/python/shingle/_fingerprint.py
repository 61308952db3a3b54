"""A digest of code and of the values that it refers to, the same in every process.

Equal digests make it likely that a model has not changed. Others prove nothing, so they only ever
cost samples.
"""

import contextlib
import ctypes
import functools
import hashlib
import logging
import math
import re
import site
import sysconfig
import time
import types
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from shingle._data import bytes_of

LIBRARIES = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
PLAIN = (type(None), bool, int, float, complex, str, bytes, np.generic, range, slice)
# Their state changes from one process to the next, and says nothing of a model.
RESTLESS = (np.random.RandomState, np.random.Generator, logging.Logger, ctypes.CDLL)
TEMPORARY_NAME = re.compile(r"/tmp[a-z0-9_]{8}\b")
SECONDS_OF_A_JOB = 86_400
DEEPEST = 24
# A larger one may lie on disk, and not fit in memory.
LARGEST_ARRAY = 100_000_000

# A model that counts its calls or caches their results has another digest after a run, though
# nobody has edited it. For each such digest, the one that it began with.
_first_digests: dict[str, str] = {}


def names_in(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from names_in(constant)


def is_own(path: object) -> bool:
    return isinstance(path, str) and not path.startswith(LIBRARIES)


def contents(cell: types.CellType) -> object:
    try:
        return cell.cell_contents
    except ValueError:  # not yet assigned
        return None


def parts_of_function(function: types.FunctionType) -> list[Any]:
    parts = [function.__defaults__, function.__kwdefaults__, vars(function)]
    held = [contents(cell) for cell in function.__closure__ or ()]
    if not is_own(function.__code__.co_filename):
        return [function.__qualname__, parts, held]
    names = sorted(set(names_in(function.__code__)))
    seen = [function.__globals__[name] for name in names if name in function.__globals__]
    # Of the user's own modules, only the members that the code names.
    for each in list(seen):
        if isinstance(each, types.ModuleType) and is_own(vars(each).get("__file__")):
            seen += [vars(each)[name] for name in names if name in vars(each)]
    return [function.__code__, parts, held, seen]


def parts_of(value: Any) -> list[Any]:
    match value:
        case types.FunctionType():
            return parts_of_function(value)
        case types.CodeType():
            return [value.co_code, value.co_consts, value.co_names]
        case types.MethodType():
            return [value.__func__, value.__self__]
        case functools.partial():
            return [value.func, value.args, value.keywords]
        case types.ModuleType() | types.BuiltinFunctionType() | np.ufunc():
            return [value.__name__]
        case type():
            methods = [m for m in vars(value).values() if isinstance(m, types.FunctionType)]
            return [m for m in methods if is_own(m.__code__.co_filename)]
        case Mapping():
            return list(value.items())
        case list() | tuple():
            return list(value)
        case set() | frozenset():
            return sorted(value, key=repr)
    if type(value).__module__.startswith("numba."):
        # All else in a compiled function belongs to one process.
        return [getattr(value, "__wrapped__", None)]
    if hasattr(type(value), "__array__"):
        shape = tuple(getattr(value, "shape", ()))
        if math.prod(shape) > LARGEST_ARRAY:
            return [shape]
        array = np.asarray(value)
        if array.dtype.hasobject:
            return [array.tolist()]
        return [array.shape, array.dtype.str, hashlib.sha256(bytes_of(array).data).digest()]
    return [] if isinstance(value, RESTLESS) else [type(value), getattr(value, "__dict__", None)]


def lasting_text(value: object) -> str:
    """Without what is new whenever a script starts: its time, and names of temporary files."""
    if isinstance(value, float) and abs(value - time.time()) < SECONDS_OF_A_JOB:
        return "now"
    return TEMPORARY_NAME.sub("/tmp", ascii(value))


def fingerprint(model: object) -> str:
    digest = hashlib.sha256()
    # It holds each value too, so that no number is used again for another.
    visited: dict[int, tuple[int, object]] = {}

    def add(value: object, depth: int) -> None:
        if isinstance(value, PLAIN):
            digest.update(lasting_text(value).encode() + b",")
        elif id(value) in visited:
            digest.update(b"@%d," % visited[id(value)][0])
        elif depth < DEEPEST:
            if not isinstance(value, tuple):  # whether equal tuples are one object is chance
                visited[id(value)] = len(visited), value
            digest.update(b"(")
            # An object may refuse to be read, as a tensor on another device does.
            with contextlib.suppress(Exception):
                for part in parts_of(value):
                    add(part, depth + 1)
            digest.update(b")")

    add(model, 0)
    visited.clear()  # add() refers to itself, so it would hold them until a collection
    return digest.hexdigest()


def note_change(before_run: str, after_run: str) -> None:
    if after_run != before_run:
        _first_digests[after_run] = before_run


def as_first_seen(digest: str) -> str:
    return _first_digests.get(digest, digest)
