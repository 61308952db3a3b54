"""A stored result is reused only for the same model."""

import colorsys
import importlib.util
import math
import os
import shutil
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from targets import Counted, assert_met, bits, exact_mean, normal

import shingle

pytestmark = pytest.mark.filterwarnings("ignore::shingle.NotMetWarning")


def cut_at(x, wall):
    return normal(x - 1) if x[0] < wall else -math.inf


def by_class_attribute(wall):
    class Settings:
        cut = wall

    return lambda x: cut_at(x, Settings.cut)


def by_inherited_call(wall):
    class Base:
        def __call__(self, x):
            return cut_at(x, wall)

    return type("Model", (Base,), {})()


def by_static_method(wall):
    class Model:
        cut = staticmethod(lambda: wall)

    return lambda x: cut_at(x, Model.cut())


def by_property(wall):
    model = type("Model", (), {"cut": property(lambda _: wall)})()
    return lambda x: cut_at(x, model.cut)


def by_slots(wall):
    model = type("Model", (), {"__slots__": ["cut"]})()
    model.cut = wall
    return lambda x: cut_at(x, model.cut)


def by_installed_package(wall):
    colorsys.wall = wall
    return lambda x: cut_at(x, colorsys.wall)


@pytest.mark.parametrize(
    "make",
    [
        by_class_attribute,
        by_inherited_call,
        by_static_method,
        by_property,
        by_slots,
        by_installed_package,
    ],
)
@pytest.mark.parametrize("max_steps", [None, 3000])
def test_a_lifted_cut_is_seen_wherever_it_was_written(make, max_steps):
    usual = {"parameters": ["a"], "seed": 1, "out": "run", "resume": True}
    shingle.run(make(0.5), max_steps=max_steps, **usual)
    result = shingle.run(make(math.inf), **usual)
    assert_met(result, {"a": 1})
    assert result.log_predictive is None


@pytest.mark.parametrize("gradient", [None, lambda x: -x])
def test_a_threshold_that_no_digest_shows_is_seen(gradient):
    class Settings:
        threshold = 2.0

    usual = {"parameters": 3, "gradient": gradient, "seed": 2, "out": "run", "resume": True}
    usual["derived"] = {"over": lambda x: float(x @ x > Settings.threshold)}
    shingle.run(normal, **usual)
    Settings.threshold = 2.02
    result = shingle.run(normal, **usual)
    over = (result.weighted_draws[:, :3] ** 2).sum(axis=1) > 2.02
    assert result["over"].mean == pytest.approx(result.weights @ over)
    assert_met(result, {"over": stats.chi2.sf(2.02, 3)})


def test_an_edit_to_an_unfinished_run_gives_the_bits_of_a_fresh_one():
    def edited(x):
        return normal(x) + (1.0 if 0.3 < x[0] < 0.31 else 0.0)

    shingle.run(normal, parameters=1, seed=3, max_steps=3000, out="run")
    assert bits(shingle.update("run", edited)) == bits(shingle.run(edited, parameters=1, seed=3))


@pytest.mark.parametrize("gradient", [None, True])
def test_an_unchanged_model_opens_for_at_most_64_calls(gradient):
    def function(x):
        return (cut_at(x, 2), *([1 - x] if gradient else []), float(x[0] > 1))

    # Its count of calls is no edit.
    model = Counted(function)
    usual = {"parameters": 2, "gradient": gradient, "derived": ["over"], "seed": 4}
    first = shingle.run(model, out="run", **usual)
    before = model.calls
    assert bits(shingle.run(model, out="run", resume=True, **usual)) == bits(first)
    assert model.calls - before <= 64


def test_an_unchanged_compiled_function_keeps_its_run(python):
    pytest.importorskip("numba")
    script = """
import ctypes, numba, shingle, targets, tempfile, time
libm = ctypes.CDLL("libm.so.6")
scratch, started = tempfile.mkdtemp(dir="."), time.time()
@numba.njit
def square(x):
    return (x - CENTRE) ** 2
@numba.njit
def compiled(x):
    return -square(x[0]) / 2
model = lambda x: compiled(x) + 0 * libm.ilogb(ctypes.c_double(started + len(scratch)))
print(targets.bits(shingle.run(model, parameters=["a"], out="run", resume=True)))
"""
    assert python("CENTRE = 0" + script).stdout == python("CENTRE = 0" + script).stdout
    python("CENTRE = 2" + script)
    assert_met(shingle.load("run"), {"a": 2})


@pytest.mark.parametrize("name", ["replay", "gradient", "prior", "stopped"])
def test_a_released_run_opens_whole_and_goes_on(name):
    folder = Path(__file__).with_name("stored")
    spec = importlib.util.spec_from_file_location("make", folder / "make.py")
    make = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(make)
    code, rest = make.runs()[f"format2-{name}"]
    os.mkdir("run")
    shutil.copy(folder / f"format2-{name}.sqlite", "run/run.sqlite")
    stored = shingle.load("run")

    again = shingle.update("run", **code)
    assert_met(again, {"mean": exact_mean(make.ROWS[:40])})
    # Another Python compiles the same function to other code.
    if stored.status == "met" and sys.version_info[:2] == (3, 11):
        assert (bits(again), again.history) == (bits(stored), stored.history)
    data = rest["data"] | {"y": make.ROWS} if name == "prior" else make.ROWS
    updated = shingle.update("run", data=data, **code)
    assert_met(updated, {"mean": exact_mean(make.ROWS)})
    assert updated.summary["carry"]["way"] in ("reweight", "move")
    assert updated.history[: len(again.history)] == again.history
    assert bits(shingle.update("run", **code)) == bits(updated)


@pytest.mark.parametrize(
    ("before", "after", "mean"),
    [
        ({"noise": 0}, {"centre": 5, "wall": 99}, 5),
        ({}, {"wall": 99}, 1),
        ({"unbiased": False}, {"noise": 0, "unbiased": False}, stats.truncnorm.mean(-9, -0.5) + 1),
    ],
)
def test_noise_hides_no_edit(before, after, mean):
    rng = np.random.default_rng(5)

    def model(x):
        noise = Settings.noise * rng.normal()
        return normal(x - Settings.centre) + noise if x[0] < Settings.wall else -math.inf

    for edit in (before, after):
        Settings = type("", (), {"noise": 0.01, "centre": 1, "wall": 0.5, "unbiased": True} | edit)
        result = shingle.run(
            model, parameters=["a"], unbiased=Settings.unbiased, seed=5, out="run", resume=True
        )
    assert_met(result, {"a": mean})


def test_a_run_in_many_slices_keeps_its_work_and_a_small_fingerprint():
    def model(x):
        return cut_at(x, 0.5)

    usual = {"parameters": 3, "seed": 6}
    shingle.run(model, max_steps=300, out="run", **usual)
    for _ in range(6):
        result = shingle.update("run", model, max_steps=300)
        assert result.summary["timing"]["checking_calls"] <= 64
    assert bits(shingle.update("run", model)) == bits(shingle.run(model, **usual))


def test_a_replay_past_a_flawed_estimate_gives_the_same_bits_after_a_signal():
    def model(x, rows):
        return cut_at(x, 0.5) * len(rows)

    def stop(result):
        os.kill(os.getpid(), signal.SIGUSR1)

    usual = {"parameters": 1, "data": np.ones(2), "from_": 1, "every": 1, "seed": 7}
    usual["derived"] = {"root": lambda x, rows: np.sqrt(x[0])}
    assert shingle.run(model, out="run", on_target=stop, **usual).status == "stopped"
    resumed = shingle.run(model, out="run", resume=True, **usual)
    assert bits(resumed) == bits(shingle.run(model, **usual))
