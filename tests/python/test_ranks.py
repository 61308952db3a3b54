"""Processes, and both MPI libraries."""

import json
import multiprocessing
import os
import re
from pathlib import Path

import pytest
from targets import ROWS, bits, example, gamma_and_normal, normal, of_rows

import shingle

MPI_LIBRARIES = ["openmpi", "mpich"]


def test_processes_give_the_same_bits():
    alone = bits(example())
    assert [bits(example(processes=count)) for count in (1, 2, 8)] == [alone] * 3
    keywords = {"parameters": 1, "data": ROWS, "from_": 100, "every": 50, "seed": 1}
    keywords["gradient"] = lambda x, rows: rows.sum() - (len(rows) + 1) * x
    replays = [shingle.run(of_rows, processes=count, **keywords) for count in (1, 3)]
    assert bits(replays[0]) == bits(replays[1])
    assert not multiprocessing.active_children()


def test_ranks_with_different_models_are_refused():
    own = os.getpid()
    with pytest.raises(shingle.InputError, match="on rank 1. Every rank needs the same model"):
        shingle.run(lambda x: normal(x - (os.getpid() == own)), parameters=1, processes=2)


@pytest.mark.parametrize("options", [{"max_calls": 100}, {"unbiased": True}])
@pytest.mark.parametrize("theirs", [{"a": (0, 2)}, {"a": (0, 1), "b": (0, 1)}])
def test_ranks_with_other_parameters_are_refused_without_a_call(options, theirs):
    own = os.getpid()

    def parameters(_):
        return {"a": (0, 1)} if os.getpid() == own else theirs

    with pytest.raises(shingle.InputError, match="rank 1 has other parameters"):
        shingle.run(
            lambda x, _: normal(x), parameters=parameters, data=ROWS, processes=2, **options
        )


@pytest.mark.filterwarnings("ignore::shingle.NotMetWarning")
@pytest.mark.parametrize(("budget", "unchecked"), [(100, 2), (200, 1), (300, 0)])
def test_ranks_that_a_budget_leaves_uncompared_are_mentioned(capsys, budget, unchecked):
    shingle.run(normal, parameters=1, processes=3, max_calls=budget, seed=1)
    found = re.findall(r"density on (\d) of the 3 ranks", capsys.readouterr().err)
    assert found == ([str(unchecked)] if unchecked else [])


def test_spawned_processes_give_the_same_bits(python):
    done = python("""
import multiprocessing, targets
if __name__ == "__main__":
    multiprocessing.set_start_method("spawn")
    print(targets.bits(targets.example(processes=2)))
""")
    assert done.stdout.strip() == bits(example())


@pytest.mark.parametrize("library", MPI_LIBRARIES)
def test_mpi_gives_the_same_bits_and_brings_a_failure_to_every_rank(python, library):
    script = """
import json, pathlib, shingle, targets
result = targets.example(out="run")
from mpi4py import MPI
rank = MPI.COMM_WORLD.rank

def fails_on_rank_1(x):
    if rank == 1:
        raise ValueError("out of fuel")
    return targets.gamma_and_normal(x)

try:
    targets.example(fails_on_rank_1)
except shingle.RunError as error:
    failure = str(error)
own = targets.bits(targets.example(comm=MPI.COMM_SELF))
seen = [MPI.get_vendor()[0], result.coordinator, result["level"].mean, own, failure]
pathlib.Path(f"{rank}.json").write_text(json.dumps(seen))
"""
    python(script, library)
    alone = example()
    assert bits(shingle.load("run")) == bits(alone)
    assert shingle.load("run").summary["timing"]["ranks"] == 2
    for rank in (0, 1):
        vendor, *seen, failure = json.loads(Path(f"{rank}.json").read_text())
        assert vendor.lower().replace(" ", "") == library
        assert seen == [rank == 0, alone["level"].mean, bits(alone)]
        for part in ("ValueError at rate=", "in fails_on_rank_1", "out of fuel"):
            assert part in failure


def test_compiled_code_that_exits_on_one_rank_fails_the_job(python):
    script = """
import ctypes, os, shingle, targets
def model(x):
    if os.environ["OMPI_COMM_WORLD_RANK"] == "1" and x[0] > 1:
        ctypes.CDLL(None).exit(0)
    return targets.normal(x)
shingle.run(model, parameters=["a"])
"""
    assert "the model called exit(0) at a=" in python(script, "openmpi", code=1).stderr


def test_the_command_runs_on_ranks(python):
    python(["-m", "shingle", "run", "gamma", "--seed", "1", "--out", "run"], "mpich", 3)
    assert shingle.load("run").summary["timing"]["ranks"] == 3
    assert bits(shingle.load("run")) == bits(shingle.run("gamma", seed=1))


@pytest.mark.parametrize(
    ("launcher", "preamble", "cause"),
    [
        ("openmpi", "sys.modules['mpi4py'] = None", "mpi4py is not installed"),
        ("mpich", "sys.modules['mpi4py'] = None", "mpi4py is not installed"),
        ("mismatched", "", "mpi4py sees one"),
    ],
)
def test_ranks_that_cannot_meet_raise_an_error(python, launcher, preamble, cause):
    script = f"""
import sys, shingle
{preamble}
try:
    shingle.run("gamma", out="run")
except shingle.InputError as error:
    print(error)
"""
    assert python(script, launcher).stdout.count(cause) == 2
    assert not os.path.exists("run")


@pytest.mark.parametrize("gradient", [None, lambda x: -x])
@pytest.mark.parametrize(
    ("fail", "message"),
    [(lambda: [][0], "IndexError at x.1.=.*\n(.|\n)*in model"), (lambda: os._exit(0), "has died")],
)
def test_a_failure_in_another_process_comes_back(gradient, fail, message):
    own = os.getpid()

    def model(x):
        return normal(x) if os.getpid() == own or x[0] < 1 else fail()

    with pytest.raises(shingle.RunError, match=message):
        shingle.run(model, parameters=2, gradient=gradient, processes=3, seed=1)
    assert not multiprocessing.active_children()
    assert example(gamma_and_normal, processes=2).status == "met"
