"""What the comparisons share: running shingle, reading clocks, and one yardstick for errors."""

import json
import os
import resource
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
BUILD = Path(__file__).resolve().parents[2] / "build"


@dataclass(frozen=True)
class Run:
    summary: dict[str, Any]
    seconds: float

    def field(self, key: str, names: list[str]) -> Array:
        by_name = {estimate["name"]: estimate[key] for estimate in self.summary["estimates"]}
        return np.array([by_name[name] for name in names], dtype=float)


def keep_to_one_core() -> None:
    """Idle threads of a pool would otherwise be charged to the peer. Call it before using JAX."""
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def shingle(*arguments: object) -> Run:
    """One process. Its processor time includes starting, reading the data and storing the run."""
    with tempfile.TemporaryDirectory() as folder:
        command = [BUILD / "bin/shingle", "run", *arguments, "--quiet", "--out", folder]
        before = children_seconds()
        subprocess.run([str(word) for word in command], check=True, stdout=subprocess.DEVNULL)
        seconds = children_seconds() - before
        return Run(json.loads(Path(folder, "summary.json").read_text()), seconds)


def standard_errors(draws: Array, batches: int = 100) -> Array:
    """Of the column means, by batch means. The rows are draws in the order they were made."""
    length = len(draws) // batches
    means = draws[: length * batches].reshape(batches, length, -1).mean(axis=1)
    return np.asarray(means.std(axis=0, ddof=1) / np.sqrt(batches))


def print_row(*cells: object) -> None:
    print("| " + " | ".join(str(cell) for cell in cells) + " |", flush=True)
