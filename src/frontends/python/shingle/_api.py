"""run(), update() and load()."""

import contextlib
import functools
import numbers
import os
import pathlib
import reprlib
import signal
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from shingle import _engine
from shingle._call import PYTHON, Call, Loader
from shingle._data import Data
from shingle._errors import InputError, NotMetWarning, RunError
from shingle._model import Description, Function, no_likelihood
from shingle._options import Path, RunOptions, UpdateOptions, in_keywords, words_of
from shingle._ranks import MpiChannel, Sockets, launched_ranks, local_ranks, start_method
from shingle._result import Result


class RunKeywords(Description, RunOptions, total=False):
    pass


class UpdateKeywords(Description, UpdateOptions, total=False):
    pass


def run(
    model: Function | Path | None,
    *,
    data: Any = None,
    out: Path | None = None,
    processes: int | None = None,
    comm: Any = None,
    on_target: Callable[[Result], object] | None = None,
    **keywords: Unpack[RunKeywords],
) -> Result:
    """Samples until every estimate meets its bound. Under mpirun, every rank makes this call.

    model: a function of a 1-D array that returns the log density, or with a `prior` the log
        likelihood. Or the name of a built-in model, or the path of a Stan program or plug-in. None
        samples the `prior`, and only calls of the derived quantities then count.
    parameters: a number, a list of names, or a dict of names and (lower, upper) or Parameter. For
        a model that grows, a function of the data that returns one of these.
    prior: a dict of names and SciPy distributions, which also give the ranges and the starts.
    simulator: a Simulator. The model is then cheap, and takes its outputs after the point.
    approximation: a cheap function that is roughly the model.
    gradient: a function, or True if the model returns (log density, gradient).
    vectorized: True if the model and its gradient take an array with a row for each point.
    derived: a dict of names and functions of a point, or a list of names of values that the model
        returns last. A Quantity in the dict can stand for an array.
    start: a point, or a function that draws one from the NumPy generator that it is given.
    data: an array or a dict of arrays, which a DataFrame becomes. It is stored with the run and
        passed to the functions after the point. `from_` and `every` replay its rows. For a named
        model, paths of files, or for Stan dicts.
    args: passed to the functions last, and not stored.
    out: the folder in which to store the run.
    processes: so many ranks on this machine, without MPI.
    comm: a communicator of mpi4py. By default, all the ranks that were launched.
    on_target: called on rank 0 with the estimates of each target that meets its bound.

    Every option of `shingle run` is a keyword too, such as accuracy=0.01, prob=["a>0"] or seed=1.
    """
    call = _call_of("run", model, out, data, None, on_target, dict(keywords))
    return _announced(_carry_out(call, processes, comm))


def update(
    folder: Path | Result,
    model: Function | Path | None = None,
    *,
    data: Any = None,
    previous: Function | None = None,
    processes: int | None = None,
    comm: Any = None,
    on_target: Callable[[Result], object] | None = None,
    **keywords: Unpack[UpdateKeywords],
) -> Result:
    """Finishes a stored run, meets a tighter bound, or brings the run to new data.

    model: a Python run needs its function again, and any `prior`, `args` and other functions. The
        rest of its description is remembered.
    data: for a function, all the data so far. The samples are carried to them. To take away more
        than a tenth of the stored rows, add withdraw=True.
    previous: if the data are inside the function, the one that the run last had. Without it a
        changed model is sampled anew, since carrying samples takes calls of both.

    The other keywords are as in run(), and include every option of `shingle update`.
    """
    place = folder.folder if isinstance(folder, Result) else folder
    if place is None:
        raise InputError("only a stored run can be updated: give run() a folder in `out`")
    call = _call_of("update", model, place, data, previous, on_target, dict(keywords))
    return _announced(_carry_out(call, processes, comm))


def load(folder: Path) -> Result:
    """The result of a stored run, whatever made it. It needs no model."""
    fields = _engine.load(os.fsencode(folder))
    return _announced(Result(**fields, folder=pathlib.Path(folder).absolute()))


def _announced(result: Result) -> Result:
    if result.status != "met" and result.coordinator:
        cause = "".join(f": {line}" for line in result.warnings[:1])
        message = _engine.printable(f"the run is {result.status}{cause}")
        warnings.warn(message, NotMetWarning, stacklevel=3)
    return result


def _call_of(
    command: str,
    model: Function | Path | None,
    folder: Path | None,
    data: Any,
    previous: Function | None,
    on_target: Callable[[Result], object] | None,
    options: dict[str, Any],
) -> Call:
    about: Any = {key: options.pop(key) for key in Description.__annotations__ if key in options}
    if model is None and about.get("prior") is not None and about.get("derived") is not None:
        for key in ("simulator", "approximation", "gradient", "vectorized"):
            if about.get(key):
                raise InputError(f"`{key}` goes with a model that is a Python function")
        model = no_likelihood
    loader = Loader(model, about, previous) if callable(model) else None
    if loader and options.get("follow"):
        raise InputError("follow watches files, and a function has none: call update() in a loop")
    if not loader:
        if not isinstance(model, str | os.PathLike) and (model is not None or command == "run"):
            raise InputError(
                f"a model is a function, a name or a path, and not {reprlib.repr(model)}"
            )
        for key, value in (about | {"previous": previous}).items():
            if value is not None:
                raise InputError(f"`{key}` goes with a model that is a Python function")
        batches = data if isinstance(data, list | tuple) else [] if data is None else [data]
        if all(isinstance(each, str | os.PathLike) for each in batches):
            options["data"], data = data, None
        elif not all(isinstance(each, Mapping) for each in batches):
            raise InputError("data: this model takes paths of files, or dicts if it is Stan's")
    name = PYTHON if callable(model) else model
    # The model may change the working directory.
    place = pathlib.Path(folder).absolute() if folder else None
    if command == "run":
        options["out"] = place or folder
    elif not loader:
        options["model"] = name
    others = [*Description.__annotations__, "processes", "comm", "on_target", "previous"]
    words = words_of(command, options, others)
    first = name if command == "run" else place
    encoded = [os.fsencode(word) for word in (command, first or "", *words)]
    return Call(encoded, place, loader, data, on_target)


def _take_part(call: Call, ranks: MpiChannel | Sockets | None) -> dict[str, Any]:
    signals: list[int] = [signal.SIGINT]
    if call.folder:
        signals += [signal.SIGUSR1, signal.SIGTERM]
    if threading.current_thread() is not threading.main_thread():
        signals = []
    # The engine looks far out on purpose, and counts the NaNs itself.
    quiet: Any = {kind: "ignore" for kind, action in np.geterr().items() if action == "warn"}
    if np.geterrcall() is None:
        heard = [kind for kind, action in np.geterr().items() if action != "raise"]
        quiet |= {kind: "call" for kind in heard if kind != "invalid"}
        quiet["call"] = _engine.report_arithmetic
    with np.errstate(**quiet):
        return _engine.run(call, ranks, signals)


@contextlib.contextmanager
def _prepared_ranks(
    call: Call, processes: int | None, comm: Any
) -> Iterator[MpiChannel | Sockets | None]:
    """Each of them then has rank 0's data."""
    load = call.load
    if processes:
        call.prepare()
        serve = functools.partial(_take_part, Call(call.words, call.folder, load, None, None))
        method = start_method(load and replace(load, held={}))
        with local_ranks(processes, serve, method) as sockets:
            yield sockets
        return

    def prepare() -> dict[bytes, Data]:
        call.prepare()
        return load.held if load else {}

    with launched_ranks(comm, ". On one node, processes=N needs no launcher") as ranks:
        if ranks and ranks.ranks > 1:
            call.digest = call.digest_of_data()
            held = ranks.from_rank_0(prepare)
            if load:
                load.held = held
        else:
            call.prepare()
        yield ranks


def _carry_out(call: Call, processes: int | None, comm: Any) -> Result:
    if processes is not None and not (isinstance(processes, numbers.Integral) and processes > 0):
        raise InputError("processes must be a whole number above 0")
    if processes is not None and comm is not None:
        raise InputError("give `processes` or `comm`, and not both")
    outcome: Result | Exception | None = None
    try:
        try:
            with _prepared_ranks(call, processes, comm) as ranks:
                outcome = Result(**_take_part(call, ranks), folder=call.folder)
        except (InputError, RunError) as error:
            advice, mark, traceback = str(error).partition("\nTraceback")
            outcome = type(error)(in_keywords(advice) + mark + traceback)
        finally:
            call.finish()
        # The run has stopped in good order, so a signal may now do what it would have done.
        # SIGUSR1 means no more than that stop.
        if call.signal in (signal.SIGINT, signal.SIGTERM):
            signal.raise_signal(call.signal)
    except KeyboardInterrupt as interrupt:
        vars(interrupt)["result"] = outcome if isinstance(outcome, Result) else None
        if call.folder:
            resume = ", with resume=True" if call.words[0] == b"run" else ""
            interrupt.add_note(f"To go on with {call.folder}, repeat this call{resume}.")
        raise
    if isinstance(outcome, Exception):
        raise outcome
    return outcome
