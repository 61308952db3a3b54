"""What users do with a result, and what they see on the way."""

import html
import io
import json
import pickle
import re
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from targets import assert_near, bits, example, normal

import shingle

pytestmark = pytest.mark.filterwarnings("ignore:\\s*ArviZ is undergoing")


@pytest.fixture(scope="module")
def result():
    parameters = {"<a>": None, "w": shingle.Parameter(size=2)}
    return shingle.run(lambda x: normal(x - [1, 2, 3]), parameters=parameters, seed=1)


def test_the_draws_agree_with_the_estimates(result):
    assert result.names == ["<a>", "w[1]", "w[2]"]
    means = [result[name].mean for name in result.names]
    np.testing.assert_allclose(result.weights @ result.weighted_draws, means)
    for name, mean in result.to_pandas().mean().items():
        assert_near(result[name], mean)
    assert result.to_pandas("weighted")[".weight"].sum() == pytest.approx(1)
    assert list(result.to_pandas("estimates")["mean"]) == means
    assert list(result.to_pandas("history")["w[2].mean"]) == means[2:]
    assert bits(pickle.loads(pickle.dumps(result))) == bits(result)


def test_it_reads_well(result):
    assert re.search(r"met: every(.|\n)*MC error(.|\n)*w\[2\] +(3|2\.9)", repr(result))
    assert "<td><a>" in html.unescape(result._repr_html_())
    assert "<a>" not in result._repr_html_()
    with pytest.raises(KeyError, match=r"did you mean 'w\[1\]'"):
        result["w[0]"]


def test_arviz_and_corner_take_it(result):
    import arviz
    import corner

    data = result.to_arviz()
    assert data.posterior["w"].shape[::2] == (8, 2)
    for name, mean in arviz.summary(data, round_to="none")["mean"].items():
        assert_near(result[name], mean)
    assert arviz.plot_pair(data).shape == (2, 2)
    assert [len(corner.corner(each).axes) for each in (data, result.draws)] == [9, 9]


def test_the_command_opens_a_stored_run(python):
    stored = example(out="run")
    assert python(["-m", "shingle", "show", "run"]).stdout.strip() == repr(stored)
    python(["-m", "shingle", "report", "run"])
    assert "<td>P(level" in Path("run/report.html").read_text()
    python(["-m", "shingle", "export", "run", "draws.csv"])
    exported = pd.read_csv("draws.csv")
    np.testing.assert_allclose(exported[stored.names], stored.draws)


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Notebook(io.StringIO):
    __module__ = "ipykernel.iostream"


@pytest.mark.parametrize(
    ("name", "stream", "pattern"),
    [
        ("stderr", Terminal, r"(\r\[[#.]{10}\] .{66})+\r +\r"),
        ("stdout", Notebook, r"(\r\[[#.]{10}\] .{66})+\r +\r"),
        ("stderr", io.StringIO, r"(\[ *[0-9.]+ s\] [^\r\n]*\n)+"),
    ],
)
def test_progress_is_a_bar_or_plain_lines(monkeypatch, name, stream, pattern):
    monkeypatch.setattr(sys, name, shown := stream())
    example(quiet=True)
    assert shown.getvalue() == ""
    example()
    assert re.fullmatch(pattern, shown.getvalue())


def test_a_closed_terminal_does_not_end_the_run(monkeypatch):
    class Gone(Terminal):
        def write(self, text):
            raise OSError("hung up")

    monkeypatch.setattr(sys, "stderr", Gone())
    assert example().status == "met"


def test_other_threads_run_beside_a_compiled_model():
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(1) as pool:
        running, looks = pool.submit(shingle.run, "football", example=True, quiet=True), 0
        while not running.done():
            time.sleep(0.001)
            looks += 1
    assert running.result().status == "met"
    assert looks > 10


def test_memory_stays_flat_over_100_runs(python):
    done = python("""
import ctypes, os, shingle
def resident():
    ctypes.CDLL(None).malloc_trim(0)  # the heap's top comes and goes by megabytes
    with open("/proc/self/statm") as file:
        pages = int(file.read().split()[1])
    return pages * os.sysconf("SC_PAGESIZE"), len(os.listdir("/proc/self/fd"))
sizes = []
for run in range(100):
    ballast = bytes(range(256)) * 4000
    model = lambda x, _=ballast: (-x[0] ** 2 / 2, x[0])
    out = f"runs/{run}" if run % 10 == 0 else None
    result = shingle.run(model, parameters=1, derived=["a"], accuracy=0.1, out=out, seed=1)
    sizes.append(resident())
print([*sizes[20], *sizes[-1]])
""")
    early, early_files, late, late_files = json.loads(done.stdout)
    assert late - early < 2_000_000
    assert late_files == early_files


def test_a_result_has_its_modes_and_its_search():
    def two_peaks(x):
        return np.logaddexp(np.log(3) - 8 * (x[0] + 4) ** 2, -8 * (x[0] - 4) ** 2)

    result = shingle.run(two_peaks, parameters=["a"], seed=1, search=2)
    heavier, lighter = result.modes
    assert abs(lighter.mass - 0.25) < 4.5 * lighter.mcse
    assert heavier.point["a"] == pytest.approx(-4, abs=0.25)
    assert result.search.smallest_basin <= 5e-4
    assert "2 modes found" in str(result)
