"""The targets of emulated.py: priors, a likelihood, and the true answers.

All but the line are those of tests/truths/dear.cpp, which has their means and log integrals.
Standard deviations that are not exact, and the line's answers, are from importance sampling.
"""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
from common import Array
from scipy import special, stats

# The priors reach places where the solvers overflow, which must not raise.
compiled = numba.njit(error_model="numpy")


@dataclass(frozen=True)
class Target:
    # Frozen SciPy distributions.
    priors: list[Any]
    # Of a point and the solver's outputs.
    likelihood: Callable[[Array, Array], float]
    means: list[float]
    sds: list[float]
    log_evidence: float
    # It is given the parameters in `uses`, or all of them.
    solve: Callable[[Array], Array] = np.asarray
    uses: list[int] | None = None
    coarse: Callable[[Array], Array] | None = None

    def log_likelihood_given(self, x: Array, outputs: Array) -> float:
        with np.errstate(all="ignore"):
            total = float(self.likelihood(x, outputs))
        return total if math.isfinite(total) else -math.inf

    @property
    def bounds(self) -> Array:
        return np.array([prior.support() for prior in self.priors])


def boxed(
    ranges: list[tuple[float, float]],
    likelihood: Callable[[Array, Array], float],
    means: list[float],
    sds: list[float],
    log_integral: float,
) -> Target:
    priors = [stats.uniform(lower, upper - lower) for lower, upper in ranges]
    log_volume = sum(math.log(upper - lower) for lower, upper in ranges)
    return Target(priors, likelihood, means, sds, log_integral - log_volume)


def line() -> Target:
    """The data and the priors of line_fit.py."""
    rng = np.random.default_rng(1)
    t = np.sort(rng.uniform(0, 10, 50))
    error = rng.uniform(0.1, 0.6, 50)
    y = (4.294 - 0.9594 * t) * (1 + 0.534 * rng.normal(size=50)) + error * rng.normal(size=50)

    def likelihood(x: Array, _: Array) -> float:
        fitted = x[0] * t + x[1]
        variance = error**2 + fitted**2 * math.exp(2 * x[2])
        return float(-np.sum((y - fitted) ** 2 / variance + np.log(variance)) / 2)

    means = [-0.94391, 4.1702, -0.79407]
    sds = [0.07154, 0.3319, 0.155]
    return boxed([(-5, 0.5), (0, 10), (-10, 1)], likelihood, means, sds, -27.2699)


def curved_pairs() -> Target:
    """The peers need a proper prior. This box cuts off under 1e-8 of the mass."""

    def likelihood(x: Array, _: Array) -> float:
        return float(-np.sum(x[::2] ** 2 + 4 * (x[1::2] - x[::2] ** 2) ** 2) / 2)

    return boxed([(-6, 6), (-4, 40)] * 2, likelihood, [0, 1] * 2, [1, 1.5] * 2, 2 * np.log(np.pi))


@compiled
def log_path(a: float, b: float, c: float, d: float, u: float, v: float, units: int) -> Array:
    """Solves u' = a - b exp(v) and v' = d exp(u) - c by Runge and Kutta's rule.

    These are the logarithms of prey and predators, and with a = 0 those of an epidemic.
    """
    path, step = np.empty((units + 1, 2)), 0.1
    path[0] = u, v
    for unit in range(units):
        for _ in range(10):
            du = dv = sum_u = sum_v = 0.0
            for reach, weight in ((0.0, 1), (step / 2, 2), (step / 2, 2), (step, 1)):
                du, dv = a - b * math.exp(v + reach * dv), d * math.exp(u + reach * du) - c
                sum_u, sum_v = sum_u + weight * du, sum_v + weight * dv
            u, v = u + step * sum_u / 6, v + step * sum_v / 6
        path[unit + 1] = u, v
    return path


def epidemic() -> Target:
    boys, ill = 763, np.array([3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4])

    def solve(x: Array) -> Array:
        rate, start = x[0] / boys, np.log([boys - x[2], x[2]])
        return np.asarray(np.exp(log_path(0.0, rate, x[1], rate, *start, len(ill))[1:, 1]))

    def likelihood(x: Array, infected: Array) -> float:
        # Past this it is Poisson's, and the gamma functions would lose their digits.
        size = 1 / max(x[2], 1e-7)
        odds = infected / size
        ways = special.gammaln(ill + size) - special.gammaln(size)
        return float(np.sum(ways + ill * np.log(odds) - (ill + size) * np.log1p(odds)) - 5 * x[2])

    means = [1.83946, 0.531315, 0.122207, 0.702331]
    sds = [0.1237, 0.0441, 0.07539, 0.4353]
    target = boxed([(0, 10), (0, 5), (0, 5), (0.01, 20)], likelihood, means, sds, 6505.8318)
    return replace(target, solve=solve, uses=[0, 1, 3])


def lynx_and_hare() -> Target:
    file = Path(os.environ["SHINGLE_DATA_DIR"], "science/hudson-bay-lynx-hare.csv")
    pelts = np.loadtxt(file, delimiter=",", skiprows=3, usecols=(2, 1))

    def solve(x: Array) -> Array:
        return np.asarray(np.exp(log_path(*x[:4], *np.log(x[4:]), len(pelts) - 1)))

    def likelihood(x: Array, counts: Array) -> float:
        return float(-np.sum((np.log(pelts / counts) / x[6:]) ** 2 / 2 + np.log(x[6:])))

    ranges = [(0, 3), (0, 0.3), (0, 3), (0, 0.3), (1, 100), (1, 100), (0.01, 3), (0.01, 3)]
    means = [0.545558, 0.0276565, 0.799679, 0.0239075, 34.6493, 5.94508, 0.253213, 0.256613]
    sds = [0.06607, 0.004352, 0.09441, 0.0037, 3.054, 0.5429, 0.04573, 0.04668]
    return replace(boxed(ranges, likelihood, means, sds, 22.9327), solve=solve, uses=[*range(6)])


@compiled
def heads(cosines: Array, x: Array) -> Array:
    cells = len(cosines)
    middles = (np.arange(cells) + 0.5) / cells
    resistances = np.exp(-(cosines @ x))
    rises = (resistances @ middles / resistances.sum() - middles) * resistances / cells
    return np.ascontiguousarray(np.cumsum(rises)[cells // 16 - 1 : -1 : cells // 16])


ORDERS = np.arange(1, 65)
COSINES = np.cos(np.pi * np.outer((ORDERS - 0.5) / 64, ORDERS)) / ORDERS
DARCY_NOISE = 0.005


def darcy_data() -> Array:
    exact = heads(COSINES, 1.4 * np.sin(1 + 2.3 * np.arange(64) ** 2))
    return np.asarray(exact + 0.007 * np.sin(3 + 5.1 * np.arange(15) ** 2))


def darcy() -> Target:
    seen, fine = darcy_data(), COSINES[:, :50].copy()
    # fmt: off
    means = [
        0.9762, 0.1838, -0.5795, -0.5060, -0.0314, 1.0042, -0.3925, 0.2953, -0.7392, 0.4233,
        0.2694, 0.0799, 0.1435, -0.1900, 0.2552, -0.0150, -0.1513, 0.0964, -0.0627, 0.0102,
        -0.1420, -0.0411, 0.1083, -0.0370, 0.0447, -0.0787, 0.0170, 0.0165, 0.0016, 0.0019,
        -0.0013, -0.0016, 0.0022, -0.0037, -0.0044, -0.0099, -0.0039, 0.0357, -0.0202, 0.0153,
        -0.0425, 0.0207, 0.0316, 0.0037, 0.0155, -0.0205, 0.0283, 0.0003, -0.0257, 0.0145,
    ]
    sds = [
        0.115, 0.202, 0.284, 0.551, 0.583, 0.604, 0.783, 0.826, 0.862, 0.899,
        0.921, 0.940, 0.949, 0.968, 0.981, 0.997, 0.989, 0.991, 0.981, 0.988,
        0.993, 0.992, 0.996, 0.998, 0.995, 0.998, 0.997, 0.995, 1.000, 0.998,
        0.996, 0.998, 1.008, 0.997, 1.000, 0.998, 1.001, 0.998, 1.001, 1.001,
        1.000, 0.998, 1.002, 0.999, 1.003, 0.997, 1.000, 0.997, 0.999, 1.002,
    ]
    # fmt: on
    return Target(
        [stats.norm()] * 50,
        lambda _, outputs: -np.sum(((outputs - seen) / DARCY_NOISE) ** 2) / 2,
        means,
        sds,
        30.0237 - 25 * math.log(2 * math.pi),
        solve=partial(heads, fine),
        coarse=partial(heads, fine.reshape(16, 4, 50).mean(axis=1)),
    )


TARGETS = {make.__name__: make for make in (line, curved_pairs, epidemic, lynx_and_hare, darcy)}
