"""How the runs in this folder were made, on simulated data, by commit e0c86cc under Python 3.11.

A run that is here already is never made again: it stands for those that users hold. Each holds a
digest of these functions, so they must stay as they are.
"""

import shutil
import tempfile
from pathlib import Path

import numpy as np
from scipy import stats

import shingle

ROWS = np.cos(np.arange(60.0)) + 1


def of_rows(x, rows):
    return -(x[0] ** 2 + ((rows - x[0]) ** 2).sum()) / 2


def of_table(x, table):
    return -(((table["y"] - x[0]) / table["sd"]) ** 2).sum() / 2


def slope(x, rows):
    return (rows - x[0]).sum() - x


def square(x, rows):
    return x[0] ** 2


def runs():
    """For each: the keywords that an update needs too, and the others."""
    mean = {"parameters": ["mean"], "data": ROWS[:40]}
    return {
        "format2-replay": ({"model": of_rows}, mean | {"from_": 20, "every": 10}),
        "format2-gradient": (
            {"model": of_rows, "gradient": slope, "derived": {"square": square}},
            mean,
        ),
        "format2-prior": (
            {"model": of_table, "prior": {"mean": stats.norm()}},
            {"data": {"y": ROWS[:40], "sd": 1.0}},
        ),
        "format2-stopped": ({"model": of_rows}, mean | {"max_steps": 300}),
    }


if __name__ == "__main__":
    for name, (code, rest) in runs().items():
        kept = Path(__file__).with_name(f"{name}.sqlite")
        if kept.exists():
            continue
        with tempfile.TemporaryDirectory() as folder:
            shingle.run(**code, **rest, accuracy=0.02, chains=4, n_min=400, seed=1, out=folder)
            shutil.copy(Path(folder, "run.sqlite"), kept)
