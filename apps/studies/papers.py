#!/usr/bin/env python3
"""Makes the tables of docs/papers.md, in which the figures in brackets are the papers'.

Usage, after `./dev test`, with PYTHONPATH=build/python and build/python-env/bin/python:
  papers.py football SEASON_FILE...
  papers.py linear-gaussian [RUNS [PLOT]]
  papers.py seven-state [SEEDS]
"""

import json
import sys
import tempfile
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

import shingle

Array = NDArray[np.float64]


def table(headings: Iterable[object], rows: Iterable[Iterable[object]]) -> None:
    lines = [list(headings), *map(list, rows)]
    lines.insert(1, ["---"] * len(lines[0]))
    print("\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines), end="\n\n")


def beside(ours: Iterable[str], theirs: Iterable[object]) -> list[str]:
    return [f"{one} ({other})" for one, other in zip(ours, theirs, strict=True)]


# Lau and Gandy's Tables 3 to 5, for single results, weeks and 30 days.
SYSTEM: dict[str, list[object]] = {
    "Batches": [760, 70, 20],
    "Matches in a batch": ["1–1", "3–21", "10–53"],
    "Batches with new samples": [39, 31, 18],
    "Steps": ["24,010,000", "14,230,000", "9,240,000"],
    "New samples, on average": ["2%", "20%", "53.6%"],
}
PARAMETERS = {
    "lambda_home": ["1.446, 1.406 to 1.497", "1.447, 1.406 to 1.496", "1.446, 1.406 to 1.494"],
    "lambda_away": ["1.031, 0.998 to 1.073", "1.032, 0.995 to 1.073", "1.032, 0.997 to 1.077"],
    "eta": ["0.970, 0.865 to 1.054", "0.967, 0.865 to 1.049", "0.964, 0.864 to 1.048"],
    "sigma_stay": ["0.083, 0.061 to 0.117", "0.084, 0.059 to 0.113", "0.086, 0.059 to 0.116"],
    "mu_promoted": [
        "-0.245, -0.316 to -0.172",
        "-0.242, -0.322 to -0.167",
        "-0.244, -0.315 to -0.171",
    ],
    "sigma_promoted": ["0.116, 0.049 to 0.204", "0.117, 0.063 to 0.191", "0.114, 0.060 to 0.202"],
}
RANKS = [1, 2, 3, 18, 19]
CHANCES = {
    "Arsenal": ["8 8 8", "14 14 15", "17 17 19", "0 0 0", "0 0 0"],
    "Aston Villa": ["0 0 0", "0 0 0", "1 1 1", "6 6 6", "5 5 5"],
    "Chelsea": ["9 9 10", "15 15 16", "19 21 20", "0 0 0", "0 0 0"],
    "Everton": ["1 1 1", "2 3 2", "6 5 5", "1 1 1", "1 1 1"],
    "Wigan": ["0 0 0", "0 0 0", "0 0 0", "10 10 11", "11 11 12"],
}


def system_figures(result: shingle.Result) -> list[str]:
    counters = result.summary["counters"]
    matches = np.diff([line["observations"] for line in result.history])
    ages = [dict(line["samples_by_target"]) for line in result.history]
    new = np.mean([age.get(target, 0) / sum(age.values()) for target, age in enumerate(ages)][1:])
    return [
        str(counters["batches"]),
        f"{matches.min()}–{matches.max()}",
        str(counters["resumes"]),
        f"{round(counters['steps'], -3):,}",
        f"{new:.0%}",
    ]


def football(*files: str) -> None:
    dates: dict[str, Any] = {"from_": "2010-07-01", "until": "2012-07-01"}
    runs = [
        shingle.run("football", data=list(files), every=every, seed=1, quiet=True, **dates)
        for every in ("1", "7d", "30d")
    ]
    ways = ["Single results", "7 days", "30 days"]
    figures = zip(*map(system_figures, runs), strict=True)
    table(
        ["", *ways],
        ([name, *beside(ours, SYSTEM[name])] for name, ours in zip(SYSTEM, figures, strict=True)),
    )

    def posterior(name: str) -> list[str]:
        return [f"{e.mean:.3f}, {e.q025:.3f} to {e.q975:.3f}" for e in (r[name] for r in runs)]

    table(["", *ways], ([f"`{n}`", *beside(posterior(n), p)] for n, p in PARAMETERS.items()))

    def chances(team: str, rank: int) -> str:
        return " ".join(f"{100 * (run[f'rank[{team},{rank}]'].mean or 0):.0f}" for run in runs)

    table(
        ["Rank", *RANKS],
        ([team, *beside((chances(team, r) for r in RANKS), p)] for team, p in CHANCES.items()),
    )


# Tables 6 and 7: for each time and batch, the bias and the SD of components 5 and 18.
# Table 6 prints time 6 twice, and no bias for time 7.
ERRORS = {
    (6, 1): ["0.0009", "-0.0012", "0.0109", "0.0110"],
    (6, 15): ["0.0004", "-0.0001", "0.0023", "0.0019"],
    (6, 37): ["0.0004", "0.0049", "0.0016", "0.0030"],
    (7, 3): ["–", "–", "0.0065", "0.0077"],
    (7, 10): ["–", "–", "0.0030", "0.0037"],
    (7, 20): ["–", "–", "0.0026", "0.0022"],
}
ROWS_OF_TIME, ROWS_OF_BATCH = 380, 10


def kalman_means(example: Path) -> Array:
    """The latest state's, after each row."""
    model = {k: np.array(v) for k, v in json.loads((example / "config.json").read_text()).items()}
    move, mean, spread = model["transition"], model["prior_mean"].astype(float), model["prior_cov"]
    means, now = [], 0
    for time, y, noise, *loadings in np.loadtxt(
        next(example.glob("*.csv")), delimiter=",", skiprows=1
    ):
        if time > now:
            now, mean, spread = time, move @ mean, move @ spread @ move.T + model["state_noise"]
        gain = spread @ loadings / (loadings @ spread @ loadings + noise)
        mean = mean + gain * (y - np.dot(loadings, mean))
        spread = spread - np.outer(gain, loadings @ spread)
        means.append(mean)
    return np.array(means)


def linear_gaussian_errors(seed: int) -> tuple[Array, Array]:
    """By batch of ERRORS and by component: the true errors, and those that the run states."""
    with tempfile.TemporaryDirectory() as folder:
        result = shingle.run(
            "linear-gaussian", example=True, kernel="paper", seed=seed, out=folder, quiet=True
        )
        exact = kalman_means(Path(folder) / "example")
    lines = {line["observations"]: line["estimates"] for line in result.history}
    errors, stated = [], []
    for time, batch in ERRORS:
        rows = (time - 1) * ROWS_OF_TIME + batch * ROWS_OF_BATCH
        latest = [each for each in lines[rows] if each["name"].startswith(f"x[{time},")]
        errors.append([each["mean"] for each in latest] - exact[rows - 1])
        stated.append([each["mcse"] for each in latest])
    return np.array(errors), np.array(stated)


def plot_quantiles(scores: Array, path: str) -> None:
    from matplotlib.figure import Figure

    levels = np.arange(1, 200) / 200
    figure = Figure(figsize=(3.6, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.axline((0, 0), slope=1, color="0.6", linewidth=1)
    axes.plot([NormalDist().inv_cdf(p) for p in levels], np.quantile(scores, levels), ".", ms=4)
    axes.set(xlabel="Standard normal", ylabel="True error over stated error")
    figure.savefig(path, dpi=100)


def linear_gaussian(runs: str = "100", plot: str = "") -> None:
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(linear_gaussian_errors, range(1, int(runs) + 1)))
    errors, stated = (np.array(each) for each in zip(*found, strict=True))
    bias, sd = errors.mean(axis=0), errors.std(axis=0, ddof=1)
    rows = []
    for i, ((time, batch), theirs) in enumerate(ERRORS.items()):
        ours = (f"{value:.4f}" for value in (*bias[i, [4, 17]], *sd[i, [4, 17]]))
        rows.append([f"{time}, {batch}", *beside(ours, theirs), f"{sd[i].max():.4f}"])
    table(["Time, batch", "Bias of 5", "Bias of 18", "SD of 5", "SD of 18", "Largest SD"], rows)
    scores = bias / sd * np.sqrt(len(errors))
    table(
        ["Component", *range(1, scores.shape[1] + 1)],
        (
            [f"{t}, {b}", *(f"{z:.1f}" for z in row)]
            for (t, b), row in zip(ERRORS, scores, strict=True)
        ),
    )
    print(f"Within 1.96 stated errors: {np.mean(np.abs(errors / stated) < 1.96):.1%}")
    if plot:
        plot_quantiles((errors / stated).ravel(), plot)


# Hallgren and Koski's Table 1: a, the method, the steps of all chains, and their error.
DISCRETE = [
    (0.0003, "One chain", 10**8, 1e-3),
    (0.0003, "One chain", 10**7, 1e-1),
    (0.0003, "Two chains", 2 * 10**8, 1e-2),
    (0.0003, "Two chains", 2 * 10**5, 1e-1),
    (0.0003, "Cover", 2 * 10**4, 1e-2),
    (0.003, "One chain", 10**7, 1e-2),
    (0.003, "One chain", 10**6, 1e-1),
    (0.003, "Two chains", 2 * 10**8, 1e-2),
    (0.003, "Two chains", 2 * 10**6, 1e-1),
    (0.003, "Cover", 2 * 10**7, 1e-4),
    (0.003, "Cover", 2 * 10**3, 1e-2),
]
METHODS: dict[str, dict[str, Any]] = {
    "One chain": {"cover": "none", "chains": 1},
    "Two chains": {"cover": "none", "chains": 2},
    "Cover": {"cover": "x[1]=1:4,4:7", "chains": 4},
}
MOST_SAMPLES = 200_000


def seven_state_error(a: float, method: str, steps: int, kernel: str, seed: int) -> float:
    """The largest error of a state's probability; NaN if the run gives no estimate."""
    up = np.array([1 / 3, 1 / 3, a, a, (1 - a) / 3, 1 / 3])
    down = np.array([1 / 3, (1 - a) / 3, (1 - a) / 2, a, 1 / 3, a])
    law = np.cumprod([1, *(up / down)])
    thin = max(1, steps // MOST_SAMPLES)
    # The bound is always met, so the budget is spent on reaching so many samples.
    result = shingle.run(
        "seven-state",
        config={"a": a},
        kernel=kernel,
        accuracy=1,
        n_min=steps // thin,
        thin=thin,
        burn_in=0,
        max_steps=steps,
        seed=seed,
        quiet=True,
        **METHODS[method],
    )
    means = np.array([result[f"state[{k}]"].mean for k in range(1, 8)], dtype=float)
    return float(np.abs(means - law / law.sum()).max())


def seven_state(seeds: str = "11") -> None:
    def median(a: float, method: str, steps: int, kernel: str) -> str:
        trial = partial(seven_state_error, a, method, steps, kernel)
        errors = np.array(list(pool.map(trial, range(1, int(seeds) + 1))))
        given = errors[~np.isnan(errors)]
        text = f"{np.median(given):.2g}" if len(given) else "None"
        return text + f", from {len(given)} runs" * (0 < len(given) < len(errors))

    with ProcessPoolExecutor() as pool:
        rows = [
            [a, method, f"{steps:,}", f"{median(a, method, steps, 'paper')} ({theirs:g})"]
            + [
                median(a, way, steps, "importance") if method == "Cover" and steps < 10**6 else ""
                for way in ("Cover", "One chain")
            ]
            for a, method, steps, theirs in DISCRETE
        ]
    table(["a", "Method", "Steps", "Error", "`importance`, with the cover", "Without"], rows)


if __name__ == "__main__":
    studies: dict[str, Any] = {
        "football": football,
        "linear-gaussian": linear_gaussian,
        "seven-state": seven_state,
    }
    if len(sys.argv) < 2 or sys.argv[1] not in studies:
        sys.exit(__doc__)
    studies[sys.argv[1]](*sys.argv[2:])
