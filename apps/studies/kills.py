#!/usr/bin/env python3
"""Kills runs of every kind at random moments, and checks that each ends with the same bits.

Usage: kills.py [KILLS [SEED [KIND...]]], after `./dev test`. Each kill hits a random rank, and the
run goes on with another number of ranks.
"""

import json
import os
import random
import shlex
import shutil
import signal
import sqlite3
import subprocess
import sys
import tempfile
import time
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
SHINGLE = BUILD / "bin/shingle"
ENVIRONMENT = os.environ | {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_pml": "ob1",
    "PYTHONPATH": str(BUILD / "python"),
    "CMDSTAN": os.environ.get("CMDSTAN", str(BUILD / "cmdstan/bin/cmdstan")),
    "SHINGLE_CACHE_DIR": str(BUILD / "stan-cache"),
}
OFTEN = "--checkpoint-every 0.02 --quiet"

FILES = {
    "y.csv": "y\n" + "1\n-1\n" * 30,
    "1.json": '{"y": [1, 2], "columns": 2}',
    "2.json": '{"y": [1, 2, 0, 3, 4], "columns": 2}',
    "3.json": '{"y": [1, 2, 0, 3, 4, 1], "columns": 3}',
    "8.json": '{"N": 8, "y": [1, 2, 1, 3, 2, 4, 3, 3], "step": 0.5, "noise": 1}',
    "9.json": '{"N": 9, "y": [1, 2, 1, 3, 2, 4, 3, 3, 5], "step": 0.5, "noise": 1}',
    "fit.py": """import shingle
shingle.run(lambda x: -(x[0] ** 2 + (x[1] - x[0] ** 2) ** 2) / 2, parameters={"a": None, "b": None},
            seed=1, out="run", resume=True, checkpoint_every=0.02, quiet=True)
""",
}


@dataclass(frozen=True)
class Kind:
    command: str
    #: The run that it starts from: a command that makes it, or a stored one.
    start: str | Path | None = None
    most_ranks: int = 3


def new(job: str) -> Kind:
    return Kind(f"{SHINGLE} run {job} --seed 1 --out run --resume {OFTEN}")


def migrated(name: str, options: str) -> Kind:
    stored = ROOT / f"tests/store/stored/format1-{name}.sqlite"
    return Kind(f"{SHINGLE} update run {options} {OFTEN}", stored)


KINDS = {
    "plain": new("gamma --accuracy 0.004"),
    "replay": new("football --example --from 2024-09-01"),
    "update": Kind(
        f"{SHINGLE} update run --until 2024-11-01 --every 28d {OFTEN}",
        f"{SHINGLE} run football --example --until 2024-04-01 --seed 1 --out run",
    ),
    "growth": new(f"{BUILD}/lib/stan_like.so --data 1.json 2.json 3.json --accuracy 0.01"),
    "dealt": new("gamma --cover x[1]=0:6,5:10,9:inf --bridge --chains 24 --accuracy 0.008"),
    "mended": new("gamma --cover x[1]=0:3.55,3.45:16,15.9:inf --accuracy 0.005"),
    "quantiles": new("gamma --cover quantiles:3 --accuracy 0.008"),
    "windows": new("gamma --prob x[1]>15 --relative-accuracy 0.1 --cover tail --kernel nuts"),
    "rare": new("gamma --prob x[1]>20 --relative-accuracy 0.05"),
    "temperature": new("gamma --cover temperature --accuracy 0.008"),
    "modes": new(
        f"{BUILD}/lib/periodic.so --data {ROOT}/apps/examples/periodic-simulated.csv --from 70 "
        "--every 10 --cover modes --accuracy 0.01"
    ),
    "particles": new("volatility --example --until 2024-02-01 --from 25 --every 3 --accuracy 0.03"),
    "fitted": new(f"{BUILD}/lib/logged.so --config '{{\"pause\": 0.0001}}'"),
    "emulated": new(f"{BUILD}/lib/logged.so --config '{{\"pause\": 0.0005}}' --max-calls 3000"),
    "isolated": new(f'{BUILD}/lib/faulty.so --config \'{{"crash": 1, "above": 4.5}}\' --isolate'),
    "wide": new(
        f"{BUILD}/lib/pointwise.so --data y.csv --config '{{\"count\": 4200}}' --accuracy 0.05"
    ),
    "stan": new(f"{ROOT}/tests/fixtures/level.stan --data 8.json 9.json"),
    "python": Kind(f"{BUILD}/python-env/bin/python fit.py", most_ranks=1),
    "migrated-plain": migrated("plain", "--accuracy 0.005"),
    "migrated-cover": migrated("cover", "--accuracy 0.01"),
    "migrated-modes": migrated("modes", "--accuracy 0.01"),
    "migrated-warm-up": migrated("warm-up", "--thin 20"),
    "migrated-football": migrated("football", "--until none --accuracy 0.01"),
}


def outcome(run: Path) -> tuple[object, str, int]:
    """The summary without its timing, the history, and a checksum of the draws."""
    summary = json.loads((run / "summary.json").read_text())
    del summary["timing"]
    with closing(sqlite3.connect(run / "run.sqlite")) as store:
        sums = store.execute("SELECT checksum % 4294967296 FROM draws ORDER BY key").fetchall()
    return summary, (run / "history.jsonl").read_text(), zlib.crc32(repr(sums).encode())


def launch(command: str, ranks: int, folder: Path) -> subprocess.Popen[str]:
    launcher = f"mpirun --timeout 600 --oversubscribe --bind-to none -n {ranks} " * (ranks > 1)
    with (folder / "errors.txt").open("w") as errors:
        return subprocess.Popen(
            shlex.split(launcher + command),
            cwd=folder,
            env=ENVIRONMENT,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=errors,
            text=True,
        )


def kill_a_rank(process: subprocess.Popen[str], ranks: int, chance: random.Random) -> None:
    with suppress(FileNotFoundError, ProcessLookupError, IndexError):
        children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        os.kill(int(chance.choice(children)) if ranks > 1 else process.pid, signal.SIGKILL)


def finish(kind: Kind, folder: Path, seconds: float, kills: int, chance: random.Random) -> int:
    """Brings one run to its end through at most so many kills, and says how many it took."""
    for landed in range(kills + 1):
        ranks = chance.choice([1, 1, 2, 3] if kind.most_ranks > 1 else [1])
        process = launch(kind.command, ranks, folder)
        # The start of a launcher or of Python is not what is studied.
        slow_start = ranks > 1 or not kind.command.startswith(str(SHINGLE))
        while slow_start and process.poll() is None and not is_claimed(folder, process):
            time.sleep(0.005)
        with suppress(subprocess.TimeoutExpired):
            process.wait(chance.uniform(0, 0.7 * seconds) if landed < kills else None)
        if process.poll() is None:
            kill_a_rank(process, ranks, chance)
        code = process.wait()
        if code == 0:
            return landed
        if code not in (-signal.SIGKILL, 128 + signal.SIGKILL):
            raise RuntimeError(f"exit {code}: {(folder / 'errors.txt').read_text()}")
    raise RuntimeError("a run that was left alone was killed")


def is_claimed(folder: Path, launcher: subprocess.Popen[str]) -> bool:
    with suppress(FileNotFoundError, IndexError):
        ranks = Path(f"/proc/{launcher.pid}/task/{launcher.pid}/children").read_text().split()
        return (folder / "run/run.owner").read_text().split()[2] in [*ranks, str(launcher.pid)]
    return False


def study(name: str, kills: int, seed: int) -> bool:
    kind, chance = KINDS[name], random.Random(f"{name} {seed}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        run, first = folder / "run", folder / "first"
        for file, text in FILES.items():
            (folder / file).write_text(text)
        run.mkdir()
        if isinstance(kind.start, Path):
            shutil.copy(kind.start, run / "run.sqlite")
        elif kind.start:
            finish(Kind(kind.start, most_ranks=1), folder, 0, 0, chance)
        shutil.copytree(run, first)

        finish(Kind(kind.command, most_ranks=1), folder, 0, 0, chance)
        undisturbed = outcome(run)
        seconds = json.loads((run / "summary.json").read_text())["timing"]["wall_seconds"] + 0.1
        landed = runs = differing = 0
        while landed < kills:
            shutil.rmtree(run)
            shutil.copytree(first, run)
            landed += finish(kind, folder, seconds, kills - landed, chance)
            runs += 1
            differing += outcome(run) != undisturbed
    print(f"{name:18} {landed:5} kills in {runs:3} runs, of which {differing} differ", flush=True)
    return differing == 0


def main(kills: str = "1000", seed: str = "1", *chosen: str) -> int:
    names = chosen or list(KINDS)
    each = -(-int(kills) // len(names))
    # A launcher idles for two seconds after each kill.
    with ThreadPoolExecutor(3 * (os.cpu_count() or 1)) as pool:
        return 0 if all(list(pool.map(lambda name: study(name, each, int(seed)), names))) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
