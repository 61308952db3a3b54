"""The error in mode weights at equal cost, against independent NUTS chains, emcee and dynesty.

Each target is a mixture of normals. All start within [-15, 15], and get about the evaluations that
shingle took, its search included. A cell is the median over the seeds of the largest error.
"""

import json
from collections.abc import Callable

import dynesty
import emcee
import jax
import jax.numpy as jnp
import numpy as np
from common import Array, print_row, shingle
from numpyro.infer.hmc import hmc
from scipy import stats

REACH = 15
SEEDS = range(1, 4)
CHAINS = 64


class Target:
    """The modes are evenly spaced along x[1], so walls across it tell them apart."""

    def __init__(self, weights: list[float], dimension: int) -> None:
        rng = np.random.default_rng(dimension)
        self.weights = np.array(weights)
        self.dimension = dimension
        self.means = rng.uniform(-5, 5, (len(weights), dimension))
        self.means[:, 0] = np.linspace(-11, 11, len(weights))
        self.walls = (self.means[1:, 0] + self.means[:-1, 0]) / 2
        turns = stats.ortho_group.rvs(dimension, len(weights), random_state=rng)
        self.whiteners = turns * rng.uniform(1, 2, (len(weights), dimension, 1))
        self.log_heights = np.log(weights) + np.linalg.slogdet(self.whiteners)[1]

    def log_terms(self, x: Array) -> Array:
        gaps = self.whiteners @ (x[..., None, :] - self.means)[..., None]
        terms: Array = self.log_heights - (gaps**2).sum(axis=(-2, -1)) / 2
        return terms

    def log_density(self, x: Array) -> Array:
        return np.asarray(np.logaddexp.reduce(self.log_terms(x), axis=-1))

    def shares(self, points: Array, weights: Array | None = None) -> Array:
        totals = np.bincount(np.digitize(points[:, 0], self.walls), weights, len(self.weights))
        return np.asarray(totals / totals.sum())

    def starts(self, count: int, seed: int) -> Array:
        return np.random.default_rng(seed).uniform(-REACH, REACH, (count, self.dimension))


Outcome = tuple[Array, int]


def by_shingle(target: Target, seed: int) -> Outcome:
    covariances = np.linalg.inv(target.whiteners.transpose(0, 2, 1) @ target.whiteners)
    config = {"weights": target.weights, "means": target.means, "covariances": covariances}
    events = [f"x[1]<{wall:g}" for wall in target.walls]
    run = shingle(
        *("mixture", "--config", json.dumps(config, default=np.ndarray.tolist), "--cover", "modes"),
        *(f"--init=-{REACH}:{REACH}", "--seed", seed, *(f"--prob={event}" for event in events)),
    )
    below = run.field("mean", [f"P({event})" for event in events])
    return np.diff([0, *below, 1]), run.summary["counters"]["evaluations"]


def by_nuts(target: Target, seed: int, budget: int) -> Outcome:
    start, step = hmc(lambda x: -jax.nn.logsumexp(target.log_terms(x)))

    def chain(x: Array, key: Array) -> tuple[Array, Array]:
        def advance(state: object, _: None) -> tuple[object, tuple[Array, Array]]:
            moved = step(state)
            return moved, (moved.z, moved.num_steps)

        first = start(x, num_warmup=100, rng_key=key)
        points, costs = jax.lax.scan(advance, first, length=budget // CHAINS // 2)[1]
        return points, jnp.cumsum(costs)

    keys = jax.random.split(jax.random.key(seed), CHAINS)
    points, spent = jax.device_get(jax.jit(jax.vmap(chain))(target.starts(CHAINS, seed), keys))
    affordable = spent <= budget / CHAINS
    # Each chain counts once, by where its share of the budget leaves it.
    last = affordable.sum(axis=1) - 1
    return target.shares(points[range(CHAINS), last]), int(spent[range(CHAINS), last].sum())


def by_emcee(target: Target, seed: int, budget: int) -> Outcome:
    # Differential evolution at full stride can jump between modes, which the default move cannot.
    moves = [(emcee.moves.DEMove(), 0.8), (emcee.moves.DEMove(gamma0=1), 0.2)]
    walkers = 2 * CHAINS
    sampler = emcee.EnsembleSampler(
        walkers, target.dimension, target.log_density, moves=moves, vectorize=True
    )
    state = emcee.State(
        target.starts(walkers, seed), random_state=np.random.RandomState(seed).get_state()
    )
    steps = budget // walkers
    sampler.run_mcmc(state, steps)
    return target.shares(sampler.get_chain(discard=steps // 2, flat=True)), steps * walkers


def by_dynesty(target: Target, seed: int, budget: int) -> Outcome:
    def run(live: int) -> Outcome:
        sampler = dynesty.NestedSampler(
            lambda x: float(target.log_density(x)),
            lambda unit: REACH * (2 * unit - 1),
            target.dimension,
            nlive=live,
            bootstrap=0,  # as it advises when it meets these targets
            rstate=np.random.default_rng(seed),
        )
        sampler.run_nested(print_progress=False)
        results = sampler.results
        return target.shares(results.samples, results.importance_weights()), int(sum(results.ncall))

    # The live points set its cost, so a run that is not counted finds how many are affordable.
    trial = 10 * target.dimension + 50
    return run(trial * budget // run(trial)[1])


def cell(target: Target, outcomes: list[Outcome]) -> str:
    errors = [np.abs(shares - target.weights).max() for shares, _ in outcomes]
    return f"{np.median(errors):.4f} ({np.mean([cost for _, cost in outcomes]) / 1000:.0f}k)"


def main() -> None:
    peers: dict[str, Callable[[Target, int, int], Outcome]] = {
        "NUTS chains": by_nuts,
        "emcee": by_emcee,
        "dynesty": by_dynesty,
    }
    print_row("Target", "shingle", *peers)
    for weights, dimension in [([0.8, 0.2], 2), ([0.6, 0.3, 0.1], 6), ([0.6, 0.3, 0.1], 16)]:
        target = Target(weights, dimension)
        ours = [by_shingle(target, seed) for seed in SEEDS]
        budget = int(np.mean([cost for _, cost in ours]))
        theirs = [[peer(target, seed, budget) for seed in SEEDS] for peer in peers.values()]
        title = f"{len(weights)} modes, {dimension} dimensions"
        print_row(title, *(cell(target, outcomes) for outcomes in [ours, *theirs]))


if __name__ == "__main__":
    main()
