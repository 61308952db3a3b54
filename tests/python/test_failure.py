"""Exceptions and signals."""

import os
import re
import signal
import sys
import time

import numpy as np
import pytest
from targets import Counted, bits, normal

import shingle


@pytest.mark.parametrize("vectorized", [False, True])
def test_an_exception_comes_back_with_its_point_and_traceback(vectorized):
    def brittle(x):
        if np.any((x[..., 0] > 1) & (x[..., 0] < 1.01)):
            raise ValueError("in the gap")
        return -np.sum(x**2, axis=-1) / 2

    with pytest.raises(shingle.RunError) as caught:
        shingle.run(brittle, parameters=["a", "b"], vectorized=vectorized, seed=1)
    assert 1 < float(re.search("ValueError at a=(.*), b=", str(caught.value))[1]) < 1.01
    assert re.search("Traceback.*\n.*in brittle\n.*\nValueError: in the gap$", str(caught.value))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda x: sys.exit(0), "SystemExit"),
        (lambda x: x.size.size, "AttributeError"),
        (lambda x: 1 // 0, "Zero"),
    ],
)
def test_no_way_out_of_a_model_passes_for_success(model, message):
    with pytest.raises(shingle.RunError, match=message):
        shingle.run(model, parameters=1, seed=1)


def test_a_result_that_is_no_number_is_named():
    for value, message in [(None, "not None"), ((1.0, 2.0), "`derived`"), (np.ones(2), "array")]:
        with pytest.raises(shingle.InputError, match=f"must return one number.*{message}"):
            shingle.run(lambda x, value=value: value, parameters=1)
    assert shingle.run(lambda x: -(x**2) / 2, parameters=1, seed=1).status == "met"


def signalling(call, number=signal.SIGINT, then=lambda: None):
    """It sends the signal in that call, and goes on to do `then` in each."""

    def function(x):
        if model.calls == call:
            os.kill(os.getpid(), number)
        if model.calls >= call:
            then()
        return normal(x)

    model = Counted(function)
    return model


@pytest.mark.parametrize("gradient", [None, lambda x: -x])
@pytest.mark.parametrize(
    ("then", "most_calls"), [(lambda: None, 1500), (lambda: time.sleep(0.6), 0), (sys.exit, 0)]
)
def test_ctrl_c_stops_and_leaves_a_run_that_resumes_to_the_same_bits(gradient, then, most_calls):
    keywords = {"parameters": 2, "gradient": gradient, "seed": 2}
    model = signalling(6000, then=then)
    with pytest.raises(KeyboardInterrupt) as caught:
        shingle.run(model, out="run", **keywords)
    assert model.calls <= 6000 + most_calls
    assert most_calls == 0 or caught.value.result.status == "stopped"
    assert shingle.load("run").status == "stopped"
    resumed = shingle.update("run", normal, gradient=gradient)
    assert bits(resumed) == bits(shingle.run(normal, **keywords))


def test_a_second_ctrl_c_breaks_into_a_call():
    def hang():
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(1000)

    with pytest.raises(KeyboardInterrupt) as caught:
        shingle.run(signalling(100, then=hang), parameters=1)
    assert caught.value.result is None


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGUSR1])
def test_a_programs_own_handlers_stay_and_are_served(number):
    heard = []
    before = signal.signal(number, lambda *_: heard.append(number))
    try:
        result = shingle.run(signalling(6000, number), parameters=2, out="run", seed=3)
        assert result.status == "stopped"
        assert len(heard) == (0 if number == signal.SIGUSR1 else 1)
        heard.clear()
        signal.raise_signal(number)
        assert heard == [number]
    finally:
        signal.signal(number, before)
    assert shingle.update("run", normal).status == "met"


@pytest.mark.parametrize("processes", [1, 2])
def test_an_isolated_function_may_exit_or_raise_far_out(processes):
    def log_density(x):
        if x[0] > 4.5:
            os._exit(0)
        if x[0] < -4.5:
            raise ValueError("the solver gave up")
        return -x @ x / 2

    options = {"parameters": {"a": None, "b": None}, "seed": 1, "processes": processes}
    result = shingle.run(log_density, isolate=True, **options)
    assert result.status == "met"
    assert abs(result["a"].mean) < 4.5 * result["a"].mcse
    assert result.summary["counters"]["failures"] > 0
