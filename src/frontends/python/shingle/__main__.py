"""The command `shingle`, with its ranks joined by mpi4py."""

import contextlib
import os
import signal
import sys

from shingle import _engine
from shingle._errors import InputError
from shingle._ranks import launched_ranks, world


def main() -> None:
    # As in the compiled command, these end at once whatever does not catch them itself.
    for number in (signal.SIGINT, signal.SIGPIPE):
        signal.signal(number, signal.SIG_DFL)
    speaks = _engine.speaks_for_all()
    try:
        comm = world() if sys.argv[1:2] in (["run"], ["update"]) else None
    except InputError as error:
        if speaks:
            print(f"shingle: {error}", file=sys.stderr)
        # The others leave quietly, or the launcher might kill the one that speaks before it has.
        sys.exit(2 if speaks else 0)
    words = [os.fsencode(word) for word in sys.argv[1:]]
    with contextlib.ExitStack() as stack:
        code = _engine.command(words, lambda: stack.enter_context(launched_ranks(comm)))
    sys.exit(code)


if __name__ == "__main__":
    main()
