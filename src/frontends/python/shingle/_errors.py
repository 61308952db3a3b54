import contextlib
import math
import reprlib
import traceback
from pathlib import Path
from typing import Any, cast

import numpy as np


class InputError(ValueError):
    """A mistake in the options, the model's description or the data. Nothing stored has changed."""

    __module__ = "shingle"


class RunError(RuntimeError):
    """The run failed, and every rank raises this. If the model raised an exception, the message
    has the point and the traceback. A stored run stands at its last checkpoint."""

    __module__ = "shingle"


class NotMetWarning(UserWarning):
    """A result's status is not "met", so its figures are not to be trusted as they stand."""

    __module__ = "shingle"


class Rejection(Exception):
    """Raise it in a model where the density is zero. The run counts it, and goes on."""

    __module__ = "shingle"


def as_number(value: object) -> float:
    """A model's result, which float() has refused or may."""
    if isinstance(value, np.ma.MaskedArray) and value.size == 1 and value.mask.any():
        return math.nan
    with contextlib.suppress(TypeError, ValueError, RuntimeError):
        if value is not None and not isinstance(value, tuple | str):
            return float(cast(Any, value if hasattr(value, "item") else np.asarray(value)).item())
    more = ". Say what else it returns, in `gradient` or `derived`" * isinstance(value, tuple)
    raise InputError(f"the model must return one number, and not {reprlib.repr(value)}{more}")


def describe(error: BaseException, place: str) -> str:
    """As text, since not every exception can travel to another rank."""
    account = traceback.TracebackException.from_exception(error)
    while account.stack and Path(account.stack[0].filename).parent == Path(__file__).parent:
        del account.stack[0]
    kind = type(error).__name__
    head = f"the model raised {kind}{place}" if place else f"your code raised {kind}"
    return head + "\n" + "".join(account.format()).rstrip()
