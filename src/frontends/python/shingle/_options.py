"""Keywords as the command's flags, so that one reader checks both."""

import datetime
import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypedDict

import numpy as np

from shingle import _engine
from shingle._errors import InputError

Path = str | os.PathLike[str]
Words = str | Sequence[str]
# As in the engine's own readers.
DEEPEST = 64


class Options(TypedDict, total=False):
    """The options of both `run` and `update`. The page on the command line describes each."""

    until: str | datetime.date | None
    every: int | str | datetime.timedelta | None
    column: Mapping[str, str] | None
    date_order: str | None
    accuracy: float | None
    accuracy_sd: float | None
    beta2: float | None
    prob: Words | None
    watch: Words | None
    ignore: Words | None
    relative_accuracy: float | None
    evidence: float | None
    beta1: float | None
    gamma1: float | None
    gamma2: float | None
    n_min: int | None
    n_max: int | None
    thin: int | None
    burn_in: int | None
    search: float | None
    max_calls: int | None
    max_steps: int | None
    max_time: float | None
    withdraw: bool
    append: bool
    unbiased: bool
    isolate: bool
    call_limit: float | None
    checkpoint_every: float | None
    quiet: bool


class RunOptions(Options, total=False):
    resume: bool
    seed: int | None
    example: bool
    config: Mapping[str, Any] | Path | None
    from_: int | str | datetime.date | None
    cover: Words | None
    cover_over: Words | None
    overlap: float | None
    bridge: bool
    masses: Sequence[float] | None
    kernel: str | None
    chains: int | None
    particles: int | None
    init: tuple[float, float] | None


class UpdateOptions(Options, total=False):
    follow: bool


def keyword_of(flag: str) -> str:
    return "from_" if flag == "--from" else flag.removeprefix("--").replace("-", "_")


def is_switch(keyword: str) -> bool:
    return (RunOptions.__annotations__ | UpdateOptions.__annotations__).get(keyword) is bool


def flags_by_keyword(command: str) -> dict[str, str]:
    return {keyword_of(flag): flag for flag in _engine.flags_of(command) if flag != "--help"}


def in_keywords(message: str) -> str:
    """The engine's advice names flags."""
    flags = {flag for command in ("run", "update") for flag in flags_by_keyword(command).values()}

    def as_typed(flag: re.Match[str]) -> str:
        keyword = keyword_of(flag[0])
        return keyword + "=True" * is_switch(keyword) if flag[0] in flags else flag[0]

    return re.sub(r"(?<![\w'-])--[a-z0-9-]+", as_typed, message)


def plain(value: Any, depth: int = 0) -> Any:
    """As JSON for Stan, which has numbers for truth values."""
    if depth > DEEPEST:
        raise InputError(f"a dict for this model is nested more than {DEEPEST} deep")
    if isinstance(value, Mapping):
        return {key: plain(each, depth + 1) for key, each in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(each, depth + 1) for each in value]
    if isinstance(value, np.ma.MaskedArray) and value.mask.any():
        raise InputError("a dict for this model may hold no masked values")
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        return array.tolist() if array.dtype.kind in "iuf" else plain(array.tolist(), depth + 1)
    return int(value) if isinstance(value, bool) else value


def as_json(value: Mapping[str, Any]) -> str:
    try:
        return json.dumps(plain(value), default=lambda array: array.tolist())
    except (AttributeError, TypeError):
        raise InputError("a dict for this model may hold only numbers, text and arrays") from None


def pairs_of(keyword: str, value: Mapping[Any, Any]) -> list[str]:
    if any(isinstance(each, Mapping | list | tuple) for each in value.values()):
        raise InputError(f"{keyword}: expected a dict of names")
    return [f"{key}={each}" for key, each in value.items()]


def texts_of(keyword: str, value: Any) -> list[str]:
    if isinstance(value, Mapping):
        return [as_json(value)] if keyword == "config" else pairs_of(keyword, value)
    if isinstance(value, list | tuple | np.ndarray):
        texts = [text for each in value for text in texts_of(keyword, each)]
        separator = {"init": ":", "masses": ","}.get(keyword)
        return [separator.join(texts)] if separator else texts
    if isinstance(value, datetime.timedelta):
        return [f"{value / datetime.timedelta(days=1):g}d"]
    if isinstance(value, datetime.date):
        return [value.strftime("%Y-%m-%d")]
    return [os.fspath(value) if isinstance(value, os.PathLike) else str(value)]


def words_of(command: str, options: Mapping[str, Any], others: Iterable[str]) -> list[str]:
    """`others` are the keywords that are no flags, for the nearest to a misspelt one."""
    flags = flags_by_keyword(command)
    words = []
    for keyword, value in options.items():
        if keyword not in flags:
            nearest = _engine.suggest(keyword, [*flags, *others])
            fixed = keyword in flags_by_keyword("run")
            advice = "; a stored run keeps its own" if fixed else nearest
            raise TypeError(f"{command}() has no keyword {keyword!r}{advice}")
        if is_switch(keyword):
            words += [flags[keyword]] if value else []
        elif value is not None:
            texts = texts_of(keyword, value)
            if "" in texts:
                raise InputError(f"{keyword} is empty")
            words += [f"{flags[keyword]}={text}" for text in texts]
    return words
