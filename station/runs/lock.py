"""A lock between processes, which the operating system frees when its holder dies."""

from pathlib import Path
from typing import Self


class Lock:
    """Held from construction until `release`. Raises `busy` if someone else holds it."""

    def __init__(self, path: Path, busy: Exception) -> None:
        import filelock  # slow to load, and `ldmos check` locks nothing

        # The terminal UI takes the lock in one thread and works in another.
        self._lock = filelock.FileLock(path, blocking=False, thread_local=False)
        try:
            self._lock.acquire()
        except filelock.Timeout:
            raise busy from None

    def release(self) -> None:
        self._lock.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()
