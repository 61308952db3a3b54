"""Bayesian estimates to a Monte Carlo error that you name, on a laptop or under MPI.

>>> result = shingle.run(lambda x: -x @ x / 2, parameters=["a", "b"], prob=["a>b"])
>>> result["P(a>b)"].mean, result["P(a>b)"].mcse
"""

from shingle._api import load, run, update
from shingle._engine import version as __version__
from shingle._errors import InputError, NotMetWarning, Rejection, RunError
from shingle._model import Parameter, Quantity, Simulator
from shingle._result import Best, Estimate, Mode, Quantile, Result, Search

__all__ = [
    "Best",
    "Estimate",
    "InputError",
    "NotMetWarning",
    "Mode",
    "Parameter",
    "Quantile",
    "Quantity",
    "Rejection",
    "Result",
    "Search",
    "Simulator",
    "RunError",
    "__version__",
    "load",
    "run",
    "update",
]
