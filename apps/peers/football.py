"""The weekly replay of 2010/11 and 2011/12, against a refit at every batch with Stan or NumPyro.

Each peer is timed on some of the batches. Its sampling time is scaled to the draws that would just
meet the bound, so it pays for no overshoot. Usage: football.py SEASON_FILE...
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from common import Array, keep_to_one_core, print_row, shingle, standard_errors
from league import TEAMS, League, read_league, simulate_ranks
from numpyro.infer import MCMC, NUTS, init_to_uniform

START, UNTIL = date(2010, 7, 1), date(2012, 7, 1)
BOUND = 0.0125
DRAWS = 2500
BATCHES_TIMED = 6


@dataclass(frozen=True)
class Fit:
    known: int
    warm_up_seconds: float
    sampling_seconds: float
    draws: Array


def stan_fits(league: League, sample: list[int]) -> Iterator[Fit]:
    here = Path(__file__).parent
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{known}.json") for known in sample]
        for known, path in zip(sample, paths, strict=True):
            seasons = league.forecast_season(known) + 1
            offsets = TEAMS * league.season[:known] + 1
            data = {
                "S": seasons,
                "N": known,
                "before": league.before[: seasons - 1] + 1,
                "home": offsets + league.home[:known],
                "away": offsets + league.away[:known],
                "home_goals": league.home_goals[:known],
                "away_goals": league.away_goals[:known],
                "warm_up": 1000,
                "draws": DRAWS,
            }
            path.write_text(json.dumps(data, default=np.ndarray.tolist))
        command = ["Rscript", here / "football_stan.R", here / "football.stan", *paths]
        subprocess.run([str(word) for word in command], check=True)
        for known, path in zip(sample, paths, strict=True):
            fit = json.loads(Path(f"{path}.fit").read_text())
            yield Fit(known, fit["seconds"][0], fit["seconds"][1], np.array(fit["draws"]))


def model(before: Array, played: Array, home_goals: Array, away_goals: Array) -> None:
    """Results come as tables of home side by away side, whose shapes no batch changes."""
    home_rate = numpyro.sample("lambda_home", dist.Gamma(5, 0.2))
    away_rate = numpyro.sample("lambda_away", dist.Gamma(2, 1))
    eta = numpyro.sample("eta", dist.Uniform(0, 2))
    mu = numpyro.sample("mu_promoted", dist.Uniform(-2, 2))
    sigma = jnp.exp(numpyro.sample("log_sigma", dist.Uniform(np.log(0.01), 0).expand([2])))
    seasons = [numpyro.sample("first", dist.Normal(0, 2).expand([TEAMS]))]
    numpyro.factor("level", dist.Normal(0, 0.02).log_prob(seasons[0].mean()))
    noise = numpyro.sample("z", dist.Normal().expand(before.shape))
    for places, z in zip(before, noise, strict=True):
        stays, last = places >= 0, seasons[-1][places]
        centred = last - jnp.sum(stays * last) / jnp.sum(stays)
        seasons.append(jnp.where(stays, eta * centred + sigma[0] * z, mu + sigma[1] * z))
    x = numpyro.deterministic("x", jnp.stack(seasons))
    edge = x[:, :, None] - x[:, None, :]
    home = dist.Poisson(home_rate * jnp.exp(edge)).mask(played)
    away = dist.Poisson(away_rate * jnp.exp(-edge)).mask(played)
    numpyro.sample("home_goals", home, obs=home_goals)
    numpyro.sample("away_goals", away, obs=away_goals)


def tables(league: League, known: int) -> tuple[Array, Array, Array]:
    cells = league.season[:known], league.home[:known], league.away[:known]
    played, home_goals, away_goals = np.zeros((3, len(league.names), TEAMS, TEAMS), dtype=int)
    played[cells] = 1
    home_goals[cells] = league.home_goals[:known]
    away_goals[cells] = league.away_goals[:known]
    return played == 1, home_goals, away_goals


def numpyro_fits(league: League, sample: list[int], batches: list[int]) -> Iterator[Fit]:
    """Each fit is tuned on the batch before, free of charge, and takes over its state."""
    before = league.before
    kernel = NUTS(lambda *data: model(before, *data), init_strategy=init_to_uniform(radius=0.5))
    mcmc = MCMC(kernel, num_warmup=500, num_samples=1, progress_bar=False, jit_model_args=True)

    @jax.jit
    def sample_from(state: object, data: tuple[Array, ...]) -> dict[str, Array]:
        def step(state: object, _: None) -> tuple[object, dict[str, Array]]:
            moved = kernel.sample(state, data, {})
            return moved, kernel.postprocess_fn(data, {})(moved.z)

        return dict(jax.lax.scan(step, kernel.refresh(state, data, {}), length=DRAWS)[1])

    for known in sample:
        mcmc.warmup(jax.random.key(known), *tables(league, batches[batches.index(known) - 1]))
        data = tables(league, known)
        compiled = sample_from.lower(mcmc.post_warmup_state, data).compile()
        began = time.process_time()
        drawn = jax.device_get(compiled(mcmc.post_warmup_state, data))
        seconds = time.process_time() - began
        strengths = drawn["x"][:, league.forecast_season(known)]
        rates = drawn["lambda_home"], drawn["lambda_away"]
        yield Fit(known, 0, seconds, np.column_stack([*rates, strengths]))


def cost_and_forecast(league: League, fit: Fit) -> tuple[float, Array]:
    began = time.process_time()
    ranks = simulate_ranks(league, fit.known, fit.draws, np.random.default_rng(1))
    seconds = fit.sampling_seconds + time.process_time() - began
    share = (standard_errors(ranks).max() / BOUND) ** 2
    return fit.warm_up_seconds + share * seconds, ranks.mean(axis=0)


def main(paths: list[Path]) -> None:
    keep_to_one_core()
    league = read_league(paths, UNTIL)
    batches = league.weekly(START)
    sample = [
        batches[(2 * k + 1) * len(batches) // (2 * BATCHES_TIMED)] for k in range(BATCHES_TIMED)
    ]
    data = ["football", "--data", *paths, "--seed", 1]
    ours = shingle(*data, "--from", START, "--every", "7d", "--until", UNTIL)
    assert ours.summary["counters"]["batches"] + 1 == len(batches)
    print_row("Sampler", "Processor seconds", "Times shingle's", "Largest gap to shingle's ranks")
    print_row("shingle", f"{ours.seconds:.2f}", 1, "")

    last = sample[-1]
    teams = league.names[league.forecast_season(last)]
    cells = [f"rank[{team},{rank + 1}]" for team in teams for rank in range(TEAMS)]
    ranks = shingle(*data, "--until", league.days[last]).field("mean", cells)
    peers = {"NumPyro": numpyro_fits(league, sample, batches), "Stan": stan_fits(league, sample)}
    for name, fits in peers.items():
        costs, forecasts = zip(*(cost_and_forecast(league, fit) for fit in fits), strict=True)
        seconds = len(batches) * np.mean(costs)
        gap = np.abs(forecasts[-1] - ranks).max()
        print_row(name, f"{seconds:.0f}", f"{seconds / ours.seconds:.0f}", f"{gap:.3f}")


if __name__ == "__main__":
    main([Path(argument) for argument in sys.argv[1:]])
