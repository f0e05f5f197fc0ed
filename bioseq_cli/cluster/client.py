"""Runs `Job.spread` on an existing Dask cluster (--scheduler), with results in order."""

from __future__ import annotations  # Older versions of Dask have no Future[...].

import inspect
import logging
import pickle
import sys
import time
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from itertools import islice
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any, NamedTuple
from uuid import uuid4
from weakref import WeakKeyDictionary

import dask
from dask.utils import parse_timedelta
from distributed import Client, Future, KilledWorker

from bioseq_cli import __version__
from bioseq_cli.cluster import gate
from bioseq_cli.cluster.parcels import Answer, packed
from bioseq_cli.core.runtime.errors import DataError
from bioseq_cli.core.runtime.job import Job, Piece, Result, Shared

# These five were chosen ad hoc; benchmarks/cluster.py measures the cost of a task and of its data.
# More tasks in flight keep the workers busy, but hold more pieces and results in memory.
TASKS_PER_THREAD, MOST_BUNDLED = 4, 256
# A bundle of pieces grows, by at most this factor a time, until it takes this long or is this
# large. Larger bundles hide the milliseconds that a task costs, but balance the workers worse.
_TASK_SECONDS, _TASK_BYTES, _GROWTH = 0.5, 8 << 20, 4
_CONNECT_SECONDS, _POLL_SECONDS = 5, 1
_DASKS_OWN_TIMEOUT = "30s"
_PYTHON = ".".join(map(str, sys.version_info[:2]))
_GATE = inspect.getsource(gate)


def _through_gate(function: str, *arguments: object) -> tuple[str, dict[str, object]]:
    """Make the arguments for `eval` on a worker to call a function of `gate`.

    A function of our own would travel as bytecode, which the scheduler unpickles too.
    """
    call = f"exec(source, names := {{}}) or names['{function}'](*arguments)"
    return call, {"source": _GATE, "arguments": [_PYTHON, __version__, *arguments]}


def _incompatible(worker: str, complaint: str) -> DataError:
    """Return the error for a worker whose Python or bsq differs from the client's."""
    return DataError(
        f"{worker} {complaint}; install bsq {__version__} with Python {_PYTHON} on every worker"
    )


def _python_of(versions: dict[str, Any]) -> str:
    """Return the major and minor version of Python, from Dask's report on one process."""
    return ".".join(versions["host"]["python"].split(".")[:2])


def _check_versions(job: Job, client: Client) -> None:
    """Refuse workers with another Python or bsq, and warn of mixed versions of Dask.

    Python is checked first, because Dask tells that without running any code of ours.
    """
    versions: Any = client.get_versions()
    for worker, own in versions["workers"].items():
        if _python_of(own) != _PYTHON:
            raise _incompatible(f"the worker {worker}", f"has Python {_python_of(own)}")
    every = [versions["client"], versions["scheduler"], *versions["workers"].values()]
    if len(dasks := {str(own["packages"].get("distributed")) for own in every}) > 1:
        job.warn(
            f"bsq and the cluster mix versions of Dask ({', '.join(sorted(dasks))}); "
            "if the run fails or hangs, install one version everywhere"
        )
    for worker, text in client.run(eval, *_through_gate("complaint"), on_error="ignore").items():
        if text:
            raise _incompatible(f"the worker {worker}", text)


class _Task(NamedTuple):
    """A submitted bundle of pieces, with the worker that it is meant for and its size in bytes."""

    future: Future[Any]
    worker: str
    size: int


class Cluster:
    """A connection to a Dask scheduler, which remembers the shared values that it has sent."""

    def __init__(self, job: Job, client: Client, address: str) -> None:
        self._job, self._client, self._address = job, client, address
        self._sent: WeakKeyDictionary[Shared[Any], dict[str, Future[Any]]] = WeakKeyDictionary()
        self._threads: dict[str, int] = {}
        self._looked, self._waiting = -float("inf"), False
        _check_versions(job, client)

    def _workers(self) -> dict[str, int]:
        """Return the number of threads of each worker, waiting until there is one.

        Workers come and go, and a batch queue may not have started any yet.
        """
        while not self._threads or time.monotonic() > self._looked + _POLL_SECONDS:
            if self._client.status != "running":
                raise ConnectionError
            self._threads, self._looked = self._client.nthreads(), time.monotonic()
            if not self._threads:
                if not self._waiting:
                    self._job.note(f"waiting for a worker to join {self._address}")
                time.sleep(_POLL_SECONDS / 4)
            self._waiting = not self._threads
        return self._threads

    def _packed(self, value: object) -> tuple[bytes, dict[str, Future[Any]]]:
        """Pickle a value, and also return the parcels that it needs. New parcels are sent."""
        needed: dict[str, Future[Any]] = {}

        def name_of(shared: Shared[Any]) -> str:
            if shared not in self._sent:
                data, inner = self._packed(shared.value)
                name = f"bsq-shared-{uuid4().hex}"
                # A task, unlike scattered data, can be run again when its only holder dies.
                parcel = self._client.submit(partial, bytes, data, key=name)
                self._sent[shared] = {name: parcel, **inner}
            needed.update(self._sent[shared])
            return next(iter(self._sent[shared]))

        return packed(value, name_of), needed

    def _submit(self, task: object, pending: Iterable[_Task]) -> _Task:
        """Send a task to the least busy worker.

        Left to itself, Dask would queue every task on the worker that has the parcel.
        """
        threads, busy = self._workers(), Counter(x.worker for x in pending if not x.future.done())
        worker = min(threads, key=lambda name: (busy[name] + 1) / threads[name])
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            data, parcels = self._packed(task)
            future = self._client.submit(
                eval,
                *_through_gate("task", data, parcels),
                key=f"bsq-{uuid4().hex}",
                workers=[worker],
                allow_other_workers=True,
            )
        return _Task(future, worker, len(data))

    def _await_answer(self, task: _Task) -> tuple[Answer, int]:
        """Wait for a task, and return its answer and the bytes that travelled both ways."""
        while not task.future.done():
            try:
                task.future.exception(_POLL_SECONDS)
            except TimeoutError:
                self._workers()
        if isinstance(data := task.future.result(), str):
            raise _incompatible("a new worker", data)
        return pickle.loads(data), task.size + len(data)

    def map(self, work: Callable[[Piece], Result], pieces: Iterable[Piece]) -> Iterator[Result]:
        """Yield work(piece) for each piece, in order, computed on the workers.

        Quick pieces are bundled, because a task costs milliseconds whatever it does.
        """
        shared, pending, pieces, at_once = Shared(work), deque[_Task](), iter(pieces), 1
        while (bundle := list(islice(pieces, at_once))) or pending:
            if bundle:
                with _explained(self._address):
                    pending.append(self._submit((shared, bundle), pending))
            room = TASKS_PER_THREAD * sum(self._threads.values()) if bundle else 0
            while pending and (len(pending) >= room or pending[0].future.done()):
                with _explained(self._address):
                    (results, error, seconds), size = self._await_answer(pending.popleft())
                yield from results
                if error:
                    raise error
                fitting = min(_TASK_SECONDS / max(seconds, 1e-6), _TASK_BYTES / size, _GROWTH)
                at_once = max(1, min(int(fitting * len(results)), MOST_BUNDLED))


@contextmanager
def _explained(address: str) -> Iterator[None]:
    """Turn Dask's errors for dead workers and lost connections into DataError."""
    try:
        yield
    except KilledWorker as error:
        raise DataError(
            "every worker that took one piece of the work died; give the workers more memory"
        ) from error
    except (OSError, CancelledError) as error:
        raise DataError(f"lost the connection to the Dask scheduler at {address}") from error


def _client(address: str) -> Client:
    """Connect to the scheduler. TLS settings and any time limit come from Dask's configuration."""
    setting = dask.config.get("distributed.comm.timeouts.connect")
    seconds = _CONNECT_SECONDS if setting == _DASKS_OWN_TIMEOUT else parse_timedelta(setting)
    outcome = SimpleQueue[Client | Exception]()

    def connect() -> None:
        try:
            outcome.put(
                Client(address, timeout=seconds, set_as_default=False, direct_to_workers=False)
            )
        except Exception as error:
            outcome.put(error)

    # Dask's limit does not cover a port that accepts the call and then says nothing.
    Thread(target=connect, daemon=True).start()
    try:
        with warnings.catch_warnings(action="ignore"):
            found = outcome.get(timeout=seconds + 2)
    except Empty as error:
        found = error
    if isinstance(found, Exception):
        cause = str(found.__cause__ or found).strip().rpartition(": ")[2] or "it does not answer"
        raise DataError(f"cannot reach a Dask scheduler at {address}: {cause}") from found
    return found


@contextmanager
def connected(job: Job, address: str) -> Iterator[Cluster]:
    """Connect to the scheduler at `address`, check its workers, and disconnect at the end."""
    for name in list(logging.root.manager.loggerDict):
        if name.startswith(("distributed", "tornado", "asyncio")):
            logging.getLogger(name).disabled = True  # It would repeat our errors at length.
    client = _client(address)
    try:
        with _explained(address):
            cluster = Cluster(job, client, address)
        yield cluster
    finally:
        client.close()
