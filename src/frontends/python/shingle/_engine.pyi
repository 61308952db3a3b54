from collections.abc import Callable
from typing import Any

from shingle._call import Call, Files
from shingle._data import Bytes, Segments
from shingle._ranks import MpiChannel, Sockets

version: str

def run(call: Call, ranks: MpiChannel | Sockets | None, signals: list[int]) -> dict[str, Any]:
    """Returns the arguments of Result. While it lasts the signals ask it to stop."""

def load(folder: bytes) -> dict[str, Any]: ...
def command(words: list[bytes], connect: Callable[[], MpiChannel | None]) -> int:
    """Returns the exit code."""

def stored_model(folder: bytes) -> tuple[str, Files] | None:
    """Its name, and its files."""

def read_segments(folder: bytes, segments: Segments) -> None:
    """Fills each with the stored bytes that have its digest."""

def rows_lost(earlier: tuple[list[Bytes], int], later: tuple[list[Bytes], int]) -> int:
    """Each is a table's columns, and its number of rows."""

def report_arithmetic(kind: str, status: int) -> None:
    """For numpy.seterrcall."""

def take_overflow() -> bool:
    """Whether there has been one since the engine or this last asked."""

def check_count(count: int, of_what: str) -> None: ...
def places_of(uses: list[str], names: list[str]) -> list[int]: ...
def printable(text: str) -> str: ...
def flags_of(command: str) -> list[str]: ...
def suggest(word: str, known: list[str]) -> str:
    """The end of a message, which names the nearest."""

def launch_size() -> int: ...
def speaks_for_all() -> bool: ...
def check_launch() -> None: ...
