"""Replays, and updates of stored runs."""

import math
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
    with pytest.raises(shingle.InputError, match="its density differs"):
        shingle.update("run", lambda x, table: 2 * model(x, table))
    assert bits(shingle.load("run")) == bits(result)


@pytest.mark.parametrize(("previous", "way"), [(None, "temper"), (on_first(100), "move")])
def test_another_function_is_another_target(previous, way):
    first = shingle.run(on_first(100), parameters=["mean"], out="run", seed=3)
    result = shingle.update("run", on_first(200), previous=previous)
    assert_updated(result, 100, 200)
    carry = result.summary["carry"]
    assert (carry["way"], len(result.history)) == (way, 2)
    assert carry["evaluations_in_all"] == calls(result) - calls(first) < calls(first)


def test_another_function_may_have_other_parameters_and_a_gradient():
    shingle.run(normal, parameters=2, out="run", seed=4)
    result = shingle.update(
        "run", lambda x: normal(x - 3), parameters=3, gradient=lambda x: 3 - x, prob="x[3]>3"
    )
    assert_met(result, {"x[1]": 3, "x[3]": 3, "P(x[3]>3)": 0.5})
    again = shingle.update("run", lambda x: normal(x + 3), gradient=lambda x: -3 - x)
    assert_met(again, {"x[1]": -3, "x[3]": -3})


def test_a_function_that_differs_only_in_a_tail_is_another_target():
    shingle.run(normal, parameters=1, out="run", seed=5)
    result = shingle.update("run", lambda x: normal(x) if x[0] < 1.5 else -math.inf)
    assert_met(result, {"x[1]": stats.truncnorm.mean(-math.inf, 1.5)})


def test_the_same_function_changes_nothing_or_meets_a_tighter_bound():
    first = shingle.run(normal, parameters=1, out="run", seed=6)
    model = Counted(normal)
    assert bits(shingle.update("run", model)) == bits(first)
    assert model.calls < 300
    tighter = shingle.update("run", normal, accuracy=0.005)
    assert tighter["x[1]"].mcse <= 0.005 < first["x[1]"].mcse
    assert len(tighter.history) == 1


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
