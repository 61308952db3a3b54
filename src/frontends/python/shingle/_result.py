"""What a run returns."""

import json
import pathlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from shingle import _engine
from shingle._errors import RunError
from shingle._model import Array
from shingle._options import in_keywords


@dataclass(frozen=True)
class Quantile:
    p: float
    value: float
    mcse: float | None


@dataclass(frozen=True)
class Estimate:
    """A posterior mean with its Monte Carlo standard error. What is not known is None."""

    name: str
    mean: float | None = None
    mcse: float | None = None
    sd: float | None = None
    q025: float | None = None
    q50: float | None = None
    q975: float | None = None
    ess: float | None = None
    rhat: float | None = None
    watched: bool = False
    quantiles: list[Quantile] = field(default_factory=list, repr=False, hash=False)


def estimate_from(fields: dict[str, Any]) -> Estimate:
    quantiles = [Quantile(**each) for each in fields["quantiles"]]
    return replace(Estimate(**fields), quantiles=quantiles)


@dataclass(frozen=True)
class Best:
    log_density: float
    point: dict[str, float]


@dataclass(frozen=True)
class Mode:
    mass: float
    mcse: float | None
    point: dict[str, float]


@dataclass(frozen=True)
class Search:
    probes: int
    optimisations: int
    smallest_basin: float


class Result:
    """`result["a"]` is an Estimate. The errors can be trusted if `status` is "met".

    Every rank has the estimates. Only the coordinator, rank 0, has the draws and the history.
    """

    def __init__(
        self,
        summary: str,
        text: str,
        html: str,
        coordinator: bool,
        history: list[str],
        draws: dict[str, Any] | None,
        folder: pathlib.Path | None = None,
    ) -> None:
        #: All of summary.json.
        self.summary: dict[str, Any] = json.loads(summary)
        self.status: Literal["met", "running", "stopped", "unreliable"] = self.summary["status"]
        #: True if the run ended before its checks. It then has its best figures, and no errors.
        self.provisional: bool = self.summary["provisional"]
        #: The highest log density that the run has seen, and the parameters there by name.
        self.best = Best(**self.summary["best"]) if self.summary["best"] else None
        #: The modes, the heaviest first, and what was done to find them.
        self.modes = [Mode(**each) for each in self.summary["modes"]]
        self.search = Search(**self.summary["search"]) if self.summary["search"] else None
        self.warnings = [in_keywords(line) for line in self.summary["warnings"]]
        self.estimates = {each["name"]: estimate_from(each) for each in self.summary["estimates"]}
        #: The log of the density's integral. It is the evidence if `prior_normalised` is true.
        self.log_evidence = self._figure("log_evidence")
        self.prior_normalised: bool = self.summary["prior_normalised"]
        self.log_predictive = self._figure("log_predictive")
        self.log_predictive_sum = self._figure("log_predictive_sum")
        self.coordinator = coordinator
        #: The lines of history.jsonl, one for each target.
        self.history: list[dict[str, Any]] = [json.loads(line) for line in history]
        self.folder = folder
        self._text, self._html, self._draws = in_keywords(text), in_keywords(html), draws

    def _figure(self, name: str) -> Estimate | None:
        found = self.summary[name]
        return Estimate(name, found["mean"], found["mcse"]) if found else None

    def __getitem__(self, name: str) -> Estimate:
        for known in (name, str(name).replace(" ", "")):
            if known in self.estimates:
                return self.estimates[known]
        nearest = _engine.suggest(str(name), list(self.estimates))
        raise KeyError(f"there is no estimate {name!r}{nearest}")

    def __contains__(self, name: object) -> bool:
        return name in self.estimates or str(name).replace(" ", "") in self.estimates

    def __iter__(self) -> Iterator[str]:
        return iter(self.estimates)

    def __repr__(self) -> str:
        return self._text.rstrip()

    def _repr_html_(self) -> str:
        return self._html

    def _field(self, key: str) -> Any:
        if self._draws is not None:
            return self._draws[key]
        if not self.coordinator:
            raise RunError("only rank 0 has the draws: ask `if result.coordinator:` first")
        raise RunError(f"this result has no draws; its status is {self.status!r}")

    @property
    def names(self) -> list[str]:
        """Of the columns of the draws: the parameters, then the derived quantities."""
        return list(self._field("names"))

    @property
    def weighted_draws(self) -> Array:
        """A row for each sample. They mean nothing without `weights`."""
        return np.frombuffer(self._field("values")).reshape(len(self.weights), -1)

    @property
    def weights(self) -> Array:
        """They sum to 1."""
        return np.frombuffer(self._field("weights"))

    @property
    def draws(self) -> Array:
        """Resampled to equal weights, chain after chain, as `shingle export` writes them."""
        return self.weighted_draws[np.frombuffer(self._field("resampled"), dtype=np.int64)]

    def to_pandas(
        self, table: Literal["draws", "weighted", "estimates", "history"] = "draws"
    ) -> Any:
        """A DataFrame. The weighted draws have a column ".weight". The history has a row for each
        target, with columns such as "a.mean" and "log_predictive.mcse". `attrs` has the status."""
        frame = self._frame(table)
        frame.attrs["status"] = self.status
        return frame

    def _frame(self, table: str) -> Any:
        import pandas as pd

        if table == "draws":
            return pd.DataFrame(self.draws, columns=self.names)
        if table == "weighted":
            frame = pd.DataFrame(self.weighted_draws, columns=self.names)
            return frame.assign(**{".weight": self.weights})
        if table == "estimates":
            return pd.DataFrame(self.summary["estimates"]).set_index("name")
        if table != "history":
            raise ValueError(f"there is no table {table!r}")
        rows = [
            {key: value for key, value in line.items() if not isinstance(value, list | None)}
            | {f"{e['name']}.{key}": e[key] for e in line["estimates"] for key in ("mean", "mcse")}
            for line in self.history
        ]
        return pd.json_normalize(rows)

    def to_arviz(self) -> Any:
        """The resampled draws, with names such as b[1] gathered into arrays. A quantity named
        log_lik is the pointwise log-likelihood too. The posterior's `attrs` have the status."""
        import arviz

        draws = self.draws.reshape(self._field("resampled_chains"), -1, len(self.names))
        posterior, coords, dims = {}, {}, {}
        arrays = self._field("arrays")
        taken = {"chain", "draw"}
        taken |= {f"{name}_dim_{a}" for name, axes, _ in arrays for a in range(len(axes))}
        for name, axes, columns in arrays:
            # ArviZ would take it for a dimension. The command's export renames it in the same way.
            while name in taken:
                name += "_"
            taken.add(name)
            posterior[name] = draws[:, :, columns].reshape(*draws.shape[:2], *map(len, axes))
            dims[name] = [f"{name}_dim_{a}" for a in range(len(axes))]
            for dimension, labels in zip(dims[name], axes, strict=True):
                numbered = all(label.isdecimal() for label in labels)
                coords[dimension] = [int(label) for label in labels] if numbered else labels
        from_dict: Any = arviz.from_dict
        diverging = np.frombuffer(self._field("diverging"), dtype=bool).reshape(draws.shape[:2])
        groups: dict[str, Any] = {"posterior": posterior, "sample_stats": {"diverging": diverging}}
        if "log_lik" in posterior:
            groups["log_likelihood"] = {"log_lik": posterior["log_lik"]}
        if arviz.__version__.startswith("0."):
            data = from_dict(**groups, coords=coords, dims=dims)
        else:
            data = from_dict(groups, coords=coords, dims=dims)
        for each in (data, data.posterior):
            each.attrs["status"] = self.status
        return data
