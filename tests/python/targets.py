"""Models with exact answers, which the tests' own scripts import too."""

import hashlib
import json
import math

import numpy as np
from scipy import integrate, stats

import shingle

PARAMETERS = {"rate": (0, math.inf), "level": (-math.inf, math.inf)}
LEVEL_OVER_RATE = integrate.quad(lambda r: stats.gamma.pdf(r, 4) * stats.norm.sf(r, 4), 0, 30)[0]


def gamma_and_normal(x):
    rate, level = x
    return 3 * math.log(rate) - rate - (level - 4) ** 2 / 2


def example(model=gamma_and_normal, **keywords):
    return shingle.run(model, parameters=PARAMETERS, prob=["level>rate"], seed=41, **keywords)


def normal(x):
    return -x @ x / 2


def bits(result):
    summary = json.dumps(result.summary | {"timing": None}).encode()
    return hashlib.sha256(summary + result.weighted_draws.tobytes()).hexdigest()


def assert_near(estimate, exact):
    assert abs(estimate.mean - exact) <= 4.5 * estimate.mcse, (estimate, exact)


def assert_met(result, exact):
    assert result.status == "met", result
    for name, value in exact.items():
        assert_near(result[name], value)


def calls(result):
    return result.summary["counters"]["evaluations"]


class Counted:
    def __init__(self, function):
        self.function, self.calls = function, 0

    def __call__(self, *arguments):
        self.calls += 1
        return self.function(*arguments)


# A normal mean under a standard normal prior, seen with unit noise.
ROWS = np.random.default_rng(5).normal(1, 1, 200)


def of_rows(x, rows):
    return -(x[0] ** 2 + ((rows - x[0]) ** 2).sum() + (len(rows) + 1) * math.log(math.tau)) / 2


def exact_mean(rows):
    return rows.sum() / (len(rows) + 1)


def exact_evidence(rows):
    return stats.multivariate_normal.logpdf(rows, cov=np.eye(len(rows)) + 1)
