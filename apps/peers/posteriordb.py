"""Runs the posteriors of a posteriordb checkout against their reference means, beside nutpie.

|z| is the largest distance from a reference mean, in the errors of both sides together. The ratio
is shingle's calls over the gradients that nutpie needs for the same least effective size: those of
its warm-up, and those of its sampling in proportion. Seconds leave out compiling.
"""

import argparse
import hashlib
import json
import math
import os
import re
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import zipfile
from dataclasses import asdict, dataclass
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import stan_nutpie
from common import BUILD, print_row
from stan_nutpie import Effort

WRONG_BEYOND = 4.5
# How long a run may outlast its --max-time before it counts as hung.
GRACE_SECONDS = 120


@dataclass(frozen=True)
class Posterior:
    name: str
    program: Path
    archive: Path
    # The mean and its error by variable; empty where there is no reference.
    reference: dict[str, tuple[float, float]]


@dataclass(frozen=True)
class Row:
    name: str
    status: str
    seconds: float | None = None
    calls: int | None = None
    z: float | None = None
    ratio: float | None = None


def read_json(path: Path) -> dict[str, Any]:
    return dict(json.loads(path.read_text()))


def read_posterior(database: Path, name: str) -> Posterior:
    entry = read_json(database / f"posteriors/{name}.json")
    model = read_json(database / f"models/info/{entry['model_name']}.info.json")
    data = read_json(database / f"data/info/{entry['data_name']}.info.json")
    means = database / "reference_posteriors/summary_statistics/mean_value/mean_value"
    reference = {}
    if (file := means / f"{entry['reference_posterior_name']}.json").exists():
        table = read_json(file)
        pairs = zip(table["mean_value"], table["mcse_mean"], strict=True)
        reference = dict(zip(table["names"], pairs, strict=True))
    program = database / model["model_implementations"]["stan"]["model_code"]
    return Posterior(name, program, database / f"{data['data_file']}.zip", reference)


def choose(checkout: Path, patterns: list[str], extra: list[str]) -> list[Posterior]:
    database = checkout.resolve() / "posterior_database"
    entries = {file.stem: read_json(file) for file in sorted(database.glob("posteriors/*.json"))}
    if not entries:
        sys.exit(f"{checkout} is no posteriordb checkout: it lacks posterior_database/posteriors")
    if unknown := [name for name in extra if name not in entries]:
        sys.exit(f"{checkout} has no posterior {', '.join(unknown)}")
    named = [name for name, entry in entries.items() if entry["reference_posterior_name"]]
    chosen = [
        posterior
        for posterior in (read_posterior(database, name) for name in named)
        if posterior.reference and any(fnmatch(posterior.name, each) for each in patterns)
    ]
    names = [posterior.name for posterior in chosen]
    if idle := [each for each in patterns if not any(fnmatch(name, each) for name in names)]:
        sys.exit(f"no posterior with reference means matches {', '.join(idle)}")
    return chosen + [read_posterior(database, name) for name in extra if name not in names]


def unpack_data(posterior: Posterior, out: Path) -> Path:
    with zipfile.ZipFile(posterior.archive) as archive:
        return Path(archive.extract(posterior.archive.stem, out / "data"))


def compile_program(posterior: Posterior, shingle: Path) -> Path:
    """shingle names the library before it finds that the data are missing."""
    with tempfile.TemporaryDirectory() as folder:
        command = [str(shingle), "run", str(posterior.program), "--max-time", "1", "--out", folder]
        errors = subprocess.run(command, capture_output=True, text=True).stderr
    if named := re.search(r"the compiled program is (.+)", errors):
        return Path(named[1])
    raise RuntimeError(errors.strip())


def nutpie_effort(posterior: Posterior, library: Path, data: Path, out: Path) -> Effort | None:
    """Kept in `out` for as long as the program and its data stay the same. None if it fails."""
    digest = hashlib.sha256(posterior.program.read_bytes() + data.read_bytes()).hexdigest()
    kept = out / f"nutpie/{posterior.name}-{digest[:12]}.json"
    if not kept.exists():
        try:
            effort = stan_nutpie.run(library, data)
        except RuntimeError as error:
            print(f"{posterior.name}: nutpie failed: {error}", file=sys.stderr)
            return None
        kept.parent.mkdir(exist_ok=True)
        kept.write_text(json.dumps(asdict(effort)))
    return Effort(**read_json(kept))


def run_shingle(posterior: Posterior, data: Path, options: argparse.Namespace) -> dict[str, Any]:
    """The summary; of a run that fails or hangs, only a status."""
    folder = options.out / "runs" / posterior.name
    shutil.rmtree(folder, ignore_errors=True)
    folder.parent.mkdir(exist_ok=True)
    launcher = ["mpirun", "-n", options.ranks, "--oversubscribe"] if options.ranks > 1 else []
    command = [*launcher, options.shingle, "run", posterior.program, "--data", data]
    command += ["--seed", options.seed, "--max-time", options.max_time, "--out", folder]
    words = [str(word) for word in command] + shlex.split(options.options)
    # Open MPI refuses root without these, and containers usually run as root.
    environment = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    with (
        open(f"{folder}.log", "w") as log,
        subprocess.Popen(
            words, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=os.environ | environment
        ) as process,
    ):
        try:
            code = process.wait(options.max_time + GRACE_SECONDS)
        except subprocess.TimeoutExpired:
            # The ranks end with their launcher.
            process.kill()
            return {"status": "hung"}
    return read_json(folder / "summary.json") if code in (0, 3) else {"status": f"exit {code}"}


def largest_z(posterior: Posterior, estimates: dict[str, dict[str, Any]]) -> float | None:
    """Infinite if a variable of the reference has no estimate."""

    def z(name: str, mean: float, error: float) -> float:
        ours = estimates.get(name, {})
        if ours.get("mean") is None or ours.get("mcse") is None:
            return math.inf
        return float(abs(ours["mean"] - mean) / math.hypot(ours["mcse"], error))

    return max((z(name, *pair) for name, pair in posterior.reference.items()), default=None)


def gradient_ratio(calls: int, estimates: dict[str, dict[str, Any]], peer: Effort) -> float | None:
    shared = [
        name
        for name, ours in estimates.items()
        if ours["watched"] and ours["ess"] and name in peer.ess
    ]
    if not shared:
        return None
    scale = min(estimates[name]["ess"] for name in shared) / min(peer.ess[name] for name in shared)
    return float(calls / (peer.warm_up_gradients + scale * peer.sampling_gradients))


def study(posterior: Posterior, options: argparse.Namespace) -> Row:
    try:
        data = unpack_data(posterior, options.out)
        library = compile_program(posterior, options.shingle)
    except (OSError, RuntimeError, zipfile.BadZipFile) as error:
        print(f"{posterior.name}: {error}", file=sys.stderr)
        return Row(posterior.name, "not run")
    peer = None
    if options.only != "shingle":
        peer = nutpie_effort(posterior, library, data, options.out)
    if options.only == "nutpie":
        calls = peer.warm_up_gradients + peer.sampling_gradients if peer else None
        return Row(posterior.name, "nutpie ran" if peer else "nutpie failed", calls=calls)
    start = time.monotonic()
    summary = run_shingle(posterior, data, options)
    seconds = time.monotonic() - start
    if "estimates" not in summary:
        return Row(posterior.name, summary["status"], seconds)
    estimates = {estimate["name"]: estimate for estimate in summary["estimates"]}
    calls = summary["counters"]["evaluations"]
    ratio = gradient_ratio(calls, estimates, peer) if peer else None
    z = largest_z(posterior, estimates)
    return Row(posterior.name, summary["status"], seconds, calls, z, ratio)


def summarise(rows: list[Row], posteriors: list[Posterior]) -> None:
    """Of the posteriors with a reference, since only they can be known to be right."""
    judged = [row for row, posterior in zip(rows, posteriors, strict=True) if posterior.reference]
    if not judged:
        return
    met = [row for row in judged if row.status == "met"]
    wrong = [row.name for row in met if row.z is not None and row.z > WRONG_BEYOND]
    print(f"\nMet: {len(met)} of {len(judged)} with reference means ({len(met) / len(judged):.0%})")
    print(f"Met and wrong (|z| > {WRONG_BEYOND}): {', '.join(wrong) or 'none'}")
    if ratios := {row.name: row.ratio for row in met if row.ratio is not None}:
        worst = max(ratios, key=ratios.__getitem__)
        print(
            f"Ratio to nutpie, over {len(ratios)} that were met: median "
            f"{statistics.median(ratios.values()):.2f}, largest {ratios[worst]:.2f} ({worst})"
        )


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("checkout", type=Path, help="of github.com/stan-dev/posteriordb")
    add("--out", type=Path, required=True, help="for the runs, their logs and nutpie's results")
    add("--names", nargs="*", default=["*"], help="patterns for a subset, such as 'nes*'")
    add("--extra", nargs="*", default=[], help="further posteriors, which need no reference")
    add("--max-time", type=float, default=300, help="seconds for each run (default 300)")
    add("--ranks", type=int, default=2, help="default 2")
    add("--seed", type=int, default=1, help="shingle's (default 1); nutpie's is fixed")
    add("--shingle", type=Path, default=BUILD / "bin/shingle", help="the command to run")
    add("--options", default="", help="more for shingle, as in --options='--cover none'")
    add("--only", choices=["shingle", "nutpie"], help="leave out the other sampler")
    options = parser.parse_args()
    if not shutil.which(options.shingle):
        parser.error(f"{options.shingle} is not a command; build it with ./dev build")
    return options


def main() -> None:
    options = parse()
    posteriors = choose(options.checkout, options.names, options.extra)
    options.out.mkdir(parents=True, exist_ok=True)
    print_row("Posterior", "Status", "Seconds", "Calls", r"Largest \|z\|", "Ratio to nutpie")
    print_row(*["---"] * 6)
    rows = []
    for posterior in posteriors:
        rows.append(row := study(posterior, options))
        figures = ((row.seconds, ".1f"), (row.calls, ","), (row.z, ".1f"), (row.ratio, ".2f"))
        cells = ("" if value is None else format(value, style) for value, style in figures)
        print_row(row.name, row.status, *cells)
    if options.only != "nutpie":
        summarise(rows, posteriors)


if __name__ == "__main__":
    main()
