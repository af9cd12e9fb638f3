"""What a simulator sees of the bench that it stands on."""

import threading
from collections.abc import Callable, Collection, Mapping
from typing import Protocol

from instruments.clock import SimulatedClock
from instruments.protocols import Output, Site
from instruments.simulators.circuit import Circuit, Drive, Solved
from instruments.simulators.device import Array, ComplexArray, FaultHook, Fixture


class Surroundings(Protocol):
    """`SimulatedBench` meets this, and describes each member."""

    clock: SimulatedClock
    seed: int
    exact: bool
    fixture: Fixture
    temperature: float
    site: Site
    contact: bool
    shorted: bool
    interlock_closed: bool
    fault: FaultHook | None
    watch: Callable[[str, Output | None], None] | None
    dead: set[str]
    exchanges: int
    lock: threading.RLock

    def elapse(self) -> None: ...

    def moved(self, what: str) -> None: ...

    def solve(
        self, swept: Mapping[str, Drive], count: int, *, stored: bool = ..., pulse_width: float = ...
    ) -> dict[str, Solved]: ...

    def admittance(
        self, high: Collection[str], low: Collection[str], frequency: Array, swept: Mapping[str, Drive]
    ) -> ComplexArray: ...

    def circuit(self) -> Circuit: ...
