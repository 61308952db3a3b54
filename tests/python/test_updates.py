"""Replays, and updates of stored runs."""

import math
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from targets import (
    ROWS,
    Counted,
    assert_met,
    assert_near,
    bits,
    calls,
    exact_evidence,
    exact_mean,
    normal,
    of_rows,
)

import shingle


def on_first(rows):
    return lambda x: of_rows(x, ROWS[:rows])


def assert_updated(result, before, now):
    assert_met(result, {"mean": exact_mean(ROWS[:now])})
    assert_near(result.log_predictive, exact_evidence(ROWS[:now]) - exact_evidence(ROWS[:before]))


def test_a_replay_gives_the_same_with_and_without_a_folder():
    seen = []
    keywords = {"parameters": ["mean"], "data": ROWS, "from_": 50, "every": 50, "seed": 1}
    result = shingle.run(of_rows, on_target=seen.append, **keywords)
    assert [line["observations"] for line in result.history] == [50, 100, 150, 200]
    for each, rows in zip(seen, [50, 100, 150, 200], strict=True):
        assert_met(each, {"mean": exact_mean(ROWS[:rows])})
    assert_near(result.log_predictive_sum, exact_evidence(ROWS) - exact_evidence(ROWS[:50]))
    stored = shingle.run(of_rows, out="run", **keywords)
    assert (bits(stored), stored.history) == (bits(result), result.history)
    assert (bits(shingle.load("run")), shingle.load("run").history) == (
        bits(result),
        result.history,
    )


def test_stored_data_let_an_update_carry_the_samples():
    def model(x, table):
        return of_rows(x, table["y"])

    table = pd.DataFrame({"y": ROWS, "site": "north"})
    first = shingle.run(model, parameters=["mean"], data=table[:100], out="run", seed=2)
    result = shingle.update(first, model, data=table)
    assert_updated(result, 100, 200)
    assert result.summary["carry"]["way"] == "move"
    assert bits(shingle.update("run", model, data=table)) == bits(result)


@pytest.mark.parametrize(("previous", "way"), [(None, "temper"), (on_first(100), "move")])
def test_another_function_is_another_target(previous, way):
    first = shingle.run(on_first(100), parameters=["mean"], out="run", seed=3)
    result = shingle.update("run", on_first(200), previous=previous)
    assert_met(result, {"mean": exact_mean(ROWS)})
    assert result.log_predictive is None
    carry = result.summary["carry"]
    assert (carry["way"], len(result.history)) == (way, 2)
    assert carry["evaluations_in_all"] == calls(result) - calls(first)
    # A new function is audited anew, so only the warm-up is cheaper.
    samples = [each.summary["counters"]["samples"] for each in (first, result)]
    assert carry["evaluations_in_all"] - samples[1] < calls(first) - samples[0]
    assert bits(shingle.update("run", on_first(200), previous=previous)) == bits(result)


def test_another_function_may_have_other_parameters_and_a_gradient():
    shingle.run(normal, parameters=2, out="run", seed=4)
    result = shingle.update(
        "run", lambda x: normal(x - 3), parameters=3, gradient=lambda x: 3 - x, prob="x[3]>3"
    )
    assert_met(result, {"x[1]": 3, "x[3]": 3, "P(x[3]>3)": 0.5})
    again = shingle.update("run", lambda x: normal(x + 3), gradient=lambda x: -3 - x)
    assert_met(again, {"x[1]": -3, "x[3]": -3})


def walled(x, rows, wall=0):
    return normal(x) if x[0] > wall else -math.inf


def over(threshold):
    return {"over": lambda x, rows: float(x[0] > threshold)}


def ranged(lower):
    return {"parameters": lambda rows: {"a": (lower, None)}, "args": [-9]}


def prior_from(lower):
    return {"prior": {"a": stats.uniform(lower, 9)}, "args": [-9]}


@pytest.mark.parametrize(
    ("before", "after", "exact"),
    [
        ({}, {"model": lambda x, rows: walled(x, rows, -1)}, {"a": stats.truncnorm.mean(-1, 9)}),
        ({"args": [0]}, {"args": [-9]}, {"a": 0}),
        ({"derived": over(1)}, {"derived": over(2)}, {"over": 2 * stats.norm.sf(2)}),
        (ranged(0), ranged(-9), {"a": 0}),
        (prior_from(0), prior_from(-4.5), {"a": 0}),
    ],
)
@pytest.mark.parametrize("resume", [False, True])
def test_a_change_that_no_stored_density_shows_is_noticed(before, after, exact, resume):
    usual = {"model": walled, "parameters": ["a"], "data": ROWS, "accuracy": 0.05}
    shingle.run(**(usual | before), out="run", seed=5)
    if resume:
        assert_met(shingle.run(**(usual | after), out="run", resume=True), exact)
    else:
        assert_met(shingle.update("run", **({"model": walled} | after)), exact)


def test_a_change_that_only_the_densities_show_is_noticed(monkeypatch):
    def model(x):
        return normal(x) if x[0] < float(os.getenv("WALL", "99")) else -math.inf

    monkeypatch.setattr(shingle._call, "fingerprint", lambda _: "blind")
    shingle.run(model, parameters=1, out="run", seed=5)
    monkeypatch.setenv("WALL", "1.5")
    assert_met(shingle.update("run", model), {"x[1]": stats.truncnorm.mean(-math.inf, 1.5)})


def test_the_same_script_changes_nothing_or_meets_a_tighter_bound(python):
    script = """
import sys, numpy as np, shingle, targets
from scipy import stats
class Model:
    rows, kinds = np.ones(3), {"a", "b", "c"}
    def __call__(self, x):
        return targets.of_rows(x, self.rows) * ("a" in self.kinds)
prior = {"a": stats.norm(0, 2)}
accuracy = float(sys.argv[1]) if sys.argv[1:] else 0.02
result = shingle.run(Model(), prior=prior, out="run", resume=True, accuracy=accuracy)
print(targets.bits(result))
"""
    assert python(script).stdout == python("# a new line\n" + script).stdout
    python(["script.py", "0.004"])
    tighter = shingle.load("run")
    assert tighter["a"].mcse <= 0.004
    assert len(tighter.history) == 1


def test_a_new_model_that_soon_fails_leaves_the_old_result():
    first = shingle.run(normal, parameters=1, out="run", seed=6)
    model = Counted(lambda x: normal(x - 1) if model.calls < 1000 else {}[0])
    with pytest.raises(shingle.RunError, match="KeyError"):
        shingle.update("run", model)
    assert (bits(shingle.load("run")), shingle.load("run").history) == (bits(first), first.history)


def test_a_model_may_grow_with_its_data():
    def level(x, y):
        return -(np.sum(np.diff(x, prepend=0) ** 2) + np.sum((y - x) ** 2)) / 2

    def slope(x, y):
        steps = np.diff(x, prepend=0)
        return np.diff(steps, append=0) + y - x

    y = ROWS[:6]
    result = shingle.run(level, parameters=len, gradient=slope, data=y, from_=4, every=1, seed=7)
    steps = np.eye(6) - np.eye(6, k=-1)
    means = np.linalg.solve(steps.T @ steps + np.eye(6), y)
    assert_met(result, {f"x[{i + 1}]": mean for i, mean in enumerate(means)})
    assert result.summary["carry"]["way"] == "move"


def test_what_an_update_lacks_is_named_and_nothing_is_lost(python):
    first = shingle.run(normal, prior={"a": stats.norm()}, out="run", seed=8)
    stored = Path("run/run.sqlite").read_bytes()
    with pytest.raises(shingle.InputError, match="made with `prior`"):
        shingle.update("run", normal)
    with pytest.raises(shingle.InputError, match="give its function"):
        shingle.update("run")
    with pytest.raises(TypeError, match="keeps its own"):
        shingle.update("run", normal, seed=1)
    with pytest.raises(shingle.RunError, match="KeyError"):
        shingle.update("run", lambda x: {}[1], prior={"a": stats.norm()})
    with pytest.raises(shingle.InputError, match="already holds a run"):
        shingle.run(normal, parameters=1, out="run")
    assert "from Python" in python(["-m", "shingle", "update", "run"], code=2).stderr
    assert Path("run/run.sqlite").read_bytes() == stored
    assert bits(shingle.load("run")) == bits(first)
    with pytest.raises(shingle.InputError, match="give run.. a folder"):
        shingle.update(shingle.run("gamma"))
