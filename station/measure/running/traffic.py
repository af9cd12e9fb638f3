"""traffic.log: every message to and from the instruments, on the bench's clock."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from instruments.connection import TrafficLog
from models.base.errors import LdmosError
from station.measure.supervisor import Supervisor
from station.runs import Run
from station.runs.record import now
from station.text import printable


@contextmanager
def traffic_log(run: Run, seconds: Callable[[], float], supervisor: Supervisor) -> Iterator[TrafficLog]:
    """A log that never raises. If it cannot be written, the run ends at its next checkpoint."""
    stream, start = run.traffic(), seconds()

    def log(name: str, direction: str, text: str) -> None:
        try:
            stream.write(f"{seconds() - start:10.3f} {name} {direction} {printable(text)}\n")
        except OSError as error:
            supervisor.trouble = supervisor.trouble or LdmosError(
                f"the file cannot be written ({error.strerror})",
                where=run.path / "traffic.log",
                remedy="Make room on the disk, then resume the run.",
            )

    log("station", "!", f"started {now()}")
    try:
        yield log
    finally:
        with suppress(OSError):
            stream.close()
