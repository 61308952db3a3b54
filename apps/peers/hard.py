"""How often dynesty, nautilus and pocoMC are confidently wrong on `shingle-hard random`'s targets.

Usage: hard.py FOLDER PEER SEED... Each run is kept in FOLDER. The peers have their
defaults, and are told which parameters are angles. A run is wrong if a mean or log Z is over 4.5 of
its own errors off.
"""

import json
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
from common import BUILD, Array, print_row
from costly_peers import UnfinishedError
from scipy import stats

ERRORS_IF_WRONG = 4.5
# Of the processor, for one run.
MOST_SECONDS = 300
# A peer needs a proper prior. This is the scale over which shingle searches a range with no bounds.
SCALE_ON_LINE = 20


class Target:
    """The density is shingle-hard's own, which answers through a pipe."""

    def __init__(self, server: subprocess.Popen[bytes]) -> None:
        assert server.stdin is not None
        assert server.stdout is not None
        self.questions, self.answers = server.stdin, server.stdout
        self.about = json.loads(self.answers.readline())
        self.dimension = len(self.about["means"])
        self.periodic = self.about["periodic"] or None
        lower, upper = np.array(self.about["ranges"], dtype=float).T
        self.priors = [
            stats.uniform(a, b - a) if np.isfinite(a) else stats.cauchy(0, SCALE_ON_LINE)
            for a, b in zip(lower, upper, strict=True)
        ]
        self.lower, self.widths = lower, upper - lower
        self.calls = 0
        self.deadline = time.process_time() + MOST_SECONDS

    def from_cube(self, shares: Array) -> Array:
        on_line = SCALE_ON_LINE * np.tan(np.pi * (shares - 0.5))
        return np.where(np.isfinite(self.lower), self.lower + shares * self.widths, on_line)

    def log_likelihood(self, point: Array) -> float:
        if time.process_time() > self.deadline:
            raise UnfinishedError
        self.calls += 1
        self.questions.write(point.astype(float).tobytes())
        self.questions.flush()
        on_line = np.pi * SCALE_ON_LINE * (1 + (point / SCALE_ON_LINE) ** 2)
        volume = np.log(np.where(np.isfinite(self.lower), self.widths, on_line)).sum()
        return float(np.fmax(np.frombuffer(self.answers.read(8))[0] + volume, -1e300))


@dataclass(frozen=True)
class Fit:
    points: Array
    weights: Array
    log_evidence: float
    error: float
    # The errors of the means, if the peer gives any. Else they go by the effective size.
    errors: Array | None = None


def effective_size(weights: Array) -> float:
    return float(weights.sum() ** 2 / np.square(weights).sum())


def run_dynesty(target: Target, seed: int) -> Fit:
    import dynesty
    from dynesty.utils import resample_run

    rng = np.random.default_rng(seed)
    sampler = dynesty.DynamicNestedSampler(
        target.log_likelihood,
        target.from_cube,
        target.dimension,
        periodic=target.periodic,
        rstate=rng,
    )
    sampler.run_nested(print_progress=False)
    found = sampler.results
    # Its manual gets a mean's error by resampling the run's strands.
    repeats = [resample_run(found, rng) for _ in range(30)]
    means = [np.average(each.samples, 0, each.importance_weights()) for each in repeats]
    weights = found.importance_weights()
    return Fit(found.samples, weights, found.logz[-1], found.logzerr[-1], np.std(means, 0, ddof=1))


def run_nautilus(target: Target, seed: int) -> Fit:
    import nautilus

    sampler = nautilus.Sampler(
        target.from_cube,
        target.log_likelihood,
        target.dimension,
        periodic=target.periodic and np.array(target.periodic),
        seed=seed,
    )
    sampler.run()
    points, log_weights, _ = sampler.posterior()
    return Fit(points, np.exp(log_weights), sampler.log_z, sampler.n_eff**-0.5)


def run_pocomc(target: Target, seed: int) -> Fit:
    import pocomc

    prior = pocomc.Prior(target.priors)
    sampler = pocomc.Sampler(
        prior, target.log_likelihood, periodic=target.periodic, random_state=seed
    )
    sampler.run(progress=False)
    points, weights, *_ = sampler.posterior()
    return Fit(points, weights, *sampler.evidence())


PEERS: dict[str, Callable[[Target, int], Fit]] = {
    "dynesty": run_dynesty,
    "nautilus": run_nautilus,
    "pocoMC": run_pocomc,
}


@dataclass(frozen=True)
class Outcome:
    kind: str
    calls: int
    # The most errors by which a mean, and log Z, are off. None if the run gave no answer.
    misses: tuple[float, float] | None


def misses_of(fit: Fit, target: Target) -> tuple[float, float]:
    means = np.average(fit.points, 0, fit.weights)
    variances = np.average((fit.points - means) ** 2, 0, fit.weights)
    errors = np.sqrt(variances / effective_size(fit.weights)) if fit.errors is None else fit.errors
    return (
        float(np.max(np.abs(means - target.about["means"]) / errors)),
        float(abs(fit.log_evidence - target.about["log_evidence"]) / fit.error),
    )


def outcome_of(peer: str, seed: int) -> Outcome:
    command = [str(BUILD / "bin/shingle-hard"), "serve", str(seed)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        target = Target(server)
        try:
            misses = misses_of(PEERS[peer](target, seed), target)
        except UnfinishedError:
            misses = None
        return Outcome(target.about["kind"], target.calls, misses)


def kept_outcome(folder: Path, peer: str, seed: int) -> Outcome:
    kept = folder / f"{peer}-{seed}.json"
    if not kept.exists():
        kept.write_text(json.dumps(asdict(outcome_of(peer, seed))))
    return Outcome(**json.loads(kept.read_text()))


def main() -> None:
    warnings.simplefilter("ignore")
    folder, peer = Path(sys.argv[1]), sys.argv[2]
    folder.mkdir(parents=True, exist_ok=True)
    outcomes = [kept_outcome(folder, peer, int(seed)) for seed in sys.argv[3:]]
    print_row("Target", "Runs", "Finished", "Wrong", "Wrong in a mean", "Median calls")
    print_row(*["---"] * 6)
    for kind in sorted({outcome.kind for outcome in outcomes}):
        runs = [outcome for outcome in outcomes if outcome.kind == kind]
        misses = [run.misses for run in runs if run.misses]
        print_row(
            kind,
            len(runs),
            len(misses),
            sum(max(each) > ERRORS_IF_WRONG for each in misses),
            sum(each[0] > ERRORS_IF_WRONG for each in misses),
            f"{np.median([run.calls for run in runs]):,.0f}",
        )


if __name__ == "__main__":
    main()
