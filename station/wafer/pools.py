"""Where the dies are fitted: in this process, in local ones, or on a Dask cluster."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from models.base.errors import InputError, LdmosError
from models.base.parallel import thread_count

Key = TypeVar("Key")

TRIES = 3  # of one call, each with a new process
ONE_THREAD = dict.fromkeys(
    ("LDMOS_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"
)


class WorkersLost(Exception):
    """Every worker that was given this call died."""


@dataclass(frozen=True)
class Pool:
    """`size` is asked again and again, since workers may join a cluster at any time."""

    submit: Callable[..., Future[Any]]
    size: Callable[[], int]
    lost: type[Exception] = WorkersLost

    def stream(
        self, function: Callable[..., Any], calls: Iterable[tuple[Key, Any]]
    ) -> Iterator[tuple[Key, Any]]:
        """Each key with the result for its arguments, as they finish; None if it killed its workers.

        Only a few calls are taken from `calls` ahead of their results, which bounds the memory.
        """
        waiting, flying = iter(calls), dict[Future[Any], Key]()
        while True:
            room = 2 * max(self.size(), 1) - 1
            while len(flying) < room and (call := next(waiting, None)):
                flying[self.submit(function, *call[1])] = call[0]
            if not flying:
                return
            # The time-out lets Ctrl-C through on Windows.
            for future in wait(flying, timeout=1, return_when=FIRST_COMPLETED).done:
                try:
                    result = future.result()
                except self.lost:
                    result = None
                yield flying.pop(future), result


class _Processes:
    """A worker process for each thread that calls. Unlike those of `multiprocessing`, one can die without the
    others, none outlives this process, and the user's script is not run again in them."""

    def __init__(self) -> None:
        self._running: dict[int, subprocess.Popen[bytes]] = {}
        self._lock = threading.Lock()
        self._closed = False

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        for _ in range(TRIES):
            process = self._thread_process()
            assert process.stdin and process.stdout
            try:
                pickle.dump((function, arguments), process.stdin)
                process.stdin.flush()
                result, error = pickle.load(process.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                with self._lock:
                    _end(self._running.pop(threading.get_ident()))
                continue
            if error:
                raise error
            return result
        raise WorkersLost

    def stop(self) -> None:
        """Wake the threads that wait for an answer."""
        with self._lock:
            self._closed = True
            for process in self._running.values():
                process.kill()

    def close(self) -> None:
        for process in self._running.values():
            _end(process)

    def _thread_process(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise CancelledError
            if threading.get_ident() not in self._running:
                self._running[threading.get_ident()] = subprocess.Popen(
                    [sys.executable, "-P", "-m", "station.wafer.worker"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)},
                )
            return self._running[threading.get_ident()]


def _end(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    with suppress(OSError), process:  # closes its pipes and waits
        pass


def _at_once(function: Callable[..., Any], *arguments: Any) -> Future[Any]:
    future: Future[Any] = Future()
    future.set_result(function(*arguments))
    return future


@contextmanager
def _local(workers: int) -> Iterator[Pool]:
    if workers == 1:
        yield Pool(_at_once, lambda: 1)
        return
    processes, threads = _Processes(), ThreadPoolExecutor(workers, thread_name_prefix="ldmos-die")
    try:
        yield Pool(lambda *call: threads.submit(processes.call, *call), lambda: workers)
    finally:
        processes.stop()
        threads.shutdown(cancel_futures=True)
        processes.close()


@contextmanager
def _cluster(address: str, say: Callable[[str], None]) -> Iterator[Pool]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        remedy = "Install it: pip install 'dask[distributed]'"
        raise InputError("a cluster needs Dask", where="--scheduler", remedy=remedy) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        remedy = "Check the address, and that 'dask scheduler' runs there."
        raise InputError(
            f"no scheduler answers ({error})", where=f"--scheduler {address}", remedy=remedy
        ) from None
    threads = [1]

    def size() -> int:
        try:
            now = sum(client.nthreads().values())
        except (OSError, AttributeError, RuntimeError):  # a client that has lost its scheduler has none
            raise CancelledError from None
        if threads[0] and not now:
            say("The cluster has no worker; waiting for one.")
        threads[0] = now
        return int(now) + 1

    try:
        yield Pool(client.get_executor(pure=False).submit, size, KilledWorker)
    except CancelledError:
        raise LdmosError("the scheduler was lost", where=address, remedy="Start it again.") from None
    finally:
        with suppress(OSError):
            client.close(timeout=5)


@contextmanager
def open_pool(workers: int | None, scheduler: str | None, say: Callable[[str], None]) -> Iterator[Pool]:
    """By default, a local worker for each processor."""
    if scheduler is None:
        if workers is not None and workers < 1:
            raise InputError(f"{workers} workers can do nothing", where="--workers", remedy="Give 1 or more.")
        opened = _local(workers or thread_count())
    elif workers is not None:
        raise InputError("a cluster has its own workers", where="--workers", remedy="Give it or --scheduler.")
    elif ":" not in scheduler.removeprefix("tcp://").removeprefix("tls://") or scheduler.startswith("inproc"):
        remedy = "Give the one that 'dask scheduler' prints, such as tcp://127.0.0.1:8786."
        raise InputError(f"'{scheduler}' is not a scheduler's address", where="--scheduler", remedy=remedy)
    else:
        opened = _cluster(scheduler, say)
    with opened as pool:
        yield pool
