"""One run of shingle or of a peer on a target of emulated.py, with its calls counted."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from common import Array
from emulated_targets import DARCY_NOISE, Target, darcy_data
from scipy import optimize, special, stats

import shingle

# Of the processor. GPry is then stopped, and judged by what it has.
GPRY_SECONDS = 60


@dataclass(frozen=True)
class Answer:
    calls: int
    coarse_calls: int
    seconds: float
    # By the sampler's own rule, if it has one.
    converged: bool | None
    # Empty if the run gave no estimates.
    means: list[float]
    sds: list[float]
    errors: list[float] | None = None
    log_evidence: float | None = None
    log_evidence_error: float | None = None


class Counted:
    def __init__(self, target: Target) -> None:
        self.target = target
        self.names = [f"x{i}" for i in range(len(target.priors))]
        self.calls = self.coarse_calls = 0
        # Compiling is no part of a sampler's time.
        target.solve(np.array(target.means, dtype=float)[target.uses or slice(None)])
        self.began = time.process_time()

    def solve(self, x: Array) -> Array:
        self.calls += 1
        with np.errstate(all="ignore"):
            return self.target.solve(np.array(x))

    def coarse(self, x: Array) -> Array:
        assert self.target.coarse
        self.coarse_calls += 1
        return self.target.coarse(np.array(x))

    def log_likelihood(self, x: Array) -> float:
        x = np.ravel(x)
        return self.target.log_likelihood_given(x, self.solve(x[self.target.uses or slice(None)]))

    @property
    def seconds(self) -> float:
        return time.process_time() - self.began

    def answer(self, converged: bool | None, means: list[float], sds: list[float]) -> Answer:
        return Answer(self.calls, self.coarse_calls, self.seconds, converged, means, sds)

    def answer_from(self, converged: bool | None, points: Array, weights: Array | None) -> Answer:
        means = np.average(points, 0, weights)
        sds = np.sqrt(np.average((points - means) ** 2, 0, weights))
        return self.answer(converged, means.tolist(), sds.tolist())

    def hint(self, reach: float = 3, margin: float = 0.002) -> Array:
        """A box of so many true standard deviations each way, which no user has beforehand."""
        box = np.array(self.target.means)[:, None] + np.outer(self.target.sds, [-reach, reach])
        lower, upper = np.array([prior.ppf([margin, 1 - margin]) for prior in self.target.priors]).T
        return np.asarray(np.clip(box, lower[:, None], upper[:, None]))


def run_shingle(model: Counted, seed: int, budget: int, simulator: bool = False) -> Answer:
    target = model.target
    parts = shingle.Simulator(
        model.solve,
        uses=[model.names[i] for i in target.uses] if target.uses else None,
        approximation=model.coarse if target.coarse else None,
    )
    function: Callable[..., float]
    function = target.log_likelihood_given if simulator else model.log_likelihood
    prior = dict(zip(model.names, target.priors, strict=True))
    if target.coarse:
        # SciPy takes as long for one distribution as for an array of them.
        prior = {"x": stats.norm(np.zeros(len(prior)))}
    result = shingle.run(
        function,
        prior=prior,
        simulator=parts if simulator else None,
        max_calls=budget,
        seed=seed,
        quiet=True,
    )
    assert result.summary["counters"]["calls"] == model.calls
    # An unmet run can lack estimates, or their deviations, or their errors.
    estimates = list(result.estimates.values())
    means = [e.mean for e in estimates if e.mean is not None]
    sds = [e.sd for e in estimates if e.sd is not None]
    errors = [e.mcse for e in estimates if e.mcse is not None]
    if len(sds) < len(model.names):
        return model.answer(False, [], [])
    evidence = result.log_evidence
    return replace(
        model.answer(result.status == "met", means, sds),
        errors=errors if len(errors) == len(means) else None,
        log_evidence=evidence.mean if evidence else None,
        log_evidence_error=evidence.mcse if evidence else None,
    )


def run_pyvbmc(model: Counted, seed: int, budget: int, hinted: bool = False) -> Answer:
    """Without a hint, the plausible box is the priors' middle 68%, as its manual advises."""
    from pyvbmc import VBMC

    priors = model.target.priors
    box = model.hint() if hinted else np.array([prior.ppf([0.16, 0.84]) for prior in priors])
    sampler = VBMC(
        # It refuses a density of zero.
        lambda x: max(model.log_likelihood(x), -1e6),
        box.mean(axis=1),
        *model.target.bounds.T,
        *box.T,
        options={"display": "off", "max_fun_evals": budget},
        prior=priors,
        seed=seed,
    )
    posterior, result = sampler.optimize()
    return replace(
        model.answer_from(bool(result["success_flag"]), posterior.sample(300_000)[0], None),
        log_evidence=float(result["elbo"]),
        log_evidence_error=float(result["elbo_sd"]),
    )


def run_gpry(model: Counted, seed: int, budget: int, reach: int) -> Answer:
    """Its bounds are a hint of that reach, since it is sensitive to the volume of the prior.

    Its default search, NORA, takes half a minute a sample without PolyChord, so is not used.
    """
    import gpry
    from sklearn.mixture import GaussianMixture

    def stop_if_late(_: object) -> None:
        if model.seconds > GPRY_SECONDS:
            runner.max_total = model.calls

    bounds = model.hint(reach, margin=0)
    runner = gpry.Runner(
        model.log_likelihood,
        bounds,
        ref_bounds=model.hint(),
        gp_acquisition="BatchOptimizer",
        convergence_criterion="CorrectCounter",
        mc={"mcmc": {"max_samples": 1500, "max_tries": np.inf, "seed": seed}},
        callback=stop_if_late,
        options={"max_total": budget},
        seed=seed,
        verbose=1,
    )
    runner.run()
    # A short chain's noise is not the surrogate's error, so the chain only places a proposal.
    mixture = GaussianMixture(8, reg_covar=1e-10, random_state=seed)
    mixture.fit(runner.last_mc_samples()["X"])
    mixture.covariances_ *= 3
    mixture.precisions_cholesky_ /= math.sqrt(3)
    drawn = mixture.sample(200_000)[0]
    lower, upper = bounds.T
    points = drawn[np.all((lower < drawn) & (drawn < upper), axis=1)]
    logs = np.concatenate([runner.surrogate.logp(part) for part in np.array_split(points, 50)])
    logs += np.log(np.diff(bounds) / np.diff(model.target.bounds)).sum()
    logs -= mixture.score_samples(points)
    return replace(
        model.answer_from(bool(runner.has_converged), points, special.softmax(logs)),
        log_evidence=float(special.logsumexp(logs) - math.log(len(drawn))),
    )


def run_nautilus(model: Counted, seed: int, live: int, effective: int) -> Answer:
    import nautilus

    lower, upper = model.target.bounds.T
    sampler = nautilus.Sampler(
        lambda u: lower + u * (upper - lower),
        model.log_likelihood,
        len(lower),
        n_live=live,
        # The default of four takes most of its time.
        n_networks=1,
        seed=seed,
    )
    converged = sampler.run(n_eff=effective)
    points, log_weights, _ = sampler.posterior()
    return replace(
        model.answer_from(bool(converged), points, np.exp(log_weights)),
        log_evidence=float(sampler.log_z),
        log_evidence_error=1 / math.sqrt(sampler.n_eff),
    )


def run_cobaya(model: Counted, seed: int, accepted: int) -> Answer:
    """It asks for a start and for widths of steps, and is given the true means and deviations."""
    import cobaya

    def log_likelihood(**point: float) -> float:
        return model.log_likelihood(np.array([point[name] for name in model.names]))

    target = model.target
    parameters = zip(model.names, target.bounds, target.means, target.sds, strict=True)
    settings = {
        "likelihood": {"model": {"external": log_likelihood, "input_params": model.names}},
        "params": {
            name: {"prior": {"min": lower, "max": upper}, "ref": mean, "proposal": sd}
            for name, (lower, upper), mean, sd in parameters
        },
        "sampler": {
            "mcmc": {"max_samples": accepted, "Rminus1_stop": 0, "max_tries": np.inf, "seed": seed}
        },
        "debug": 40,
    }
    chain = cobaya.run(settings)[1].samples(skip_samples=0.1)
    return model.answer_from(None, chain[model.names].to_numpy(), chain["weight"].to_numpy())


def run_tinyda(model: Counted, seed: int, steps: int, subchain: int) -> Answer:
    """For Darcy's flow. It is given the coarse mode and curvature, which cost no fine calls."""
    import tinyDA

    np.random.seed(seed)
    seen, size = darcy_data(), len(model.names)
    fit = optimize.least_squares(
        lambda x: np.concatenate(((model.coarse(x) - seen) / DARCY_NOISE, x)), np.zeros(size)
    )
    prior, noise = stats.multivariate_normal(np.zeros(size)), DARCY_NOISE**2 * np.eye(len(seen))
    levels = [
        tinyDA.Posterior(prior, tinyDA.AdaptiveGaussianLogLike(seen, noise), model.coarse),
        tinyDA.Posterior(prior, tinyDA.GaussianLogLike(seen, noise), model.solve),
    ]
    links = tinyDA.sample(
        levels,
        tinyDA.OperatorWeightedCrankNicolson(np.linalg.inv(fit.jac.T @ fit.jac), scaling=0.3),
        steps,
        initial_parameters=fit.x,
        subchain_length=subchain,
        adaptive_error_model="state-independent",
        store_coarse_chain=False,
    )["chain_fine_0"]
    return model.answer_from(None, np.array([link.parameters for link in links[50:]]), None)
