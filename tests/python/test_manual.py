"""Runs the Python listings of the README and the manual as they stand."""

import functools
import re

import numpy as np
import pytest
from targets import assert_met

import shingle


@pytest.fixture
def listing(root):
    def run(name, page="docs/python.md"):
        names = {}
        exec(re.search(f"```python\n(# {name}\n.*?)```", (root / page).read_text(), re.S)[1], names)
        return names

    return run


def means_on_grid(log_density, *axes):
    points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes))
    weights = np.array([log_density(x) for x in points])
    return np.average(points, axis=0, weights=np.exp(weights - weights.max()))


def test_the_readme(listing):
    names = listing("fit.py", "README.md")
    exact = means_on_grid(names["log_density"], np.linspace(-5, 9, 200), np.linspace(0.01, 9, 300))
    assert_met(names["result"], {"mean": exact[0], "sd": exact[1]})


def test_the_line_fit(listing):
    names = listing("line.py")
    slope, level = names["result"]["slope"], names["result"]["level"]
    exact = means_on_grid(
        lambda x: names["log_likelihood"](x) - (x[0] / 5) ** 2 / 2 - (x[1] / 10) ** 2 / 2,
        *[each.mean + each.sd * np.linspace(-6, 6, 25) for each in (slope, level)],
        np.linspace(-2, 0.6, 30),
    )
    assert_met(names["result"], dict(zip(names["prior"], exact, strict=True)))


def test_the_simulator(listing):
    names = listing("simulator.py")
    exact = means_on_grid(lambda x: names["log_density"](x)[0], np.linspace(0.3, 0.7, 50))
    assert_met(shingle.load("runs/decay"), {"rate": exact[0]})


def test_the_stream(listing):
    names = listing("stream.py")
    assert_met(names["result"], {"rate": (names["counts"].sum() + 1) / 261})
    assert len(names["result"].history) == 7


def test_the_costly_solver(listing):
    names = listing("rod.py")
    result, solve = names["result"], names["solve"]
    heat = functools.cache(lambda *theta: np.array(solve(theta)))
    rate, surroundings = result["rate"], result["surroundings"]
    exact = means_on_grid(
        lambda x: names["log_likelihood"](x, heat(*x[:2])),
        *[each.mean + each.sd * np.linspace(-7, 7, 130) for each in (rate, surroundings)],
        np.linspace(0.11, 2.09, 50),
    )
    assert_met(result, dict(zip(["rate", "surroundings", "noise"], exact, strict=True)))


def test_the_rare_event_with_few_calls(listing):
    names = listing("beam.py", "docs/rare-events.md")
    strength, load = names["inputs"].values()
    assert_met(names["result"], {"P(g<0)": strength.expect(load.sf, epsabs=1e-14)})
