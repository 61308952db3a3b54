"""The volatility model's filter against the package `particles`, and its sampler against NUTS on
the whole hidden path. Usage: volatility.py PRICE_FILE, with a column "Adj Close".
"""

import csv
import json
import subprocess
import sys
import time
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import particles
from common import BUILD, Array, keep_to_one_core, print_row, shingle
from numpyro.diagnostics import effective_sample_size
from numpyro.infer import MCMC, NUTS, init_to_median

NAMES = ["phi", "beta", "rho", "sigma"]
PHI, BETA, RHO, SIGMA = 0.85, 0.0125, -0.6, 0.35
PARTICLES = 512


class Bootstrap(particles.FeynmanKac):  # type: ignore[misc]
    """The package's lowest level, which spares it a distribution object at every step."""

    def __init__(self, returns: Array, rng: np.random.Generator) -> None:
        super().__init__(len(returns))
        self.returns = returns
        self.rng = rng

    def M0(self, count: int) -> Array:
        return self.M(0, SIGMA / np.sqrt(1 - PHI**2) * self.rng.standard_normal(count))

    def M(self, _t: int, before: Array) -> Array:
        self.shocks = self.rng.standard_normal(len(before))
        return np.asarray(PHI * before + SIGMA * self.shocks)

    def logG(self, t: int, _before: Array, states: Array) -> Array:
        surprise = self.returns[t] / BETA * np.exp(-states / 2) - RHO * self.shocks
        constant = np.log(2 * np.pi * BETA**2 * (1 - RHO**2))
        return np.asarray(-(surprise**2 / (1 - RHO**2) + states + constant) / 2)


def compare_filters(path: Path, returns: Array) -> None:
    rng = np.random.default_rng(1)

    def run() -> float:
        smc = particles.SMC(fk=Bootstrap(returns, rng), N=PARTICLES, collect="off")
        smc.run()
        return float(smc.logLt)

    run()  # compiles its resampler
    began = time.process_time()
    estimates = [run() for _ in range(200)]
    each = 1e9 * (time.process_time() - began) / (len(estimates) * len(returns) * PARTICLES)
    command = [BUILD / "bin/shingle-filter-speed", path, PARTICLES, PHI, BETA, RHO, SIGMA]
    rows = json.loads(subprocess.check_output([str(word) for word in command]))
    rows["particles"] = [each, np.mean(estimates), np.var(estimates, ddof=1)]
    print_row("Filter", "ns a particle and day", "Times guided", "Mean log-likelihood", "Variance")
    for name, (cost, mean, variance) in rows.items():
        ratio = cost / rows["guided"][0]
        print_row(name, f"{cost:.2f}", f"{ratio:.1f}", f"{mean:.2f}", f"{variance:.3f}")


def whole_path(returns: Array) -> None:
    phi = numpyro.sample("phi", dist.Uniform(0, 1))
    beta = numpyro.sample("beta", dist.LogNormal(np.log(0.01), 2))
    rho = numpyro.sample("rho", dist.Uniform(-1, 1))
    sigma = numpyro.sample("sigma", dist.TruncatedNormal(0, 1, low=0, high=3))
    first = sigma / jnp.sqrt(1 - phi**2) * numpyro.sample("first", dist.Normal())
    shocks = numpyro.sample("shocks", dist.Normal().expand([len(returns)]))
    states = jax.lax.scan(lambda x, w: (phi * x + sigma * w,) * 2, first, shocks)[1]
    scale = beta * jnp.exp(states / 2)
    law = dist.Normal(scale * rho * shocks, scale * jnp.sqrt(1 - rho**2))
    numpyro.sample("returns", law, obs=returns)


def compare_samplers(path: Path, returns: Array) -> None:
    def report(name: str, means: Array, sizes: Array, seconds: float) -> None:
        print_row(name, *(f"{mean:.4g}" for mean in means), f"{sizes.min() / seconds:.0f}")

    print_row("Sampler", *NAMES, "Least effective samples a second")
    ours = shingle("volatility", "--data", path, "--seed", 1)
    report("shingle", ours.field("mean", NAMES), ours.field("ess", NAMES), ours.seconds)

    kernel = NUTS(whole_path, init_strategy=init_to_median)
    mcmc = MCMC(kernel, num_warmup=1000, num_samples=20000, progress_bar=False)
    mcmc.warmup(jax.random.key(1), returns)

    def step(state: object, _: None) -> tuple[object, Array]:
        moved = kernel.sample(state, (returns,), {})
        values = kernel.postprocess_fn((returns,), {})(moved.z)
        return moved, jnp.stack([values[name] for name in NAMES])

    sample = jax.jit(lambda state: jax.lax.scan(step, state, length=mcmc.num_samples)[1])
    compiled = sample.lower(mcmc.post_warmup_state).compile()
    began = time.process_time()
    draws = np.asarray(compiled(mcmc.post_warmup_state))
    seconds = time.process_time() - began
    report("NumPyro's NUTS", draws.mean(axis=0), effective_sample_size(draws[None]), seconds)


def main(path: Path) -> None:
    keep_to_one_core()
    with path.open() as file:
        returns = np.diff(np.log([float(row["Adj Close"]) for row in csv.DictReader(file)]))
    compare_filters(path, returns)
    compare_samplers(path, returns)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
