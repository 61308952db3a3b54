"""max_calls, by the function's own count."""

import numpy as np
import pytest
from scipy import stats

import shingle

NAMED = {"parameters": ["a", "b"]}
ROWS = np.random.default_rng(1).normal([1, -2], 1, (400, 2))
PRIOR = {"a": stats.norm(0, 10), "b": stats.uniform(-5, 10)}

pytestmark = pytest.mark.filterwarnings("ignore::shingle.NotMetWarning")


class Counter:
    """A class, so that its count is no part of the function's digest."""

    points = 0


def likelihood(x, rows):
    Counter.points += 1
    return -np.sum((rows - x) ** 2) / 2


def vectorized(x, rows):
    Counter.points += len(x)
    return -np.sum((rows - x[:, None]) ** 2, axis=(1, 2)) / 2


def with_derived(x, rows):
    return likelihood(x, rows), x[0] - x[1]


def with_gradient(x, rows):
    return likelihood(x, rows), np.sum(rows - x, axis=0), x[0] - x[1]


MODELS = {
    "plain": (likelihood, NAMED),
    "vectorized": (vectorized, {"prior": PRIOR, "vectorized": True}),
    "derived": (with_derived, NAMED | {"derived": ["gap"]}),
    "gradient": (with_gradient, NAMED | {"derived": ["gap"], "gradient": True}),
}


def counted(command, *arguments, **options):
    Counter.points = 0
    result = command(*arguments, quiet=True, **options)
    assert Counter.points <= options["max_calls"]
    return result


@pytest.mark.parametrize("budget", [500, 5000, 50_000])
@pytest.mark.parametrize("kind", MODELS)
def test_a_run_and_an_update_stay_within_it(kind, budget):
    function, more = MODELS[kind]
    again = {"data": ROWS, "prior": more.get("prior")}
    more = more | {"data": ROWS[:100], "seed": 1}
    result = counted(shingle.run, function, accuracy=1e-7, max_calls=budget, **more)
    assert result.status == "stopped"
    # An emulator of so plain a density can pass its checks, and lack only draws.
    assert result.provisional == (result["a"].mcse is None)
    assert result.provisional or result.summary["kernel"] == "emulated"
    assert result["a"].mean == pytest.approx(ROWS[:100, 0].mean(), abs=0.1 / 3)
    assert result.best.point["b"] == pytest.approx(ROWS[:100, 1].mean(), abs=0.1)

    shingle.run(function, out="run", quiet=True, **more)
    if kind == "gradient" and budget < 50_000:
        with pytest.raises(shingle.InputError, match="to reopen"):
            shingle.update("run", function, max_calls=budget, **again)
    else:
        counted(shingle.update, "run", function, accuracy=1e-7, max_calls=budget, **again)
    result = shingle.update("run", function, accuracy=0.002, quiet=True, **again)
    assert (result.status, result.provisional) == ("met", False)
    assert abs(result["b"].mean - ROWS[:, 1].mean()) < 4.5 * result["b"].mcse


@pytest.mark.parametrize("kind", MODELS)
def test_a_small_one_is_met_by_an_emulator_and_so_is_an_update(kind):
    function, more = MODELS[kind]
    options = {"max_calls": 1000, "prior": more.get("prior")}
    first = counted(shingle.run, function, data=ROWS[:100], seed=1, out="run", **(more | options))
    later = counted(shingle.update, "run", function, data=ROWS, **options)
    for result, rows in ((first, ROWS[:100]), (later, ROWS)):
        assert (result.status, result.summary["kernel"]) == ("met", "emulated")
        assert abs(result["b"].mean - rows[:, 1].mean()) < 4.5 * result["b"].mcse
        if "derived" in more:
            gap = rows[:, 0].mean() - rows[:, 1].mean()
            assert abs(result["gap"].mean - gap) < 4.5 * result["gap"].mcse


def test_a_stopped_replay_keeps_its_last_finished_target():
    options = NAMED | {"data": ROWS, "from_": 10, "every": 30, "seed": 1}
    whole = shingle.run(likelihood, quiet=True, **options)
    first, last = (whole.history[k]["counters"]["calls"] for k in (0, -1))
    for share in (0.3, 0.55, 0.8):
        budget = int(first + share * (last - first))
        result = counted(shingle.run, likelihood, max_calls=budget, out=f"{share}", **options)
        for each in (result, shingle.load(f"{share}")):
            line = each.history[-1]
            assert (each.status, each.provisional) == ("stopped", False)
            assert each.summary["counters"]["observations"] == line["observations"] < len(ROWS)
            assert each["a"].mean == pytest.approx(line["estimates"][0]["mean"])
            assert (
                abs(each["a"].mean - ROWS[: line["observations"], 0].mean()) < 4.5 * each["a"].mcse
            )


def test_a_stopped_replay_shows_nothing_of_a_model_that_has_been_replaced():
    options = NAMED | {"data": ROWS, "from_": 10, "every": 30, "seed": 1, "quiet": True}
    first = shingle.run(likelihood, **options).history[0]["counters"]["calls"]
    assert not shingle.run(likelihood, max_calls=first + 3000, out="run", **options).provisional

    def shifted(x, rows):
        return likelihood(x - 5, rows)

    for _ in range(2):
        result = shingle.update("run", shifted, max_calls=150, quiet=True)
        assert result.provisional
        assert result["a"].mcse is None
