"""The ranks of a call: those of a launcher, joined by mpi4py, or processes of this machine."""

import contextlib
import multiprocessing
import pickle
import socket
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar, cast

from shingle import _engine
from shingle._errors import InputError, RunError

Value = TypeVar("Value")


class Sockets(NamedTuple):
    rank: int
    #: For each rank; -1 where this one has no socket.
    descriptors: list[int]


class MpiChannel:
    """The Channel of src/comm, on a private copy of a communicator."""

    def __init__(self, comm: Any) -> None:
        from mpi4py import MPI

        self._comm: Any = comm.Dup()
        self._anyone, self._status = MPI.ANY_SOURCE, MPI.Status()
        self._sends: deque[tuple[Any, bytes]] = deque()
        self.rank: int = comm.Get_rank()
        self.ranks: int = comm.Get_size()

    def send(self, to: int, tag: int, message: bytes) -> None:
        self.all_sent()
        self._sends.append((self._comm.Isend(message, to, tag), message))

    def all_sent(self) -> bool:
        while self._sends and self._sends[0][0].Test():
            self._sends.popleft()
        return not self._sends

    def waiting(self, sender: int | None, tag: int) -> int | None:
        # Open MPI makes progress after it has looked, so a message shows only at the second probe.
        for _ in range(2):
            if self._comm.Iprobe(self._anyone if sender is None else sender, tag, self._status):
                return int(self._status.Get_source())
        return None

    def receive(self, sender: int, tag: int) -> bytearray:
        self._comm.Probe(sender, tag, self._status)
        message = bytearray(self._status.Get_count())
        self._comm.Recv(message, sender, tag)
        return message

    def from_rank_0(self, work: Callable[[], Value]) -> Value:
        """Only rank 0 does the work. Every rank gets its result, or its failure."""
        from mpi4py.util import pkl5

        # Unlike the plain communicator, it sends arrays of any size, and without a copy.
        broadcast = pkl5.Intracomm(self._comm).bcast
        if self.rank > 0:
            failure, value = broadcast(None)
            if failure:
                raise failure
            return cast(Value, value)
        try:
            value = work()
        except BaseException as error:
            broadcast((error if isinstance(error, InputError) else RunError(repr(error)), None))
            raise
        broadcast((None, value))
        return value

    def abort(self) -> None:
        self._comm.Abort(1)

    def close(self) -> None:
        self._comm.Free()


def world() -> Any:
    """None if this process is alone. MPI is never started for that."""
    # It is read first, since an MPI that finds itself alone rewrites the environment.
    launched = _engine.launch_size()
    if launched == 1 and "mpi4py.MPI" not in sys.modules:
        return None
    try:
        from mpi4py import MPI
    except ModuleNotFoundError:
        cause = "mpi4py is not installed. Run `pip install mpi4py`"
    except (ImportError, RuntimeError) as error:
        cause = f"mpi4py finds no MPI library: {error}"
    else:
        if MPI.Is_initialized() and not MPI.Is_finalized() and MPI.COMM_WORLD.Get_size() > 1:
            return MPI.COMM_WORLD
        if launched == 1:
            return None
        cause = (
            "mpi4py sees one, so its MPI is not the launcher's. Use that library's own launcher, "
            "or name the launcher's library in MPI4PY_LIBMPI"
        )
    raise InputError(f"started on {launched} ranks, but {cause}")


@contextlib.contextmanager
def launched_ranks(comm: Any, more_advice: str = "") -> Iterator[MpiChannel | None]:
    comm = world() if comm is None else comm
    if comm is None:
        try:
            _engine.check_launch()
        except InputError as error:
            raise InputError(f"{error}{more_advice}") from None
        yield None
        return
    if not hasattr(comm, "Dup") or not comm:
        raise InputError("comm: expected a communicator of mpi4py that this rank belongs to")
    with contextlib.closing(MpiChannel(comm)) as channel:
        yield channel


def _work(
    serve: Callable[[Sockets], object],
    ranks: Sockets,
    own: socket.socket,
    inherited: list[socket.socket],
) -> None:
    # With another's end open, nobody would notice if rank 0 died.
    for each in inherited:
        each.close()
    ranks.descriptors[0] = own.fileno()
    with contextlib.suppress(InputError, RunError, KeyboardInterrupt):  # rank 0 reports them
        serve(ranks)


def start_method(functions: object) -> str:
    """Fork, which takes any function along, unless the program has chosen another way."""
    method = multiprocessing.get_start_method(allow_none=True)
    if method in (None, "fork", multiprocessing.get_all_start_methods()[0]):
        return "fork"
    try:
        pickle.dumps(functions)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        # A fork server is what Python chooses by itself, so it says little of the model's needs.
        if method == "forkserver":
            return "fork"
        raise InputError(f"processes: under {method!r}, a model must be pickled: {error}") from None
    return str(method)


@contextlib.contextmanager
def local_ranks(count: int, serve: Callable[[Sockets], object], method: str) -> Iterator[Sockets]:
    if world() is not None:
        raise InputError("processes: this program has several MPI ranks already")
    context: Any = multiprocessing.get_context(method)
    ends: list[socket.socket] = []
    workers = []
    try:
        for rank in range(1, count):
            try:
                ours, theirs = socket.socketpair()
                ends.append(ours)
                with theirs:
                    given = (Sockets(rank, [-1] * count), theirs, ends if method == "fork" else [])
                    worker = context.Process(target=_work, args=(serve, *given))
                    worker.start()
            except OSError as error:
                raise InputError(
                    f"processes: only {rank} of {count} could be started: {error.strerror}. Ask "
                    "for fewer, or raise the limit with `ulimit`"
                ) from None
            workers.append(worker)
        yield Sockets(0, [-1, *(end.fileno() for end in ends)])
    finally:
        for end in ends:
            end.close()
        deadline = time.monotonic() + 2
        for worker in workers:
            worker.join(max(0, deadline - time.monotonic()))
            worker.kill()
            worker.join()
            worker.close()
