"""No row of `data` is lost by accident, and large data are not copied."""

import json
from pathlib import Path

import numpy as np
import pytest
from targets import ROWS, assert_met, assert_near, exact_evidence, exact_mean, of_rows

import shingle


def start(data, model=of_rows):
    shingle.run(model, parameters=["mean"], data=data, seed=1, out="run")


def stored():
    return Path("run/run.sqlite").read_bytes()


@pytest.mark.parametrize("later", [ROWS[100:120], ROWS[100:], ROWS[20:120]])
def test_over_a_tenth_are_withdrawn_only_with_leave_and_have_no_predictive_density(later):
    start(ROWS[:100])
    before = stored()
    with pytest.raises(shingle.InputError, match="of the run's 100 rows.*add withdraw"):
        shingle.update("run", of_rows, data=later)
    with pytest.raises(shingle.InputError, match="add withdraw"):
        shingle.update("run", lambda x, rows: of_rows(x, rows), data=later)
    assert stored() == before
    result = shingle.update("run", of_rows, data=later, withdraw=True)
    assert_met(result, {"mean": exact_mean(later)})
    assert result.log_predictive is None
    assert ROWS[:2].tobytes() not in stored()


def test_a_few_may_be_corrected():
    start(ROWS[:100])
    later = np.concatenate([ROWS[:30], [5.0], ROWS[35:]])
    result = shingle.update("run", of_rows, data=later)
    assert_met(result, {"mean": exact_mean(later)})
    assert result.log_predictive is None


@pytest.mark.parametrize(("shift", "predicts"), [(0.0, True), (0.5, False)])
def test_a_size_may_grow_with_the_rows_but_a_constant_may_not_change(shift, predicts):
    def model(x, data):
        return of_rows(x, data["y"][: data["n"]] + data["shift"])

    start({"y": ROWS[:100], "n": 100, "site": ["a"] * 100, "shift": 0.0}, model)
    later = {"y": ROWS, "n": 200, "site": ["a"] * 100 + ["longer"] * 100, "shift": shift}
    result = shingle.update("run", model, data=later)
    assert_met(result, {"mean": exact_mean(ROWS + shift)})
    if predicts:
        assert_near(result.log_predictive, exact_evidence(ROWS) - exact_evidence(ROWS[:100]))
    else:
        assert result.log_predictive is None


def test_ranks_must_have_the_same_data_or_none(python):
    script = """
import pytest, shingle, targets
from mpi4py import MPI
rank = MPI.COMM_WORLD.rank
usual = {"parameters": ["mean"], "seed": 1}
with pytest.raises(shingle.InputError, match="rank 1 was given other data"):
    shingle.run(targets.of_rows, data=targets.ROWS[rank::2], out="run", **usual)
with pytest.raises(shingle.InputError, match="holds no run"):
    shingle.update("run", targets.of_rows)
shingle.run(targets.of_rows, data=None if rank else targets.ROWS[:100], out="run", **usual)
shingle.update("run", targets.of_rows, data=targets.ROWS[1:])
"""
    python(script, "openmpi")
    assert_met(shingle.load("run"), {"mean": exact_mean(ROWS[1:])})


def test_large_data_are_held_and_stored_once(python):
    script = """
import json, os, resource, sqlite3, sys, numpy as np, shingle
data = np.random.default_rng(1).normal(size=(2_500_000 + int(sys.argv[1]), 10))
model = lambda x, rows: -(x[0] - len(rows) % 100) ** 2 / 2
result = shingle.run(model, parameters=["a"], data=data, out="run", resume=True, seed=1)
kept = sqlite3.connect("run/run.sqlite").execute("SELECT sum(length(content)) FROM segments")
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
print(json.dumps([peak, kept.fetchone()[0], os.path.getsize("run/run.sqlite")]))
"""
    Path("script.py").write_text(script)
    first, second = (json.loads(python(["script.py", more]).stdout) for more in ("0", "10"))
    assert_met(shingle.load("run"), {"a": 10})
    assert max(first[0], second[0]) < 600e6
    assert second[1] - first[1] == 10 * 80
    assert second[2] < 202e6


def test_a_table_that_is_left_out_is_withdrawn():
    def model(x, data):
        return of_rows(x, np.concatenate(list(data.values())))

    start({"a": ROWS[:150], "b": ROWS[150:170]}, model)
    with pytest.raises(shingle.InputError, match="150 of the run's 150 rows"):
        shingle.update("run", model, data={"b": ROWS[150:170], "c": ROWS[170:]})


def test_rows_in_another_order_are_kept_but_predict_nothing():
    start(ROWS[:100])
    result = shingle.update("run", of_rows, data=ROWS[::-1])
    assert_met(result, {"mean": exact_mean(ROWS)})
    assert result.log_predictive is None
