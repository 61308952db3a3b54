"""What a function's new data have done to the rows of its earlier ones."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from shingle import _engine
from shingle._data import SEGMENT_BYTES, Arrays, bytes_of

#: An earlier array and the later one, with the same type and the same shape of a row.
Pair = tuple[NDArray[Any], NDArray[Any]]


class Loss(NamedTuple):
    """As in include/shingle/detail/target.hpp."""

    rows: int = 0
    of: int = 0
    altered: bool = False


def paired(was: NDArray[Any], now: NDArray[Any]) -> Pair | None:
    if was.ndim != now.ndim or any(np.less(now.shape[1:], was.shape[1:])):
        return None
    try:
        kind = np.result_type(was, now)
    except TypeError:
        return None
    now = now[(slice(None), *map(slice, was.shape[1:]))]
    return was.astype(kind, copy=False), now.astype(kind, copy=False)


def changed_in_place(pairs: list[Pair]) -> int:
    """A piece at a time, since the arrays may fill the memory."""
    rows = len(pairs[0][0])
    shared = min(rows, *(len(now) for _, now in pairs))
    step = max(1, SEGMENT_BYTES * rows // max(1, sum(was.nbytes for was, _ in pairs)))
    changed = rows - shared
    for start in range(0, shared, step):
        count = min(step, shared - start)
        differs = np.zeros(count, bool)
        for was, now in pairs:
            unequal = bytes_of(was[start : start + count]) != bytes_of(now[start : start + count])
            if unequal.any():
                differs |= unequal.reshape(count, -1).any(axis=1)
        changed += int(differs.sum())
    return changed


def rows_lost(pairs: list[Pair], changed: int) -> int:
    rows = len(pairs[0][0])
    if changed == 0:
        return 0
    # Hashes of so many rows would take more memory than the data.
    if rows > 1 << 20 and 1000 * changed < rows:
        return changed
    later = min(len(now) for _, now in pairs)
    return _engine.rows_lost(
        ([bytes_of(was) for was, _ in pairs], rows),
        ([bytes_of(now[:later]) for _, now in pairs], later),
    )


def loss_between(earlier: Arrays, later: Arrays) -> Loss:
    """Arrays of one length are the columns of a table, and a number may grow with them."""
    tables: dict[int, list[Pair | None]] = defaultdict(list)
    # Sizes before and after: of the arrays and the groups that they index, and as plain numbers.
    growths: set[tuple[int, int]] = set()
    rises: set[tuple[int, int]] = set()
    altered = earlier.keys() != later.keys()
    for key, was in earlier.items():
        now = later.get(key)
        if was.ndim:
            tables[len(was)] += [] if now is None else [paired(was, now)]
        if now is None:
            continue
        growths |= set(zip(was.shape[:1], now.shape[:1], strict=False))
        # A wider row may hold a new covariate as well as a new observation.
        altered = altered or was.shape[1:] != now.shape[1:]
        if was.dtype.kind in "iu" and now.dtype.kind in "iu" and was.size and now.size:
            (growths if was.ndim else rises).add((int(was.max()), int(now.max())))
        elif not was.ndim:
            altered = altered or was.tobytes() != now.tobytes()
    rows = of = 0
    for length, columns in tables.items():
        pairs = [pair for pair in columns if pair]
        comparable = 0 < len(pairs) == len(columns)
        changed = changed_in_place(pairs) if comparable else length
        if changed or any(len(now) != length for _, now in pairs):
            rows += rows_lost(pairs, changed) if comparable else length
            of += length
        altered = altered or changed > 0
    return Loss(rows, of, altered or any(was != now for was, now in rises - growths))
