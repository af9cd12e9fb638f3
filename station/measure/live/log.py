"""bench-check.log: all that a maintainer needs to make a simulator answer as the instrument did."""

import itertools
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from models.base.errors import InputError, LdmosError
from station.runs.record import now, versions
from station.text import printable

USUAL_PATH = Path("bench-check.log")
HEADING = "ldmos bench check"


class Log:
    """Written a line at a time, so that it is whole after a crash. It never raises: `failure` says why."""

    def __init__(self, path: Path, stream: TextIO, earlier: Path | None) -> None:
        self.path, self.earlier = path, earlier
        self.failure: LdmosError | None = None
        self._stream, self._start = stream, time.monotonic()

    def write(self, text: str) -> None:
        try:
            self._stream.write(f"{printable(text)}\n")
        except OSError as error:
            why = f"the file cannot be written ({error.strerror})"
            self.failure = LdmosError(why, where=self.path, remedy="Make room on the disk, and check again.")

    def section(self, title: str, text: str = "") -> None:
        self.write(f"\n=== {title}\n{text}".rstrip())

    def traffic(self, name: str, direction: str, text: str) -> None:
        """As in a run's traffic.log."""
        self.write(f"{time.monotonic() - self._start:10.3f} {name} {direction} {text}")


@contextmanager
def opened(path: Path) -> Iterator[Log]:
    """An earlier log is kept under a numbered name."""
    try:
        earlier = _set_aside(path) if path.exists() else None
        stream = path.open("x", encoding="utf-8", errors="backslashreplace", buffering=1)
    except OSError as error:
        remedy = "Work in a folder that you can write to, or give --log FILE."
        raise InputError(f"the log cannot be written ({error.strerror})", where=path, remedy=remedy) from None
    try:
        log = Log(path, stream, earlier)
        log.write(f"{HEADING}, {now()}")
        log.section("Versions", "\n".join(f"{name} {version}" for name, version in versions().items()))
        yield log
    finally:
        with suppress(OSError):
            stream.close()


def _set_aside(path: Path) -> Path:
    if not (path.is_file() and (path.name == USUAL_PATH.name or _is_log(path))):
        raise InputError("this exists, and is no log of a check", where=path, remedy="Give --log a new file.")
    names = (path.with_name(f"{path.stem}.{number}{path.suffix}") for number in itertools.count(1))
    return path.rename(next(name for name in names if not name.exists()))


def _is_log(path: Path) -> bool:
    with path.open("rb") as stream:
        return HEADING.encode().startswith(stream.read(len(HEADING)))
