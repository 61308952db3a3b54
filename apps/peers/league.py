"""Football-Data's season files as arrays, and the season simulation that the peers need."""

import csv
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
from common import Array

TEAMS = 20
MATCHES = TEAMS * (TEAMS - 1)


@dataclass(frozen=True)
class League:
    """Matches in date order. Teams are numbered within each season, alphabetically."""

    names: list[list[str]]
    days: list[date]
    season: Array
    home: Array
    away: Array
    home_goals: Array
    away_goals: Array

    @property
    def before(self) -> Array:
        """For each season but the first, each team's number a season earlier, or -1."""
        pairs = zip(self.names, self.names[1:], strict=False)
        return np.array([[old.index(t) if t in old else -1 for t in new] for old, new in pairs])

    def weekly(self, start: date) -> list[int]:
        """The matches known at the start, and after each week that has any."""
        ends = (start + timedelta(weeks=k) for k in range((self.days[-1] - start).days // 7 + 2))
        return sorted({sum(day < end for day in self.days) for end in ends})

    def forecast_season(self, known: int) -> int:
        return min(known // MATCHES, len(self.names) - 1)


def read_league(paths: list[Path], until: date) -> League:
    names: list[list[str]] = []
    days: list[date] = []
    numbers = []
    for path in sorted(paths):
        with path.open(encoding="latin-1") as file:
            rows = [row for row in csv.DictReader(file) if row["Date"]]
        dated = [(datetime.strptime(row["Date"], "%d/%m/%y").date(), row) for row in rows]
        dated.sort(key=lambda pair: pair[0])
        if dated[0][0] >= until:
            break
        teams = sorted({row["HomeTeam"] for row in rows})
        for day, row in dated:
            sides = teams.index(row["HomeTeam"]), teams.index(row["AwayTeam"])
            numbers.append((len(names), *sides, int(row["FTHG"]), int(row["FTAG"])))
            days.append(day)
        names.append(teams)
    return League(names, days, *np.array(numbers).T)


def simulate_ranks(league: League, known: int, draws: Array, rng: np.random.Generator) -> Array:
    """A draw has the two rates and the strengths. Returns an indicator for each team and rank."""
    season = league.forecast_season(known)
    matches = np.flatnonzero(league.season == season)
    home, away = league.home[matches], league.away[matches]
    scored = np.tile(league.home_goals[matches], (len(draws), 1))
    conceded = np.tile(league.away_goals[matches], (len(draws), 1))
    to_come = matches >= known
    edge = np.exp(draws[:, 2 + home[to_come]] - draws[:, 2 + away[to_come]])
    scored[:, to_come] = rng.poisson(draws[:, :1] * edge)
    conceded[:, to_come] = rng.poisson(draws[:, 1:2] / edge)

    def merit(own: Array, other: Array) -> Array:
        return np.asarray(1e6 * (3 * (own > other) + (own == other)) + 1e3 * (own - other) + own)

    teams = np.eye(TEAMS)
    table = merit(scored, conceded) @ teams[home] + merit(conceded, scored) @ teams[away]
    ranks = np.argsort(np.argsort(-table - rng.random(table.shape), axis=1), axis=1)
    return np.asarray(teams[ranks].reshape(len(draws), -1))
