"""A streaming logistic regression on simulated rows, against IBIS from the package `particles`.

Both start on 200 rows and take 100 batches of 20. The error is the root mean square, over seeds,
batches and coefficients, in posterior standard deviations; the truth is from importance sampling.
IBIS's time is scaled to the number of particles that would give shingle's error.
"""

import json
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import particles
from common import BUILD, Array, children_seconds, keep_to_one_core, print_row
from particles import distributions, smc_samplers
from scipy import special, stats

FIRST, EVERY, ROWS, WIDTH = 200, 20, 2200, 5
ENDS = range(FIRST, ROWS + 1, EVERY)
PRIOR_SD = 2.5
SEEDS = range(1, 5)


def simulate() -> Array:
    """Each row's covariates times the sign of its response, which is all the likelihood needs."""
    rng = np.random.default_rng(1)
    covariates = np.column_stack([np.ones(ROWS), rng.standard_normal((ROWS, WIDTH - 1))])
    chances = special.expit(covariates @ [-0.5, 1, -1, 0.5, 0])
    return np.asarray(covariates * np.where(rng.random(ROWS) < chances, 1, -1)[:, None])


def log_likelihood(rows: Array, points: Array) -> Array:
    return np.asarray(-np.log1p(np.exp(-points @ rows.T)).sum(axis=1))


def exact_moments(rows: Array) -> tuple[Array, Array]:
    """From pairs mirrored about the mode, which cancel the error of a mean to first order."""
    mode = np.zeros(WIDTH)
    for _ in range(12):
        misses = special.expit(-rows @ mode)
        curvature = (rows.T * misses * (1 - misses)) @ rows + np.eye(WIDTH) / PRIOR_SD**2
        mode += np.linalg.solve(curvature, rows.T @ misses - mode / PRIOR_SD**2)
    proposal = stats.multivariate_t(mode, np.linalg.inv(curvature), df=20, seed=len(rows))
    half = proposal.rvs(10000)
    points = np.vstack([half, 2 * mode - half])
    prior = -(points**2).sum(axis=1) / (2 * PRIOR_SD**2)
    weights = special.softmax(log_likelihood(rows, points) + prior - proposal.logpdf(points))
    mean = weights @ points
    return mean, np.sqrt(weights @ (points - mean) ** 2)


def by_shingle(rows: Array, seed: int) -> tuple[Array, float]:
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "rows.csv")
        heading = ",".join(f"c{i + 1}" for i in range(WIDTH))
        np.savetxt(table, rows, delimiter=",", header=heading, comments="")
        command = [BUILD / "bin/shingle-streaming", table, FIRST, EVERY, seed]
        before = children_seconds()
        lines = subprocess.check_output([str(word) for word in command]).splitlines()
        return np.array([json.loads(line) for line in lines]), children_seconds() - before


class Batches(smc_samplers.StaticModel):  # type: ignore[misc]
    def logpyt(self, theta: Array, t: int) -> Array:
        return log_likelihood(self.data[t], theta["b"])


def by_ibis(rows: Array, seed: int) -> tuple[Array, float]:
    np.random.seed(seed)  # the package draws from NumPy's global generator
    prior = distributions.StructDist({"b": distributions.MvNormal(cov=PRIOR_SD**2 * np.eye(WIDTH))})
    # The first rows go in two at a time, or the prior's draws would all but one lose their weight.
    early = np.split(rows[:FIRST], FIRST // 2)
    model = Batches(data=early + np.split(rows[FIRST:], len(ENDS) - 1), prior=prior)
    began = time.process_time()
    smc = particles.SMC(fk=smc_samplers.IBIS(model, len_chain=20), N=1000, collect="off")
    means = [smc.W @ smc.X.theta["b"] for _ in smc]
    return np.array(means[len(early) - 1 :]), time.process_time() - began


def main() -> None:
    keep_to_one_core()
    rows = simulate()
    means, sds = np.array([exact_moments(rows[:end]) for end in ENDS]).transpose(1, 0, 2)
    by_ibis(rows, 0)  # compiles its resampler
    print_row("Sampler", "Processor seconds", "Error", "Times shingle's, at equal error")
    costs = []
    for name, sampler in {"shingle": by_shingle, "IBIS": by_ibis}.items():
        estimates, seconds = zip(*(sampler(rows, seed) for seed in SEEDS), strict=True)
        error = np.sqrt(np.mean(((np.array(estimates) - means) / sds) ** 2))
        costs.append(np.mean(seconds) * error**2)
        print_row(name, f"{np.mean(seconds):.2f}", f"{error:.4f}", f"{costs[-1] / costs[0]:.1f}")


if __name__ == "__main__":
    main()
