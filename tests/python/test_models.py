"""Each way to describe a model, against exact answers."""

import math
import os

import numpy as np
import pytest
from scipy import special, stats
from targets import (
    LEVEL_OVER_RATE,
    Counted,
    assert_met,
    assert_near,
    bits,
    calls,
    example,
    gamma_and_normal,
    normal,
)

import shingle
from shingle import Parameter, Quantity, _options


def test_a_plain_function_meets_its_bound_and_its_calls_are_counted():
    model = Counted(gamma_and_normal)
    result = example(model)
    assert_met(result, {"rate": 4, "level": 4, "P(level>rate)": LEVEL_OVER_RATE})
    assert_near(result.log_evidence, math.log(6 * math.sqrt(math.tau)))
    assert result.coordinator
    assert 0 <= model.calls - calls(result) <= 100
    assert not os.listdir()


def test_a_function_may_keep_or_change_its_array():
    kept = []

    def untidy(x):
        value = gamma_and_normal(x)
        kept.append((x, x[0]))
        x[1] = math.nan
        return value

    assert bits(example(untidy)) == bits(example())
    assert all(x[0] == first for x, first in kept)


def test_both_forms_of_a_gradient_give_the_same_chains():
    apart = shingle.run(normal, parameters=3, gradient=lambda x: list(-x), seed=1)
    joined = shingle.run(lambda x: (normal(x), -x), parameters=3, gradient=True, seed=1)
    assert_met(apart, {"x[1]": 0, "x[3]": 0})
    assert apart.summary["kernel"] == "nuts"
    assert bits(apart) == bits(joined)


def test_a_vectorized_function_gives_the_same_bits_in_far_fewer_calls():
    def density(a, b):
        return -(a * a + (b - a) * (b - a)) / 2, [a * b, a + 5]

    many = Counted(lambda points: density(*points.T))
    keywords = {"parameters": ["a", "b"], "derived": ["ab", "c"], "seed": 2}
    result = shingle.run(many, vectorized=True, **keywords)
    assert bits(result) == bits(shingle.run(lambda x: density(*x), **keywords))
    assert_met(result, {"ab": 1, "c": 5})
    assert many.calls < calls(result) / 5


def test_integers_and_circles():
    parameters = {
        "n": Parameter(0, 30, integer=True),
        "angle": Parameter(0, math.tau, periodic=True),
    }
    result = shingle.run(
        lambda x: x[0] * math.log(3) - math.lgamma(x[0] + 1) + 4 * math.cos(x[1]),
        parameters=parameters,
        derived={"cosine": lambda x: math.cos(x[1])},
        accuracy=0.1,
        seed=3,
    )
    assert_met(result, {"n": 3, "angle": math.pi, "cosine": special.i1(4) / special.i0(4)})


@pytest.mark.parametrize("gradient", [None, lambda x: -x])
def test_quantities_that_come_with_the_density_cost_no_more_calls(gradient):
    model = Counted(lambda x: (normal(x), x[0] ** 2, 1 + x))
    derived = {"square": None, "sum": np.sum, "shifted": Quantity(size=2, watched=False)}
    result = shingle.run(model, parameters=2, gradient=gradient, derived=derived, seed=4)
    assert_met(result, {"square": 1, "sum": 0, "shifted[1]": 1, "shifted[2]": 1})
    assert not result["shifted[1]"].watched
    np.testing.assert_array_equal(result.draws[:, 4:], 1 + result.draws[:, :2])
    assert model.calls <= 1.05 * calls(result)


@pytest.mark.parametrize(
    "keywords", [{}, {"vectorized": True}, {"gradient": lambda x: [5 / x[0] - 2, 0, 0]}]
)
def test_a_prior_gives_the_ranges_and_the_evidence(keywords):
    def log_likelihood(x):  # of 5 events in 2 units of time
        return 5 * np.log(2 * x[..., 0]) - 2 * x[..., 0] - math.log(120)

    prior = {"rate": stats.gamma(3), "w": stats.Normal(mu=[1e3, -2], sigma=[1e-2, 1])}
    result = shingle.run(
        log_likelihood, prior=prior, accuracy=0.05, evidence=0.03, seed=5, **keywords
    )
    assert_met(result, {"rate": 8 / 3, "w[1]": 1e3, "w[2]": -2})
    assert_near(result.log_evidence, stats.nbinom.logpmf(5, 3, 1 / 3))


def test_a_discrete_prior_makes_an_integer():
    result = shingle.run(lambda x: x[0] * math.log(2), prior={"n": stats.poisson(2)}, accuracy=0.2)
    assert result.status == "met"
    assert (result.draws == np.round(result.draws)).all()


def test_a_start_finds_what_no_search_would():
    def far(x, place):
        return -((x[0] - place) ** 2) / 2 if abs(x[0] - place) < 9 else -math.inf

    for start in ([1e7], lambda rng: rng.normal(1e7, 1, 1)):
        result = shingle.run(far, parameters=["a"], args=[1e7], start=start, seed=6)
        assert_met(result, {"a": 1e7})


def test_a_rejection_is_counted():
    def half(x):
        if x[0] < 0:
            raise shingle.Rejection("negative")
        return normal(x)

    result = shingle.run(half, parameters=1, seed=7)
    assert_met(result, {"x[1]": math.sqrt(2 / math.pi)})
    assert result.summary["counters"]["rejections"] > 0


def test_an_overflow_far_from_the_mass_is_passed_over():
    result = shingle.run(lambda x: -math.exp(50 * x[0]) + 50 * x[0], parameters=1, seed=8)
    assert_met(result, {"x[1]": -np.euler_gamma / 50})


def test_named_models_take_dicts_and_paths(root):
    assert_met(shingle.run("gamma", config={"shape": np.float64(3)}, seed=1), {"x[1]": 3})
    records = root / "docs/simulated-records.csv"
    plugin = shingle.run(root / "build/lib/readmissions.so", data=records, out="run", seed=1)
    assert plugin.status == "met"
    assert bits(shingle.update("run", data=[records])) == bits(plugin)


def test_a_stan_program_takes_dicts(root, monkeypatch):
    cmdstan = os.environ.get("CMDSTAN", str(root / "build/cmdstan/bin/cmdstan"))
    if not os.path.isdir(cmdstan):
        pytest.skip("there is no CmdStan")
    monkeypatch.setenv("CMDSTAN", cmdstan)
    monkeypatch.setenv("SHINGLE_CACHE_DIR", str(root / "build/stan-cache"))
    data = {"N": np.int64(1), "y": np.array([3.0]), "step": 1, "noise": 100}
    result = shingle.run(root / "tests/fixtures/level.stan", data=data, out="run", seed=1)
    assert_met(result, {"level[1]": 1.5, "offset_of_gauge": 50})
    assert_met(shingle.update("run", data=data | {"y": [103.0]}, withdraw=True), {"level[1]": 51.5})


def test_every_flag_is_a_typed_keyword():
    for command, typed, own in [
        ("run", _options.RunOptions, {"out", "data"}),
        ("update", _options.UpdateOptions, {"model", "data"}),
    ]:
        assert typed.__annotations__.keys() | own == _options.flags_by_keyword(command).keys()


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"acuracy": 1}, TypeError, "did you mean 'accuracy'"),
        ({"vectorize": True}, TypeError, "did you mean 'vectorized'"),
        ({"max_steps": 0}, shingle.InputError, "^max_steps must be at least 1"),
        ({"prob": "z>1"}, shingle.InputError, "'z'"),
        ({"parameters": None}, shingle.InputError, "give the function's `parameters`"),
        ({"parameters": {"a": (2, 1)}}, shingle.InputError, "empty range"),
        ({"parameters": {"a": 3}}, shingle.InputError, "needs .lower, upper."),
        ({"parameters": ["a", "a"]}, shingle.InputError, "twice"),
        ({"parameters": 0}, shingle.InputError, "above 0"),
        ({"gradient": lambda x: [0]}, shingle.InputError, "gradient has 1 numbers, where 2"),
        ({"gradient": lambda x: x}, shingle.RunError, "gradient is wrong"),
        ({"gradient": True}, shingle.InputError, "must return a tuple"),
        ({"prior": {"a": stats.norm(0, 1)}}, shingle.InputError, "'b' has none"),
        ({"prior": {"a": stats.norm(0, -1), "b": 3}}, shingle.InputError, "invalid arguments"),
        ({"prior": {"a": stats.norm()}, "parameters": {"a": (0, 1)}}, shingle.InputError, "cuts"),
        ({"data": "rows.csv"}, shingle.InputError, "read the file yourself"),
        ({"data": {"a": [1, [2]]}}, shingle.InputError, "no plain array"),
        ({"data": ([1], [2])}, shingle.InputError, "as a dict"),
        ({"args": np.ones(2)}, shingle.InputError, "a tuple"),
        ({"start": {"a": 1}}, shingle.InputError, "start must be an array"),
        ({"processes": 0}, shingle.InputError, "above 0"),
    ],
)
def test_a_mistake_is_named_and_leaves_no_run(keywords, error, message):
    with pytest.raises(error, match=message):
        shingle.run(normal, **({"parameters": ["a", "b"], "out": "run", "seed": 1} | keywords))
    assert not os.path.exists("run/run.sqlite")
