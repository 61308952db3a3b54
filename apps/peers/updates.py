"""The calls of an update of a Stan program, against those of a fresh run on the same data.

Usage: updates.py POSTERIORDB_CHECKOUT [SEEDS [PROGRAM...]]. It needs CmdStan. The logistic rows and
the levels are simulated. |z| is the largest gap between the two runs, in their errors together.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import zipfile
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from common import BUILD, print_row

Data = dict[str, Any]
HERE = Path(__file__).resolve().parent
GROWTHS = (1.1, 1.5, 2)


@dataclass(frozen=True)
class Program:
    path: Path
    # From a seed and a number of rows.
    data: Callable[[int, int], Data]
    # The rows before and after each update.
    steps: list[tuple[int, int]]


def logistic_rows(seed: int, rows: int) -> Data:
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((4000, 20))
    y = rng.logistic(size=len(x)) < x @ rng.normal(0, 0.5, 20)
    return {"N": rows, "K": 20, "x": x[:rows].tolist(), "y": y[:rows].astype(int).tolist()}


def levels(seed: int, rows: int) -> Data:
    noise = np.random.default_rng(seed).standard_normal((rows, 2))
    y = noise[:, 0].cumsum() / 2 + noise[:, 1]
    return {"N": rows, "y": y.tolist(), "step": 0.5, "noise": 1}


def series(database: Path, program: str, name: str, count: str) -> Program:
    with zipfile.ZipFile(database / f"data/data/{name}.json.zip") as archive:
        whole = json.loads(archive.read(f"{name}.json"))
    return Program(
        database / f"models/stan/{program}.stan",
        lambda _, rows: whole | {count: rows, "y": whole["y"][:rows]},
        [(round(whole[count] / growth), whole[count]) for growth in GROWTHS],
    )


def programs(database: Path) -> list[Program]:
    doubling = [(2000, round(2000 * growth)) for growth in GROWTHS]
    return [
        Program(HERE / "logistic.stan", logistic_rows, doubling),
        series(database, "arK", "arK", "T"),
        series(database, "hmm_example", "hmm_example", "N"),
        series(database, "garch11", "garch", "T"),
        Program(HERE / "../../tests/fixtures/level.stan", levels, [(30, 31), (200, 201)]),
    ]


def summary_of(folder: Path, data: Data, *words: object) -> Data:
    (file := folder.with_suffix(".json")).write_text(json.dumps(data))
    command = [BUILD / "bin/shingle", *words, "--data", file, "--quiet"]
    subprocess.run([str(word) for word in command], check=True, capture_output=True)
    return dict(json.loads((folder / "summary.json").read_text()))


def compare(program: Program, seed: int, before: int, after: int) -> tuple[Data, Data]:
    with tempfile.TemporaryDirectory() as scratch:
        kept, fresh = Path(scratch, "kept"), Path(scratch, "fresh")
        start = ["run", program.path, "--seed"]
        summary_of(kept, program.data(seed, before), *start, seed, "--out", kept)
        data = program.data(seed, after)
        updated = summary_of(kept, data, "update", kept)
        return updated, summary_of(fresh, data, *start, seed + 1000, "--out", fresh)


def largest_gap(one: Data, other: Data) -> float:
    pairs = zip(one["estimates"], other["estimates"], strict=True)
    gaps = ((abs(a["mean"] - b["mean"]), np.hypot(a["mcse"], b["mcse"])) for a, b in pairs)
    return max(float(gap / error) for gap, error in gaps if error > 0)


def main() -> None:
    seeds = range(1, 1 + (int(sys.argv[2]) if len(sys.argv) > 2 else 9))
    print_row(
        "Program", "Rows", "Fresh calls", "Update", "Share", "Most", "Ways", "Largest \\|z\\|"
    )
    print_row(*["---"] * 8)
    for program in programs(Path(sys.argv[1]) / "posterior_database"):
        if sys.argv[3:] and program.path.stem not in sys.argv[3:]:
            continue
        for before, after in program.steps:
            pairs = [compare(program, seed, before, after) for seed in seeds]
            calls = [updated["carry"]["evaluations_in_all"] for updated, _ in pairs]
            fresh = statistics.median(run["counters"]["evaluations"] for _, run in pairs)
            ways = Counter(updated["carry"]["way"] for updated, _ in pairs)
            print_row(
                program.path.stem,
                f"{before} to {after}",
                f"{fresh:,.0f}",
                f"{statistics.median(calls):,.0f}",
                f"{statistics.median(calls) / fresh:.2f}",
                f"{max(calls) / fresh:.2f}",
                ", ".join(f"{way} {count}" for way, count in ways.most_common()),
                f"{max(largest_gap(*pair) for pair in pairs):.1f}",
            )


if __name__ == "__main__":
    main()
