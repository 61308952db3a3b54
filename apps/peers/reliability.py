"""Calls of the limit state to equal measured error: shingle against three methods of OpenTURNS.

Usage: reliability.py [SEEDS]. Errors are relative, and measured against the exact answers. A peer's
calls are scaled to shingle's error by the inverse square law, which flatters one that is biased.
"""

import json
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import openturns as ot
from common import BUILD, print_row

# Apart from those of the tests and the calibration study.
FIRST_SEED = 5001


@dataclass(frozen=True)
class Problem:
    formula: str
    means: list[float]
    sds: list[float]


def standard(formula: str, dimension: int) -> Problem:
    return Problem(formula, [0.0] * dimension, [1.0] * dimension)


def total(term: str, first: int, last: int) -> str:
    return "(" + "+".join(term.format(i) for i in range(first, last + 1)) + ")"


PROBLEMS = {
    "four_branches": standard("min(3+0.1*(x1-x2)^2-abs(x1+x2)/sqrt(2), 7/sqrt(2)-abs(x1-x2))", 2),
    "rp111": standard("12.5-abs(x1*x2)", 2),
    "rp28": Problem("x1*x2-146.14", [78064, 0.0104], [11710, 0.00156]),
    "rp77": Problem("x3<=5 ? x1-x2-x3 : x3-x2", [10, 0, 4], [0.5, 1, 1]),
    "rp107": standard("5*sqrt(10)-" + total("x{}", 1, 10), 10),
    "rp110": standard("min(x1<=3.5 ? 0.85-0.1*x1 : 4-x1, x2<=2 ? 2.3-x2 : 0.5-0.1*x2)", 2),
    "rp63": standard("0.1*" + total("x{}^2", 2, 100) + "-4.5-x1", 100),
    "paraboloid": standard("3.5-x1+" + total("x{}^2", 2, 5), 5),
}

# Each with its points in a step. The time of NAIS grows with their square.
METHODS: dict[str, tuple[Callable[[Any], Any], int]] = {
    "Subset": (ot.SubsetSampling, 5000),
    "Cross-entropy": (ot.StandardSpaceCrossEntropyImportanceSampling, 5000),
    "NAIS": (ot.NAIS, 1000),
}
MOST_STEPS = 40


@dataclass(frozen=True)
class Attempt:
    estimate: float
    error: float
    calls: float


def attempt(problem: Problem, method: str, seed: int) -> Attempt:
    """A run that fails, or does not end, estimates zero."""
    ot.RandomGenerator.SetSeed(seed)
    names = [f"x{i + 1}" for i in range(len(problem.means))]
    formula = ot.SymbolicFunction(names, [problem.formula])
    make, points = METHODS[method]

    def limit_state(sample: Any) -> Any:  # noqa: ANN401
        if formula.getEvaluationCallsNumber() >= MOST_STEPS * points:
            raise RuntimeError("too many steps")
        return formula(sample)

    inputs = ot.RandomVector(ot.Normal(problem.means, problem.sds))
    g = ot.PythonFunction(len(names), 1, func_sample=limit_state)
    algorithm = make(ot.ThresholdEvent(ot.CompositeRandomVector(g, inputs), ot.Less(), 0.0))
    algorithm.setMaximumOuterSampling(points // 100)
    algorithm.setBlockSize(100)
    algorithm.setMaximumCoefficientOfVariation(0.0)
    try:
        algorithm.run()
        result = algorithm.getResult()
        estimate, error = result.getProbabilityEstimate(), result.getStandardDeviation()
    except (RuntimeError, TypeError):
        estimate, error = 0.0, 0.0
    return Attempt(estimate, error, formula.getEvaluationCallsNumber())


def relative_error(attempts: list[Attempt], truth: float) -> float:
    return float(np.sqrt(np.mean([(each.estimate / truth - 1) ** 2 for each in attempts])))


def report(name: str, method: str, attempts: list[Attempt], truth: float, aim: float) -> None:
    calls = float(np.median([each.calls for each in attempts]))
    error = relative_error(attempts, truth)
    covered = np.mean([abs(each.estimate - truth) < 1.96 * each.error for each in attempts])
    scaled = calls * (error / aim) ** 2
    print_row(name, method, f"{calls:,.0f}", f"{error:.1%}", f"{covered:.0%}", f"{scaled:,.0f}")


def main() -> None:
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 40
    ot.Log.Show(ot.Log.NONE)
    print_row("Problem", "Method", "Calls", "Error", "Covered", "Calls to shingle's error")
    print_row(*["---"] * 6)
    for name, problem in PROBLEMS.items():
        command = [BUILD / "bin/shingle-reliability", "runs", FIRST_SEED, seeds, name]
        own = json.loads(subprocess.check_output([str(word) for word in command]))
        attempts = [Attempt(**run) for run in own["runs"]]
        aim = relative_error(attempts, own["truth"])
        report(name, "shingle", attempts, own["truth"], aim)
        # The importance samplers fit a full density, which they are not meant to do in so many.
        for method in METHODS if len(problem.means) <= 10 else ["Subset"]:
            attempts = [attempt(problem, method, FIRST_SEED + s) for s in range(seeds)]
            report(name, method, attempts, own["truth"], aim)


if __name__ == "__main__":
    main()
