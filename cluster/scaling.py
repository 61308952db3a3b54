"""Strong and weak scaling of a rolling run, a cover and particle MCMC. Writes scaling.json and
scaling.png. Weak scaling tightens the bound with the root of the ranks, to keep each as busy.
"""

import argparse
import json
import shlex
import subprocess
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import mean

from matplotlib.figure import Figure

ROOT = Path(__file__).resolve().parents[1]
SCALINGS = ["weak", "strong"]
PHASES = ["sampling", "reweighting", "summarising", "message", "waiting", "coordinator"]
NORMAL = '{"weights": [1], "means": [[0, 0]], "covariances": [[[1, 0], [0, 1]]]}'

# Each workload's bound suits the most ranks named beside them.
REAL_RANKS = 2
REAL = {
    "rolling": (0.004, "football --example"),
    "cover": (
        0.02,
        "mixture --prob x[1]>5 --cover tail --kernel nuts --accuracy 1 --config "
        + shlex.quote(NORMAL),
    ),
    "particles": (0.005, "volatility --example"),
}
SIMULATED_RANKS = 256
SIMULATED = {"rolling": 0.0005, "cover": 0.002, "particles": 0.0012}

Timing = dict[str, float]
Runner = Callable[[str, int, float, int], Timing]


@dataclass(frozen=True)
class Point:
    workload: str
    scaling: str
    ranks: int
    seconds: float
    efficiency: float
    shares: Timing


def timing_of(summary: str) -> Timing:
    result = json.loads(summary)
    if result["status"] != "met":
        raise RuntimeError(f"a run did not meet its bound: {result['warnings']}")
    return dict(result["timing"])


def on_real_cores(launcher: str, scratch: Path) -> Runner:
    def run(workload: str, ranks: int, looser: float, seed: int) -> Timing:
        bound, arguments = REAL[workload]
        option = "--relative-accuracy" if workload == "cover" else "--accuracy"
        with tempfile.TemporaryDirectory(dir=scratch) as folder:
            command = [*shlex.split(launcher), "-n", ranks, ROOT / "build/bin/shingle", "run"]
            command += [*shlex.split(arguments), option, bound * looser, "--seed", seed]
            words = [str(word) for word in [*command, "--quiet", "--out", folder]]
            subprocess.run(words, check=True, stdout=subprocess.DEVNULL)
            return timing_of(Path(folder, "summary.json").read_text())

    return run


def beside_copies(run: Runner, cores: int) -> Runner:
    """Fills the cores with copies of a smaller run, since busy cores slow each other down."""

    def crowded(workload: str, ranks: int, looser: float, seed: int) -> Timing:
        copies = range(cores // ranks)
        with ThreadPoolExecutor(len(copies)) as pool:
            timings = list(pool.map(lambda _: run(workload, ranks, looser, seed), copies))
        return {key: mean(timing[key] for timing in timings) for key in timings[0]}

    return crowded


def simulate(ranks: int, *arguments: object) -> str:
    # The engine's own work is timed as it runs, and charged at this machine's speed.
    settings = ["smpi/host-speed:1Gf", "smpi/privatization:no", "smpi/iprobe:2e-6"]
    command = ["smpirun", "-np", ranks, "-platform", ROOT / "cluster/simulated/platform.xml"]
    command += [*(f"--cfg={setting}" for setting in settings), "--log=root.thres:error"]
    words = [str(word) for word in [*command, ROOT / "build/simulated/workloads", *arguments]]
    return subprocess.check_output(words, text=True, cwd=ROOT / "build/simulated")


def simulated(workload: str, ranks: int, looser: float, seed: int) -> Timing:
    return timing_of(simulate(ranks, workload, SIMULATED[workload] * looser, seed))


def shares_of(timings: list[Timing]) -> Timing:
    def share(timing: Timing, phase: str) -> float:
        # All ranks wait while the coordinator works, so its time counts for each.
        ranks = 1 if phase == "coordinator" else timing["ranks"]
        return timing.get(f"{phase}_seconds", 0) / ranks / timing["wall_seconds"]

    return {phase: mean(share(timing, phase) for timing in timings) for phase in PHASES}


def measure(run: Runner, workload: str, given: argparse.Namespace) -> list[Point]:
    counts: list[int] = given.ranks
    suited = SIMULATED_RANKS if given.simulated else max(REAL_RANKS, *counts)
    done: dict[tuple[int, float], list[Timing]] = {}
    points = []
    for scaling in given.scalings:
        for ranks in counts:
            looser = 1 if scaling == "strong" else (suited / ranks) ** 0.5
            if (ranks, looser) not in done:
                done[ranks, looser] = [
                    run(workload, ranks, looser, s + 1) for s in range(given.seeds)
                ]
            timings = done[ranks, looser]
            seconds = mean(timing["wall_seconds"] for timing in timings)
            cost = seconds * ranks * looser**2
            if ranks == counts[0]:
                first_cost = cost
            point = Point(workload, scaling, ranks, seconds, first_cost / cost, shares_of(timings))
            split = ", ".join(f"{phase} {share:.1%}" for phase, share in point.shares.items())
            print(
                f"{workload} {scaling} {ranks}: {seconds:.1f} s, {point.efficiency:.1%} ({split})"
            )
            points.append(point)
    return points


def plot(points: list[Point], title: str, path: Path) -> None:
    workloads = list(dict.fromkeys(point.workload for point in points))
    figure = Figure(figsize=(4 * len(workloads), 6), layout="constrained")
    figure.suptitle(title)
    panels = figure.subplots(2, len(workloads), sharey="row", squeeze=False)
    for workload, (top, bottom) in zip(workloads, panels.T, strict=True):
        for scaling in dict.fromkeys(point.scaling for point in points):
            line = [p for p in points if (p.workload, p.scaling) == (workload, scaling)]
            labels = [str(point.ranks) for point in line]
            top.plot(labels, [point.efficiency for point in line], "o-", label=scaling)
        top.set(title=workload, ylim=(0, 1.1 * max(point.efficiency for point in points)))
        for k, phase in enumerate(PHASES):
            under = [sum(point.shares[other] for other in PHASES[:k]) for point in line]
            bottom.bar(labels, [point.shares[phase] for point in line], bottom=under, label=phase)
        bottom.set(xlabel="ranks")
    for panel, label in zip(
        panels[:, 0], ["efficiency", f"share of time ({scaling})"], strict=True
    ):
        panel.set(ylabel=label)
        panel.legend(loc="lower left")
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="the folder for the results")
    parser.add_argument(
        "--ranks", type=int, nargs="+", default=[1, 2], help="the first is the base"
    )
    parser.add_argument("--launcher", default="mpirun", help="such as 'srun --mpi=pmix'")
    parser.add_argument("--simulated", action="store_true", help="run under SimGrid")
    parser.add_argument(
        "--crowded",
        action="store_true",
        help="keep all cores busy with copies; the launcher must not bind them to one",
    )
    parser.add_argument("--workloads", nargs="+", choices=list(REAL), default=list(REAL))
    parser.add_argument("--scalings", nargs="+", choices=SCALINGS, default=SCALINGS)
    parser.add_argument("--seeds", type=int, default=3)
    given = parser.parse_args()
    given.out.mkdir(parents=True, exist_ok=True)

    run = simulated if given.simulated else on_real_cores(given.launcher, given.out)
    if given.crowded:
        run = beside_copies(run, max(given.ranks))
    points = [point for workload in given.workloads for point in measure(run, workload, given)]
    results = {"simulated": given.simulated, "points": [asdict(point) for point in points]}
    (given.out / "scaling.json").write_text(json.dumps(results, indent=1) + "\n")
    title = "Simulated, with a density that costs 1 ms" if given.simulated else "On real cores"
    plot(points, title, given.out / "scaling.png")


if __name__ == "__main__":
    main()
