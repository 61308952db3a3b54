"""What a user's functions return, as arrays of floats."""

from typing import Any

import numpy as np

from shingle._errors import InputError
from shingle._model import Array


def floats(values: Any) -> Array:
    """With NaN for a masked value, where NumPy would give whatever lies under the mask."""
    if isinstance(values, np.ma.MaskedArray):
        values = np.where(values.mask, np.nan, values.data)
    elif isinstance(values, list | tuple) and any(hasattr(each, "mask") for each in values):
        values = [floats(each) for each in values]
    return np.array(values, dtype=np.float64)


def array_of(values: Any, what: str) -> Array:
    try:
        return floats(values)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be an array of numbers") from None


def numbers(values: Any, size: int, what: str) -> Array:
    array = array_of(values, what).ravel()
    if array.size != size:
        raise InputError(f"{what} has {array.size} numbers, where {size} were expected")
    return array


def by_point(values: Any, count: int, what: str) -> Array:
    array = floats(values)
    if array.shape[:1] != (count,):
        raise InputError(f"in a vectorized model, {what} needs a row for each point")
    return array.reshape(count, -1)
