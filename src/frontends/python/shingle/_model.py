"""What the user says of a model, and the part of that which a run stores."""

import math
import numbers
import reprlib
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypedDict, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from shingle import _engine
from shingle._errors import InputError

Array = NDArray[np.float64]
Function = Callable[..., Any]


@dataclass(frozen=True)
class Parameter:
    """A range, which may hold whole numbers only or be a circle. With a `size` it stands for so
    many entries of the model's array, named NAME[1] and on. None is no bound."""

    lower: float | None = -math.inf
    upper: float | None = math.inf
    integer: bool = False
    periodic: bool = False
    size: int | None = None

    @property
    def range(self) -> tuple[float, float]:
        return (
            -math.inf if self.lower is None else float(self.lower),
            math.inf if self.upper is None else float(self.upper),
        )


@dataclass(frozen=True)
class Quantity:
    """A number, or `size` of them, derived from a point. With no `function`, the model returns it
    after its log density. Only watched quantities must meet the bound."""

    function: Function | None = None
    size: int | None = None
    watched: bool = True


@dataclass(frozen=True)
class Simulator:
    """The costly part of a model. `solve` takes an array of the parameters that it `uses`, in that
    order, and returns an array of outputs. An `approximation` is a cheap function of the same kind,
    such as the same solver on a coarse mesh."""

    solve: Function
    uses: Sequence[str] | None = None
    approximation: Function | None = None


def no_likelihood(*_: object) -> float:
    """Stands for a model that is None."""
    return 0.0


Parameters = (
    int | Sequence[str] | Mapping[str, Parameter | tuple[float | None, float | None] | None]
)
Derived = Sequence[str] | Mapping[str, Quantity | Function | None]


class Description(TypedDict, total=False):
    """The keywords that describe a function."""

    parameters: Parameters | Callable[[Any], Parameters] | None
    prior: Mapping[str, Any] | None
    gradient: Function | bool | None
    vectorized: bool | None
    derived: Derived | None
    start: Callable[[np.random.Generator], ArrayLike] | ArrayLike | None
    args: Sequence[Any] | None
    simulator: Simulator | None
    approximation: Function | None


def names_of(name: str, size: int | None) -> list[str]:
    return [name] if size is None else [f"{name}[{i + 1}]" for i in range(size)]


def checked_size(name: object, size: int | None) -> int | None:
    if not isinstance(name, str) or not name:
        raise InputError(f"{name!r} is no name for a parameter or quantity")
    if size is not None and not (isinstance(size, numbers.Integral) and size > 0):
        raise InputError(f"the size of {name!r} must be a whole number above 0")
    return None if size is None else int(size)


def check_count(arrays: Iterable[Parameter | Quantity], of_what: str) -> None:
    _engine.check_count(min(sum(each.size or 1 for each in arrays), sys.maxsize), of_what)


def by_name(keyword: str, given: object) -> Mapping[str, Any]:
    if isinstance(given, Mapping):
        return given
    if not isinstance(given, list | tuple) or not all(isinstance(name, str) for name in given):
        raise InputError(
            f"{keyword}: expected a dict, or a list of names, and not {reprlib.repr(given)}"
        )
    if len(set(given)) < len(given):
        raise InputError(f"{keyword}: a name stands twice in {given!r}")
    return dict.fromkeys(given)


def as_parameter(name: str, given: Any) -> Parameter:
    try:
        if not isinstance(given, Parameter):
            lower, upper = (None, None) if given is None else given
            given = Parameter(lower, upper)
        lower, upper = given.range
    except (TypeError, ValueError):
        raise InputError(
            f"parameters: {name!r} needs (lower, upper), None or a Parameter, "
            f"and not {reprlib.repr(given)}"
        ) from None
    if not lower <= upper:
        raise InputError(f"parameters: {name!r} has the empty range ({lower}, {upper})")
    size = checked_size(name, given.size)
    return Parameter(lower, upper, bool(given.integer), bool(given.periodic), size)


def as_parameters(given: object) -> dict[str, Parameter]:
    if isinstance(given, numbers.Integral):
        given = {"x": Parameter(size=int(given))}
    found = {name: as_parameter(name, each) for name, each in by_name("parameters", given).items()}
    check_count(found.values(), "parameters")
    return found


def as_quantities(given: Derived) -> dict[str, Quantity]:
    found = {}
    for name, each in by_name("derived", given).items():
        if not (each is None or isinstance(each, Quantity) or callable(each)):
            raise InputError(f"derived: {name!r} needs a function, None or a Quantity")
        each = each if isinstance(each, Quantity) else Quantity(each)
        found[name] = Quantity(each.function, checked_size(name, each.size), bool(each.watched))
    check_count(found.values(), "derived quantities")
    return found


def check_stand_ins(given: Description) -> None:
    simulator, approximation = given.get("simulator"), given.get("approximation")
    if simulator is not None:
        if not (isinstance(simulator, Simulator) and callable(simulator.solve)):
            raise InputError("simulator: expected shingle.Simulator(solve), with a function")
        if approximation is not None:
            raise InputError("a simulator's `approximation` goes inside shingle.Simulator()")
        if given.get("gradient"):
            raise InputError("a model with a simulator takes no `gradient`")
        approximation = simulator.approximation
    if not (approximation is None or callable(approximation)):
        raise InputError("approximation: expected a function")


def outline_of(given: Description) -> dict[str, Any]:
    """The keywords that were given, as JSON. Code cannot be stored, so "code" stands for it."""
    if not isinstance(given.get("args"), list | tuple | None):
        raise InputError("args: expected a tuple, such as (y,)")
    check_stand_ins(given)
    outline: dict[str, Any] = {}
    if (parameters := given.get("parameters")) is not None:
        outline["parameters"] = (
            "code"
            if callable(parameters)
            else {name: vars(each) for name, each in as_parameters(parameters).items()}
        )
    if (derived := given.get("derived")) is not None:
        quantities = as_quantities(derived)
        outline["derived"] = (
            "code"
            if any(each.function for each in quantities.values())
            else {name: vars(each) for name, each in quantities.items()}
        )
    if (gradient := given.get("gradient")) is not None:
        outline["gradient"] = "code" if callable(gradient) else bool(gradient)
    if (vectorized := given.get("vectorized")) is not None:
        outline["vectorized"] = bool(vectorized)
    for key in ("prior", "simulator", "approximation"):
        if given.get(key) is not None:
            outline[key] = "code"
    return outline


def completed(given: Description, outline: Mapping[str, Any]) -> Description:
    """With what a stored run remembers. Its ranges count even if others are given, since those are
    the next target's."""
    whole: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    for key, stored in outline.items():
        if stored == "code" and key not in whole:
            raise InputError(f"this run was made with `{key}`, which is not stored: give it again")
        if key == "parameters" and stored != "code":
            whole[key] = {name: Parameter(**fields) for name, fields in stored.items()}
        elif key == "derived" and key not in whole:
            whole[key] = {name: Quantity(**fields) for name, fields in stored.items()}
        else:
            whole.setdefault(key, stored)
    return cast(Description, whole)
