"""How the instruments of a bench are reached: for real, in this process, or at `ldmos simulator`."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from instruments.clock import Clock, RealClock, SimulatedClock
from models.base.errors import InputError
from station.measure.hardware.arranger import Scene
from station.measure.schema.bench import Bench

if TYPE_CHECKING:
    from instruments.simulators.bench import SimulatedBench
    from instruments.transport import Transport


@dataclass(frozen=True)
class Access:
    """`enact` is the operator of a simulated bench, and `simulated` that bench if it is in this process."""

    addresses: Mapping[str, str]
    clock: Clock
    enact: Callable[[Scene], None] | None = None
    simulated: "SimulatedBench | None" = None

    def reach(self, name: str) -> "str | Transport":
        """What to connect to. Each connection gets its own transport, since an old one closes its own."""
        return self.simulated.transport(name) if self.simulated else self.addresses[name]

    def now(self) -> float:
        """The bench's time (s). The `clock` would ask a simulator in another process each time."""
        if self.shared and isinstance(self.clock, SimulatedClock):
            return time.monotonic() * (self.clock.speed if math.isfinite(self.clock.speed) else 1.0)
        return self.clock.now()

    @property
    def shared(self) -> bool:
        """Whether another process could reach the same instruments."""
        return self.simulated is None


def remote_access(bench: Bench, where: str) -> Access:
    """The instruments at the addresses in the bench file, which is at `where`."""
    addresses = {name: entry.address for name, entry in bench.instruments.items()}
    for name, address in addresses.items():
        if address.startswith("<"):
            remedy = "Fill in the addresses in a copy of the file; 'ldmos scan' helps. Or add --sim."
            raise InputError(f"the address of {name} is a placeholder, {address}", where=where, remedy=remedy)
    if not bench.simulator:
        return Access(addresses, RealClock())
    from station.measure.hardware.orders import RemoteClock, remote_operator

    return Access(addresses, RemoteClock(bench.simulator), remote_operator(bench))
