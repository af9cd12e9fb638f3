"""Opening a bench's instruments, each with the settings of its entry."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from instruments.clock import Clock
from instruments.connection import TrafficLog, connect, off_blind
from station.measure.schema.bench import TERMINATIONS, Bench

if TYPE_CHECKING:
    from instruments.transport import Transport

Reach = Callable[[str], "str | Transport"]


@dataclass(frozen=True)
class Opener:
    bench: Bench
    reach: Reach
    clock: Clock
    log: TrafficLog | None
    checkpoint: Callable[[], None]

    def connect(self, name: str, *, strict: bool) -> Any:
        """A driver that meets the protocols of its spec's abilities."""
        entry = self.bench.instruments[name]
        return connect(
            entry.spec,
            self.reach(name),
            clock=self.clock,
            checkpoint=self.checkpoint,
            termination=TERMINATIONS.get(entry.termination or ""),
            strict=strict,
            **self._line(name),
        )

    def off_blind(self, name: str) -> bool:
        return off_blind(self.bench.instruments[name].spec, self.reach(name), **self._line(name))

    def _line(self, name: str) -> dict[str, Any]:
        entry = self.bench.instruments[name]
        return {
            "name": name,
            "log": self.log,
            "timeout": entry.timeout,
            "visa_library": self.bench.visa_library,
            "baud": entry.baud,
        }
