"""The line fit of emcee's tutorial, on simulated data: emcee against shingle from Python. Also the
time that the binding adds to a call. Usage: line_fit.py [SEEDS]

Both call one function on one core. emcee has its tutorial's 32 walkers and 5,000 steps, from a ball
at the mode, less 100 steps of burn-in. The error is the root mean square, over seeds and
parameters, in posterior standard deviations; the truth is a sum over a grid. Times at equal error
follow from the inverse square law.
"""

import math
import sys
import time
from typing import Any

import emcee
import numpy as np
from common import Array, keep_to_one_core, print_row
from scipy import optimize

import shingle

RANGES = {"slope": (-5.0, 0.5), "level": (0.0, 10.0), "log_share": (-10.0, 1.0)}
RNG = np.random.default_rng(1)
T = np.sort(RNG.uniform(0, 10, 50))
ERROR = RNG.uniform(0.1, 0.6, 50)
Y = (4.294 - 0.9594 * T) * (1 + 0.534 * RNG.normal(size=50)) + ERROR * RNG.normal(size=50)


def log_density(x: Array) -> float:
    slope, level, log_share = x
    if not (-5 < slope < 0.5 and 0 < level < 10 and -10 < log_share < 1):
        return -math.inf
    line = slope * T + level
    variance = ERROR**2 + line**2 * math.exp(2 * log_share)
    return float(-np.sum((Y - line) ** 2 / variance + np.log(variance)) / 2)


def exact_moments() -> tuple[Array, Array]:
    axes = np.linspace(-1.7, -0.4, 80), np.linspace(1.8, 7.5, 80), np.linspace(-2, 0.6, 40)
    points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
    weights = np.exp([log_density(x) for x in points])
    mean = np.average(points, axis=0, weights=weights)
    return mean, np.sqrt(np.average((points - mean) ** 2, axis=0, weights=weights))


def by_emcee(seed: int) -> tuple[Array, int]:
    np.random.seed(seed)  # emcee draws from NumPy's global generator
    mode = optimize.minimize(lambda x: -log_density(x), [-1, 4, -0.6], method="Nelder-Mead").x
    sampler = emcee.EnsembleSampler(32, 3, log_density)
    sampler.run_mcmc(mode + 1e-4 * np.random.randn(32, 3), 5000)
    return sampler.get_chain(discard=100, flat=True).mean(axis=0), 32 * 5001


def by_shingle(seed: int) -> tuple[Array, int]:
    result = shingle.run(log_density, parameters=RANGES, seed=seed, quiet=True)
    means = np.array([result[name].mean for name in RANGES])
    return means, result.summary["counters"]["evaluations"]


def added_microseconds() -> float:
    """A random walk on a Python function, less the same walk on the built-in twin and less the
    function's own time."""

    def gamma(x: Array) -> float:
        value: float = x.item()
        return 3 * math.log(value) - value

    def per_call(result: shingle.Result) -> float:
        timing, counters = result.summary["timing"], result.summary["counters"]
        return float(timing["sampling_seconds"] / counters["evaluations"])

    shared: dict[str, Any] = dict(kernel="random-walk", accuracy=0.01, seed=1, quiet=True)
    ours = per_call(shingle.run(gamma, parameters={"x": (0, math.inf)}, **shared))
    twin = per_call(shingle.run("gamma", **shared))
    points = [np.array([2.0])] * 200_000
    began = time.process_time()
    list(map(gamma, points))
    return 1e6 * (ours - twin - (time.process_time() - began) / len(points))


def main() -> None:
    keep_to_one_core()
    seeds = range(1, 1 + int(sys.argv[1]) if len(sys.argv) > 1 else 21)
    mean, sd = exact_moments()
    print_row("Sampler", "Processor seconds", "Calls", "Error", "Times shingle's, at equal error")
    costs = []
    for name, sampler in {"shingle": by_shingle, "emcee": by_emcee}.items():
        began = time.process_time()
        means, calls = zip(*map(sampler, seeds), strict=True)
        seconds = (time.process_time() - began) / len(seeds)
        error = np.sqrt(np.mean(((np.array(means) - mean) / sd) ** 2))
        costs.append(seconds * error**2)
        figures = f"{seconds:.2f}", f"{np.mean(calls):.0f}", f"{error:.4f}"
        print_row(name, *figures, f"{costs[-1] / costs[0]:.1f}")
    print(
        f"The binding adds {np.median([added_microseconds() for _ in range(5)]):.2f} µs to a call"
    )


if __name__ == "__main__":
    main()
