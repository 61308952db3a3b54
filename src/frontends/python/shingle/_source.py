"""A user's functions, in the form in which model.cpp calls them."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from shingle import _engine
from shingle._arrays import by_point, floats, numbers
from shingle._data import Data
from shingle._errors import InputError, Rejection, as_number
from shingle._loss import Loss, loss_between
from shingle._model import (
    Array,
    Description,
    Function,
    as_parameters,
    as_quantities,
    completed,
    names_of,
    no_likelihood,
)
from shingle._prior import Prior
from shingle._simulation import Simulation, packed, unpacked

# For the quantities that came with densities. The engine asks for them a block of samples later.
REMEMBERED_BYTES = 64_000_000


class Returned(NamedTuple):
    log_density: float
    gradient: Any = None
    quantities: Array | None = None


def bound(function: Function, arguments: tuple[Any, ...]) -> Function:
    return (lambda *first: function(*first, *arguments)) if arguments else function


def starter(given: Any, prior: Prior | None, size: int) -> Callable[[int], Array] | None:
    start = prior.draw if given is None and prior else given
    if start is None:
        return None
    draw = start if callable(start) else lambda _: start
    return lambda seed: numbers(draw(np.random.default_rng(seed)), size, "start")


class Target:
    """A density, or a likelihood and its prior. A function that needs no help is handed to the
    engine as it is."""

    def __init__(self, function: Function, about: Description, data: tuple[Any, ...]) -> None:
        arguments = (*data, *(about.get("args") or ()))
        self._function = bound(function, arguments)
        self._arguments = arguments
        self._set_parameters(about, data)
        self._derived = as_quantities(about.get("derived") or {})
        self.quantities = [
            (name, each.watched)
            for base, each in self._derived.items()
            for name in names_of(base, each.size)
        ]
        #: How many of them the function returns with its density.
        self.along = sum(q.size or 1 for q in self._derived.values() if q.function is None)
        self._recent: dict[bytes, Array | None] = {}
        self._older: dict[bytes, Array | None] = {}
        self._room = REMEMBERED_BYTES // (2 * (250 + 8 * (len(self.parameters) + self.along)))

        gradient = about.get("gradient")
        self._gradient = bound(gradient, arguments) if callable(gradient) else None
        self._returns_gradient = bool(gradient) and self._gradient is None
        self.normalised = self._prior is not None
        self.vectorized = bool(about.get("vectorized"))
        self.start = starter(about.get("start"), self._prior, len(self.parameters))
        self.prior_only = function is no_likelihood

        self._simulation = None
        approximation = about.get("approximation")
        self._approximation = approximation and bound(approximation, arguments)
        if simulator := about.get("simulator"):
            names = [name for name, *_ in self.parameters]
            self._simulation = Simulation(simulator, self._function, names, self.vectorized)
            self._function = self._simulation
            self._approximation = simulator.approximation
        self.uses = self._simulation.uses if self._simulation else []

    # Kept as attributes, these would make a cycle, and hold the model's data until a collection.

    @property
    def density(self) -> Function:
        helped = self.vectorized or self._returns_gradient or self.along
        return self._density if helped else self._function

    @property
    def with_gradient(self) -> Function | None:
        return self._with_gradient if self._gradient or self._returns_gradient else None

    @property
    def priors(self) -> Function | None:
        return self._priors if self._prior else None

    @property
    def approximate(self) -> Function | None:
        if not self._approximation:
            return None
        return self._simulation.approximate if self._simulation else self._approximate

    def _set_parameters(self, about: Description, data: tuple[Any, ...]) -> None:
        given, prior = about.get("parameters"), about.get("prior")
        if callable(given) and not data:
            raise InputError("parameters: a function of the data needs `data`")
        if given is None and prior is None:
            raise InputError("give the function's `parameters`, or their `prior`")
        given = given(*data) if callable(given) else given
        declared = {} if given is None else as_parameters(given)
        self._prior = None if prior is None else Prior(prior, declared)
        self.parameters = [
            (name, each.lower, each.upper, each.integer, each.periodic)
            for base, each in (self._prior.parameters() if self._prior else declared).items()
            for name in names_of(base, each.size)
        ]

    def _parts_of(self, value: Any) -> tuple[Any, Any, list[Any]]:
        if not (self._returns_gradient or self.along):
            return value, None, []
        if not isinstance(value, tuple | list) and not np.any(floats(value) > -math.inf):
            return value, None, []  # as a model may say early that it has no density at a point
        if not isinstance(value, tuple | list) or len(value) < 2:
            more = "its gradient" if self._returns_gradient else "the derived quantities"
            raise InputError(f"the model must return a tuple of its log density and {more}")
        log_density, *rest = value
        return log_density, rest.pop(0) if self._returns_gradient else None, rest

    def _returned(self, log_density: Any, gradient: Any, along: list[Any]) -> Returned:
        if not isinstance(log_density, float):
            log_density = as_number(log_density)
        if not self.along or not log_density > -math.inf:
            return Returned(log_density, gradient)
        joined = along[0] if len(along) == 1 else np.hstack([np.empty(0), *map(floats, along)])
        values = numbers(joined, self.along, "what the model returns for `derived`")
        return Returned(log_density, gradient, values)

    def _call_many(self, function: Function, points: Array) -> list[Returned]:
        log_densities, gradients, along = self._parts_of(function(points))
        count = len(points)
        if len(along) == 1 and isinstance(along[0], list | tuple):
            along = list(along[0])
        rows = [by_point(part, count, "each derived quantity") for part in along]
        slopes = [None] * count if gradients is None else by_point(gradients, count, "the gradient")
        return [
            self._returned(value, slopes[i], [part[i] for part in rows])
            for i, value in enumerate(
                numbers(log_densities, count, "the vectorized model's result")
            )
        ]

    def _remember(self, key: bytes, found: Returned) -> None:
        if len(self._recent) > self._room:
            self._older, self._recent = self._recent, {}
        self._recent[key] = found.quantities

    def _call_one(self, function: Function, x: Array) -> Returned:
        if self.vectorized:
            return self._call_many(function, x[None])[0]
        return self._returned(*self._parts_of(function(x)))

    def _call(self, x: Array, key: bytes, function: Function | None = None) -> Returned:
        found = self._call_one(function or self._function, x)
        if self.along:
            self._remember(key, found)
        return found

    def _priors(self, flat: Array) -> Array:
        assert self._prior
        return floats(self._prior.log_densities(flat.reshape(-1, len(self.parameters))))

    def densities(self, flat: Array) -> Array:
        points = flat.reshape(-1, len(self.parameters))
        found = self._call_many(self._function, points.copy())
        for x, each in zip(points, found if self.along else (), strict=False):
            self._remember(x.tobytes(), each)
        return floats([each.log_density for each in found])

    def _density(self, x: Array) -> float:
        return self._call(x, x.tobytes()).log_density

    def solve(self, x: Array) -> tuple[float, Array]:
        assert self._simulation
        outputs = self._simulation.outputs(x)
        kept = packed(outputs)  # the likelihood may change them
        return self._call(x, x.tobytes(), self._simulation.with_outputs(outputs)).log_density, kept

    def given(self, both: Array) -> float:
        """For a point and then its outputs. They are emulated, so no call need give them."""
        assert self._simulation
        x, outputs = both[: len(self.parameters)], unpacked(both[len(self.parameters) :])
        try:
            return self._call_one(self._simulation.with_outputs(outputs), x).log_density
        except (ArithmeticError, AssertionError, LookupError, ValueError):
            return -math.inf

    def _approximate(self, x: Array) -> Array:
        assert self._approximation
        value = self._approximation(x[None] if self.vectorized else x)
        return numbers(value[0] if isinstance(value, tuple) else value, 1, "the approximation")

    def _with_gradient(self, x: Array) -> tuple[float, Array]:
        prior, slope = self._prior.with_gradient(x) if self._prior else (0.0, None)
        _engine.take_overflow()  # a prior's -inf is a value, however SciPy came by it
        if not prior > -math.inf:
            return prior, np.zeros_like(x)
        log_density, gradient, _ = self._call(x.copy(), x.tobytes())
        if not log_density > -math.inf:
            return log_density, np.zeros_like(x)
        if self._gradient:
            gradient = self._gradient(x[None] if self.vectorized else x)
        gradient = numbers(gradient, x.size, "the gradient")
        return prior + log_density, gradient if slope is None else gradient + slope

    def derive(self, x: Array) -> Array:
        along = self._returned_at(x) if self.along else np.empty(0)
        if len(along) == len(self.quantities):
            return along
        parts = []
        for name, each in self._derived.items():
            size = each.size or 1
            if each.function is None:
                values, along = along[:size], along[size:]
            else:
                values = each.function(x.copy(), *self._arguments)
            parts.append(numbers(values, size, f"the quantity {name!r}"))
        return np.concatenate(parts)

    def _returned_at(self, x: Array) -> Array:
        key = x.tobytes()
        found = self._recent.get(key, self._older.get(key))
        found = self._call(x.copy(), key).quantities if found is None else found
        if found is None:
            raise Rejection("nothing can be derived where the density is zero")
        return found


class Source:
    """A function with all its data, of which each target sees the first rows."""

    def __init__(
        self, function: Function, about: Description, outline: dict[str, Any], data: Data | None
    ) -> None:
        self._function, self._about, self._outline, self._data = function, about, outline, data
        self.observations = data.rows if data else 0

    def loss_since(self, earlier: "Source") -> Loss:
        before, after = (each._data.arrays() if each._data else {} for each in (earlier, self))
        loss = loss_between(before, after)
        # Nothing says that another function has only more data inside it.
        return loss._replace(altered=loss.altered or self._function is not earlier._function)

    def target(self, revealed: int) -> Target:
        data = (self._data.first(revealed),) if self._data else ()
        return Target(self._function, completed(self._about, self._outline), data)
