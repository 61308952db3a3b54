"""What counts as a density, a prior and a result."""

import math
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from targets import assert_met, assert_near, bits, normal

import shingle


def not_met(model, cause, **keywords):
    with pytest.warns(shingle.NotMetWarning, match=cause):
        result = shingle.run(model, seed=1, **keywords)
    assert result.status == "unreliable"
    assert result["a"].mcse is None
    return result


def masked(x):
    """A sum over masked data, where the model is NaN from 2.5 on."""
    terms = np.ma.masked_invalid((x[..., :1] - [2.0, 2.0]) ** 2 + 0 * np.sqrt(2.5 - x[..., :1]))
    return -terms.sum(axis=-1) - 3


def overflowing(x):
    return -((x[..., 0] - 7) ** 2) / 2 + 100 * x[..., 0] - np.log(1 + np.exp(100 * x[..., 0]))


def underflowing(x):
    return -((x[..., 0] - 7) ** 2) / 2 + 100 * x[..., 0] + np.log(np.exp(-100 * x[..., 0]))


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("model", [masked, overflowing, underflowing])
def test_a_masked_value_and_a_lost_one_are_failures(model, vectorized):
    not_met(model, "may hold real mass", parameters={"a": (1, 20)}, vectorized=vectorized)


def test_an_overflow_at_one_point_of_a_batch_leaves_the_others_their_zeros():
    def model(x):
        return np.where(x[:, 0] < 0, -np.inf, -(x[:, 0] ** 2) / 2 + 1 / np.exp(300 * x[:, 0]) * 0)

    results = [
        shingle.run(model, parameters=["a"], vectorized=True, seed=2, processes=count)
        for count in (1, 3)
    ]
    assert_met(results[0], {"a": math.sqrt(2 / math.pi)})
    assert bits(results[0]) == bits(results[1])


def test_noise_is_met_only_if_it_is_declared_unbiased():
    rng = np.random.default_rng(3)

    def model(x):
        sd = 0.5 * special.expit(x[0])
        return normal(x) + sd * rng.normal() - sd**2 / 2

    not_met(model, "say so with unbiased", parameters=["a"], out="run")
    assert_met(shingle.update("run", model, unbiased=True), {"a": 0})


def test_noise_far_from_the_starts_is_found_at_the_samples():
    rng = np.random.default_rng(8)
    not_met(lambda x: normal(x - 50) + (x[0] > 45) * rng.normal() / 4, "noisy", parameters=["a"])


def test_a_result_that_is_not_met_says_so_in_each_export():
    with pytest.warns(shingle.NotMetWarning, match="the run is stopped"):
        result = shingle.run(
            normal,
            parameters=["draw", "chain"],
            accuracy=0.002,
            max_steps=20_000,
            seed=4,
            out="run",
        )
    with pytest.warns(shingle.NotMetWarning):
        shingle.load("run")
    posterior = result.to_arviz().posterior
    assert posterior.attrs["status"] == result.to_pandas().attrs["status"] == "stopped"
    assert np.array_equal(posterior["draw_"].values.ravel(), result.draws[:, 0])
    assert np.array_equal(posterior["chain_"].values.ravel(), result.draws[:, 1])


@pytest.mark.parametrize(
    ("prior", "parameter", "cause"),
    [
        (stats.rv_discrete(values=([0.5, 1, 2, 3.5], [0.25] * 4)), None, "not whole"),
        (stats.poisson(3, loc=0.5), None, "not whole"),
        (stats.uniform(0, 9), shingle.Parameter(integer=True), "its prior is continuous"),
        (stats.uniform(0, 3), shingle.Parameter(0, 6, periodic=True), "its whole range"),
        (stats.vonmises(2), (0, 3), "one whole turn"),
    ],
)
def test_a_prior_that_cannot_be_honoured_is_refused(prior, parameter, cause):
    with pytest.raises(shingle.InputError, match=cause):
        shingle.run(lambda x: 0.0, prior={"a": prior}, parameters={"a": parameter})


def test_von_mises_is_a_prior_on_a_circle_and_gives_the_evidence():
    result = shingle.run(
        lambda x: np.cos(x[:, 0] - 1),
        prior={"a": stats.vonmises(2, loc=1)},
        vectorized=True,
        derived={"cos": lambda x: math.cos(x[0] - 1)},
        seed=5,
    )
    assert_met(result, {"a": 1, "cos": special.i1(3) / special.i0(3)})
    assert_near(result.log_evidence, math.log(special.i0(3) / special.i0(2)))
    assert result.prior_normalised
    assert "log evidence" in repr(result)


def test_a_box_has_no_evidence_and_may_lack_a_bound():
    result = shingle.run(normal, parameters={"a": shingle.Parameter(0, None)}, seed=6)
    assert_met(result, {"a": math.sqrt(2 / math.pi)})
    assert not result.prior_normalised
    assert "integral of the density as given" in repr(result)


def test_a_dict_for_stan_may_hold_truth_values_and_frames():
    data = {"on": True, "y": np.array([True, False]), "x": pd.DataFrame({"a": [1, 2], "b": [3, 4]})}
    assert shingle._options.as_json(data) == '{"on": 1, "y": [1, 0], "x": [[1, 3], [2, 4]]}'


def test_what_is_past_a_limit_is_refused_by_name():
    deep = {}
    for _ in range(100_000):
        deep = {"a": deep}
    for model, keywords, cause in [
        (normal, {"parameters": 10**8}, "100,000,000 parameters"),
        (normal, {"parameters": 1, "derived": {"q": shingle.Quantity(size=10**8)}}, "quantities"),
        (normal, {"parameters": 1, "data": deep}, "no plain array"),
        (normal, {"parameters": deep}, "needs .lower, upper"),
        ("gamma", {"config": deep}, "nested more than 64"),
        ("gamma", {"column": deep}, "column"),
        ("model.stan", {"data": deep}, "nested more than 64"),
    ]:
        with pytest.raises(shingle.InputError, match=cause):
            shingle.run(model, **keywords)


def test_a_fork_server_leaves_a_lambda_to_fork(python):
    python("""
import multiprocessing, shingle
multiprocessing.set_start_method("forkserver")
assert shingle.run(lambda x: -x @ x / 2, parameters=1, processes=2, seed=1).status == "met"
""")


def test_too_few_file_handles_are_named(python):
    python("""
import pytest, resource, shingle
resource.setrlimit(resource.RLIMIT_NOFILE, (40, 40))
with pytest.raises(shingle.InputError, match="could be started.*ulimit"):
    shingle.run(lambda x: -x @ x / 2, parameters=1, processes=60)
""")


def test_in_a_slurm_job_the_refusal_names_processes(monkeypatch):
    monkeypatch.setenv("SLURM_NTASKS", "4")
    with pytest.raises(shingle.InputError, match="processes=N"):
        shingle.run(normal, parameters=1)


def test_a_plugin_that_changes_under_a_process_is_refused():
    library = (Path(shingle.__file__).parents[2] / "lib/faulty.so").read_bytes()
    Path("model.so").write_bytes(library)
    shingle.run("./model.so", seed=7)
    os.remove("model.so")
    Path("model.so").write_bytes(library + b"rebuilt")
    with pytest.raises(shingle.InputError, match=re.escape("Start a new process")):
        shingle.run("./model.so", seed=7)
