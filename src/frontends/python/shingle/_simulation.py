"""A likelihood and its simulator, whose outputs the engine holds as one flat list."""

from typing import Any

import numpy as np

from shingle import _engine
from shingle._arrays import array_of
from shingle._errors import InputError
from shingle._model import Array, Function, Simulator


def packed(outputs: Array) -> Array:
    """The shape comes first, since a rank may be given outputs before it has solved for any."""
    return np.concatenate(((outputs.ndim, *outputs.shape), outputs.ravel()))


def unpacked(values: Array) -> Array:
    first = 1 + round(values[0])
    return values[first:].reshape([round(each) for each in values[1:first]])


class Simulation:
    def __init__(
        self, simulator: Simulator, likelihood: Function, names: list[str], vectorized: bool
    ) -> None:
        uses = simulator.uses
        self.uses = (
            list(range(len(names)))
            if uses is None
            else _engine.places_of([uses] if isinstance(uses, str) else list(uses), names)
        )
        self._places = np.array(self.uses)
        self._simulator, self._likelihood, self._vectorized = simulator, likelihood, vectorized

    def _outputs_of(self, solve: Function, x: Array, what: str) -> Array:
        if (outputs := solve(x[self._places])) is None:
            raise InputError(f"{what} returned None, and not its outputs")
        return array_of(outputs, f"what {what} returns")

    def outputs(self, x: Array) -> Array:
        return self._outputs_of(self._simulator.solve, x, "the simulator")

    def approximate(self, x: Array) -> Array:
        assert self._simulator.approximation
        return packed(self._outputs_of(self._simulator.approximation, x, "the approximation"))

    def with_outputs(self, outputs: Array) -> Function:
        """The model as a function of one point."""
        return lambda x: self._likelihood(x, outputs[None] if self._vectorized else outputs)

    def __call__(self, x: Array) -> Any:
        """The model, as one with no simulator would be."""
        outputs = np.array([*map(self.outputs, x)]) if self._vectorized else self.outputs(x)
        return self._likelihood(x, outputs)
