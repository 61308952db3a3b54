"""True error against calls of the model: shingle under a small budget, and five peers.

Usage: emulated.py FOLDER [TARGET...], in build/emulating-peers and with PYTHONPATH=build/python.
Each run is kept in FOLDER. lynx_and_hare is left out unless SHINGLE_DATA_DIR is set.
Errors are root mean squares over seeds and parameters, those of means in true standard deviations.
"""

import contextlib
import io
import json
import os
import sys
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np
from common import Array, print_row
from emulated_peers import (
    Answer,
    Counted,
    run_cobaya,
    run_gpry,
    run_nautilus,
    run_pyvbmc,
    run_shingle,
    run_tinyda,
)
from emulated_targets import TARGETS, Target


@dataclass(frozen=True)
class Row:
    label: str
    run: Callable[..., Answer]
    seeds: int
    settings: dict[str, int] = field(default_factory=dict)


def own(budget: int, simulator: bool = False, seeds: int = 10) -> Row:
    label = f"shingle{', Simulator' * simulator}, budget {budget:,}"
    return Row(label, run_shingle, seeds, dict(budget=budget, simulator=simulator))


def pyvbmc(budget: int, seeds: int, hinted: bool = True) -> Row:
    label = "PyVBMC, hinted" if hinted else "PyVBMC"
    return Row(label, run_pyvbmc, seeds, dict(budget=budget, hinted=hinted))


def gpry(budget: int, seeds: int, reach: int = 5) -> Row:
    return Row(f"GPry, within {reach} SDs", run_gpry, seeds, dict(budget=budget, reach=reach))


def nautilus(effective: int, seeds: int) -> Row:
    label = f"nautilus, n_eff {effective:,}"
    return Row(label, run_nautilus, seeds, dict(live=300, effective=effective))


COBAYA = Row("Cobaya, hinted", run_cobaya, 3, dict(accepted=3000))
# The surrogates' budgets are about the calls that shingle takes for a plain density, and n_eff is
# about the inverse square of its error.
ROWS = {
    "line": [
        *(own(3000), own(1000), own(300)),
        *(pyvbmc(1700, 1, hinted=False), pyvbmc(1700, 3), gpry(1700, 1), gpry(1700, 1, reach=10)),
        *(nautilus(20_000, 2), COBAYA),
    ],
    "curved_pairs": [
        *(own(3000), own(300)),
        *(pyvbmc(2900, 1), gpry(2900, 1), nautilus(1000, 2), COBAYA),
    ],
    "epidemic": [
        *(own(3000), own(1000, True), own(300, True)),
        *(pyvbmc(1500, 1), gpry(1500, 1), nautilus(5000, 2), COBAYA),
    ],
    "lynx_and_hare": [
        *(own(6000), own(1500, True)),
        *(pyvbmc(4500, 1), nautilus(5000, 1), COBAYA),
    ],
    "darcy": [own(2000, True, 3), Row("tinyDA", run_tinyda, 3, dict(steps=2000, subchain=50))],
}


def kept_run(folder: Path, name: str, row: Row, seed: int) -> Answer:
    settings = "-".join(f"{key}{value:d}" for key, value in row.settings.items())
    kept = folder / f"{name}-{row.run.__name__.removeprefix('run_')}-{settings}-{seed}.json"
    if not kept.exists():
        # The peers' reports would break up the table.
        with contextlib.redirect_stdout(io.StringIO()):
            answer = row.run(Counted(TARGETS[name]()), seed, **row.settings)
        kept.write_text(json.dumps(asdict(answer)))
    return Answer(**json.loads(kept.read_text()))


def rms(values: Array | list[float]) -> str:
    return f"{np.sqrt(np.mean(np.square(values))):.3f}" if len(values) else ""


def covered(scores: list[float]) -> str:
    return f"{np.sum(np.abs(scores) < 1.96)}/{len(scores)}" if scores else ""


def accuracy(target: Target, answers: list[Answer]) -> list[str]:
    if not (answers := [answer for answer in answers if answer.means]):
        return [""] * 6
    gaps = np.array([answer.means for answer in answers]) - target.means
    scores = [z for a, gap in zip(answers, gaps, strict=True) if a.errors for z in gap / a.errors]
    logs = [
        (answer.log_evidence - target.log_evidence, answer.log_evidence_error)
        for answer in answers
        if answer.log_evidence is not None
    ]
    return [
        rms(gaps / target.sds),
        f"{np.max(np.abs(gaps / target.sds)):.3f}",
        rms(np.array([answer.sds for answer in answers]) / target.sds - 1),
        rms([gap for gap, _ in logs]),
        covered(scores),
        covered([gap / error for gap, error in logs if error]),
    ]


def main() -> None:
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    at_hand = [name for name in ROWS if name != "lynx_and_hare" or "SHINGLE_DATA_DIR" in os.environ]
    errors = "Error: means", "Worst", "SDs", "log Z", "Covered: means", "log Z"
    print_row("Target", "Sampler", "Seeds", "Converged", "Median calls", *errors, "Seconds")
    print_row(*["---"] * 12)
    for name in sys.argv[2:] or at_hand:
        for row in ROWS[name]:
            answers = [kept_run(folder, name, row, seed) for seed in range(1, 1 + row.seeds)]
            empty = sum(not answer.means for answer in answers)
            coarse = np.median([answer.coarse_calls for answer in answers])
            print_row(
                name,
                row.label,
                f"{row.seeds}" + (f" ({empty} with no answer)" if empty else ""),
                "" if answers[0].converged is None else sum(bool(a.converged) for a in answers),
                f"{np.median([answer.calls for answer in answers]):,.0f}"
                + (f" and {coarse:,.0f} coarse" if coarse else ""),
                *accuracy(TARGETS[name](), answers),
                f"{np.median([answer.seconds for answer in answers]):.0f}",
            )


if __name__ == "__main__":
    main()
