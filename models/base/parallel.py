"""Numba loops over points, and the threads that share them out."""

import os
import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import ParamSpec, TypeVar, cast

import numba

P = ParamSpec("P")
R = TypeVar("R")

SMALLEST_SHARE = 512  # points; less is done sooner than another thread wakes


@cache
def _stamp(folder: Path) -> str:
    sources = [Path(__file__), *sorted(folder.glob("*.py"))]
    return f"{zlib.crc32(b''.join(path.read_bytes() for path in sources)):08x}"


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Compile with Numba, to run without the GIL."""
    # Numba's cache watches only the function's own file, and not those of what it calls or reads.
    function.__qualname__ += f"_{_stamp(Path(function.__code__.co_filename).parent)}"
    try:
        jitted = numba.njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:  # Numba found no folder that it may write to
        jitted = numba.njit(function, nogil=True, error_model="numpy")
    return cast(Callable[P, R], jitted)


def thread_count() -> int:
    """`LDMOS_THREADS`, or else every processor that this process may use."""
    asked = os.environ.get("LDMOS_THREADS", "")
    return int(asked) if asked.isdecimal() and int(asked) else int(numba.config.NUMBA_NUM_THREADS)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool per process: a forked child inherits the pool but not its threads."""
    return ThreadPoolExecutor(thread_name_prefix="ldmos-model")


def _threads_for(count: int) -> int:
    return min(thread_count(), count // SMALLEST_SHARE)


def on_threads(work: Callable[[], None], count: int) -> None:
    """Call `work` on as many threads as `count` points are worth. It must take points until none are left."""
    others = [_pool(os.getpid()).submit(work) for _ in range(_threads_for(count) - 1)]
    work()
    for other in others:
        if not other.cancel():
            other.result()


def share_out(work: Callable[[int, int], None], count: int) -> None:
    """Call `work(start, stop)` over `range(count)` on several threads. No point may depend on another."""
    if (threads := _threads_for(count)) < 2:
        work(0, count)
        return
    size = SMALLEST_SHARE * max(1, count // (16 * threads * SMALLEST_SHARE))
    starts = iter(range(0, count, size))

    def take_shares() -> None:
        for start in starts:
            work(start, min(start + size, count))

    on_threads(take_shares, count)
