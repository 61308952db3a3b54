"""A prior of independent SciPy distributions."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from shingle import _engine
from shingle._errors import InputError
from shingle._model import Array, Parameter

UNBOUNDED = Parameter().range


def circle_of(distribution: Any, median: Array, declared: Parameter) -> tuple[float, float] | None:
    """SciPy repeats von Mises's density all along the line. The prior is one turn of it."""
    if getattr(getattr(distribution, "dist", None), "name", None) != "vonmises":
        return None
    scale = distribution.args[2] if len(distribution.args) > 2 else 1
    turn = math.tau * float(distribution.kwds.get("scale", scale))
    lower, upper = declared.range
    if math.isclose(upper - lower, turn, rel_tol=1e-3):
        return lower, lower + turn
    if math.isfinite(lower) or math.isfinite(upper):
        raise InputError(f"prior: vonmises needs a range of one whole turn, not ({lower}, {upper})")
    return float(median.mean()) - turn / 2, float(median.mean()) + turn / 2


class Law:
    """A frozen distribution such as norm(0, 1), or one of the newer kind such as Normal()."""

    def __init__(self, name: str, distribution: Any, declared: Parameter, first: int) -> None:
        try:
            self.quantile = getattr(distribution, "ppf", None) or distribution.icdf
            lowers, uppers = distribution.support()
            _engine.check_count(first + np.size(lowers), "parameters")
            median = np.asarray(self.quantile(0.5), dtype=float)
        except (AttributeError, TypeError):
            raise InputError(
                f"prior: {name!r} needs a univariate SciPy distribution, such as norm(0, 1)"
            ) from None
        size = median.size if median.ndim else declared.size
        if np.isnan(median).any() or median.ndim > 1 or declared.size not in (None, size):
            raise InputError(f"prior: the distribution of {name!r} has invalid arguments")
        self.circle = circle_of(distribution, median, declared)
        lower, upper = self.circle or (float(np.min(lowers)), float(np.max(uppers)))
        if not self.circle and (declared.range[0] > lower or declared.range[1] < upper):
            raise InputError(
                f"prior: the range of {name!r} cuts its prior, which would spoil the evidence. "
                "Use a truncated distribution"
            )
        density = getattr(distribution, "logpdf", None)
        discrete = density is None or (
            hasattr(distribution, "logpmf") and bool(np.isposinf(density(median)).all())
        )
        self.log_density = distribution.logpmf if discrete or density is None else density
        atoms = np.append(median, getattr(getattr(distribution, "dist", distribution), "xk", ()))
        if discrete and (atoms != np.round(atoms)).any():
            raise InputError(
                f"prior: {name!r} has mass at numbers that are not whole. Give a prior to their "
                "index, and look the value up in the model"
            )
        if declared.integer and not discrete:
            raise InputError(
                f"prior: {name!r} is an integer, but its prior is continuous. Use a discrete one, "
                "such as randint"
            )
        if (
            declared.periodic
            and not self.circle
            and declared.range not in (UNBOUNDED, (lower, upper))
        ):
            raise InputError(f"prior: {name!r} is periodic, so its prior must span its whole range")
        periodic = declared.periodic or self.circle is not None
        self.parameter = Parameter(lower, upper, discrete, periodic, size)
        self.places = slice(first, first + (size or 1))
        self.spread = self.quantile(0.75) - self.quantile(0.25)


class Prior:
    def __init__(self, distributions: Mapping[str, Any], declared: dict[str, Parameter]) -> None:
        if not distributions or not isinstance(distributions, Mapping):
            raise InputError("prior: expected a dict of names and SciPy distributions")
        for name in declared.keys() - distributions.keys():
            raise InputError(f"prior: {name!r} has none")
        # The order of `parameters` is that of the model's array, if it names them all.
        order = declared if len(declared) == len(distributions) else distributions
        self.laws: dict[str, Law] = {}
        self.size = 0
        for name in order:
            law = Law(name, distributions[name], declared.get(name, Parameter()), self.size)
            self.laws[name] = law
            self.size = law.places.stop

    def parameters(self) -> dict[str, Parameter]:
        return {name: law.parameter for name, law in self.laws.items()}

    def log_densities(self, points: Array) -> Array:
        terms = np.empty_like(points)
        for law in self.laws.values():
            terms[:, law.places] = law.log_density(points[:, law.places])
        # Unlike sum(), this adds in one order for any number of points.
        return np.cumsum(terms, axis=1)[:, -1]

    def with_gradient(self, x: Array) -> tuple[float, Array]:
        """By differences, since SciPy has no derivatives. A rough gradient leaves a chain exact."""
        total, gradient = 0.0, np.zeros_like(x)
        for law in self.laws.values():
            at, bounds = x[law.places], law.parameter
            room = np.minimum(at - bounds.range[0], bounds.range[1] - at)
            step = np.minimum(1e-5 * law.spread + 1e-8 * np.abs(at), 1e-3 * room)
            below, here, above = law.log_density(np.array([at - step, at, at + step]))
            total += here.sum()
            if not bounds.integer:
                gradient[law.places] = (above - below) / (2 * step)
        return total, gradient

    def draw(self, rng: np.random.Generator) -> Array:
        x = rng.random(self.size)
        for law in self.laws.values():
            x[law.places] = law.quantile(x[law.places])
            if law.circle:
                lower, upper = law.circle
                x[law.places] = lower + (x[law.places] - lower) % (upper - lower)
        return x
