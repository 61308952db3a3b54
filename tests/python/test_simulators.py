"""Simulators, approximations, and a prior with no likelihood."""

import math
import signal

import numpy as np
import pytest
from scipy import stats
from targets import assert_met

import shingle

pytestmark = pytest.mark.filterwarnings("ignore::shingle.NotMetWarning")

PRIOR = {"offset": stats.norm(), "w": stats.norm([0, 0])}
SEEN = np.array([[1.0, 2.0], [3.0, 0.5]])
# The outputs are this matrix times (offset, w), so the posterior is normal.
DESIGN = np.array([[1, 1, 0], [1, 0, 1], [1, 1, 1], [1, 1, -1]])
MEANS = np.linalg.solve(DESIGN.T @ DESIGN + np.eye(3), DESIGN.T @ SEEN.ravel())
EXACT = dict(zip(["offset", "w[1]", "w[2]"], MEANS, strict=True))


class Counter:
    """A class, so that its count is no part of a function's digest."""

    calls = 0


def coarse(w):
    return 0.9 * (DESIGN[:, 1:] @ w).reshape(2, 2) + 0.5


def solve(w):
    Counter.calls += 1
    return (DESIGN[:, 1:] @ w).reshape(2, 2)


def likelihood(x, outputs, seen):
    return -np.sum((outputs + x[0] - seen) ** 2) / 2, outputs[1, 0]


def vectorized(x, outputs, seen):
    return -np.sum((outputs + x[:, :1, None] - seen) ** 2, axis=(1, 2)) / 2, outputs[:, 1, 0]


def fit(model=likelihood, approximation=None, **options):
    Counter.calls = 0
    simulator = shingle.Simulator(solve, uses=["w"], approximation=approximation)
    options = {"max_calls": 600, "seed": 1, "quiet": True, "derived": ["sum"]} | options
    return shingle.run(model, prior=PRIOR, data=SEEN, simulator=simulator, **options)


@pytest.mark.parametrize(
    "options",
    [{}, {"approximation": coarse}, {"model": vectorized, "vectorized": True}, {"max_calls": None}],
)
def test_only_the_simulator_counts_and_its_outputs_keep_their_shape(options):
    result = fit(**options)
    assert_met(result, EXACT | {"sum": MEANS[1] + MEANS[2]})
    assert Counter.calls == result.summary["counters"]["calls"]
    assert Counter.calls <= (options.get("max_calls", 600) or math.inf)
    median = result["offset"].quantiles[1]
    assert median.p == 0.5
    assert abs(median.value - MEANS[0]) < 4.5 * median.mcse


def test_the_bits_are_the_same_on_two_ranks():
    alone, shared = (fit(approximation=coarse, processes=count) for count in (None, 2))
    assert alone.estimates == shared.estimates


class Stopper:
    """Asks the run to stop at so many calls of the likelihood, real or not."""

    left = 0


def stopping(x, outputs, seen):
    Stopper.left -= 1
    if Stopper.left == 0:
        signal.raise_signal(signal.SIGUSR1)
    return likelihood(x, outputs, seen)


def test_the_bits_are_the_same_after_stops():
    whole = fit(stopping, approximation=coarse)
    stops = 0
    while stops < 30:
        Stopper.left = 60 * 2**stops
        result = fit(stopping, approximation=coarse, out="run", resume=True)
        if result.status == "met":
            break
        stops += 1
    Stopper.left = 0
    assert stops > 4
    assert result.estimates == whole.estimates


def test_a_larger_budget_goes_on_from_the_outputs_that_are_kept():
    assert fit(max_calls=200, out="run").provisional
    Counter.calls = 0
    simulator = shingle.Simulator(solve, uses=["w"])
    result = shingle.update(
        "run", likelihood, prior=PRIOR, simulator=simulator, max_calls=400, quiet=True
    )
    assert_met(result, EXACT)
    assert Counter.calls <= 400
    assert shingle.load("run").estimates == result.estimates
    with pytest.raises(shingle.InputError, match="`simulator`"):
        shingle.update("run", likelihood, prior=PRIOR)


def test_a_likelihood_may_refuse_outputs_that_only_the_emulator_gives():
    def successes(_, chance):
        return 2 * math.log(chance[0]) + math.log(1 - chance[0])

    simulator = shingle.Simulator(lambda z: stats.norm.cdf(np.clip(z, -7, 7)))
    result = shingle.run(
        successes,
        prior={"z": stats.norm()},
        simulator=simulator,
        max_calls=1000,
        seed=1,
        quiet=True,
    )
    assert_met(result, {"z": stats.beta(3, 2).expect(stats.norm.ppf)})


def test_a_density_may_have_an_approximation():
    def density(x, centre):
        Counter.calls += 1
        return -np.sum((x - centre) ** 2) / 2

    Counter.calls = 0
    result = shingle.run(
        density,
        parameters=["a", "b"],
        args=(2.0,),
        approximation=lambda x, centre: -np.sum((x - centre - 3) ** 2) / 2,
        max_calls=800,
        seed=1,
        quiet=True,
    )
    assert_met(result, {"a": 2, "b": 2})
    assert Counter.calls == result.summary["counters"]["calls"]


def test_a_prior_alone_counts_the_calls_of_what_is_derived():
    def g(x):
        Counter.calls += 1
        return 4.5 - math.log(x[0]) - x[1]

    Counter.calls = 0
    about = {"prior": {"load": stats.lognorm(0.6), "b": stats.norm(0, 0.8)}, "derived": {"g": g}}
    options = {"max_calls": 1500, "quiet": True}
    result = shingle.run(
        None, prob=["g<0"], relative_accuracy=0.1, seed=1, out="run", **about, **options
    )
    assert_met(result, {"P(g<0)": stats.norm.sf(4.5), "g": 4.5})
    assert Counter.calls == result.summary["counters"]["calls"] <= 1500
    later = shingle.update("run", None, prob=["g<1"], **about, **options)
    assert_met(later, {"P(g<0)": stats.norm.sf(4.5), "P(g<1)": stats.norm.sf(3.5)})


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"simulator": solve}, "expected shingle.Simulator"),
        ({"simulator": shingle.Simulator(solve, uses=["ww"])}, "no parameter 'ww'"),
        ({"simulator": shingle.Simulator(solve, uses=[])}, "must use a parameter"),
        ({"simulator": shingle.Simulator(lambda _: None)}, "returned None"),
        ({"simulator": shingle.Simulator(lambda _: "text")}, "array of numbers"),
        ({"simulator": shingle.Simulator(solve), "gradient": True}, "no `gradient`"),
        ({"simulator": shingle.Simulator(solve), "approximation": coarse}, "goes inside"),
        ({"simulator": shingle.Simulator(solve, ["w"], lambda w: w)}, "as many outputs"),
        ({"approximation": 3}, "expected a function"),
    ],
)
def test_a_mistake_is_named(keywords, words):
    with pytest.raises(shingle.InputError, match=words):
        shingle.run(
            likelihood,
            prior=PRIOR,
            data=SEEN,
            derived=["sum"],
            max_calls=500,
            quiet=True,
            **keywords,
        )
