from collections.abc import Callable
from typing import Any

from shingle._call import Call
from shingle._ranks import MpiChannel, Sockets

version: str

def run(call: Call, ranks: MpiChannel | Sockets | None, signals: list[int]) -> dict[str, Any]:
    """Returns the arguments of Result. While it lasts the signals ask it to stop."""

def load(folder: bytes) -> dict[str, Any]: ...
def command(words: list[bytes], connect: Callable[[], MpiChannel | None]) -> int:
    """Returns the exit code."""

def stored_model(folder: bytes) -> tuple[str, list[bytes]] | None:
    """Its name, and the content of its files."""

def flags_of(command: str) -> list[str]: ...
def suggest(word: str, known: list[str]) -> str:
    """The end of a message, which names the nearest."""

def launch_size() -> int: ...
def speaks_for_all() -> bool: ...
def check_launch() -> None: ...
