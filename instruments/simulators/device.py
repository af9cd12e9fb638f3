"""What a simulated bench is given: a device, the wiring to it, and faults to suffer."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from instruments.protocols import Site

Array = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]

GROUND = "ground"


@dataclass(frozen=True)
class Bias:
    """A batch of bias points: a whole sweep, or one reading.

    `voltages` has the pads that are grounded or wired to an instrument (one that is off gives 0 V); a pad
    that is missing floats. `stored` is true if the answers become readings, and false while the bench only
    searches for the voltage at a forced current or a compliance. Ramps never ask the device.
    """

    voltages: Mapping[str, Array]
    temperature: float
    site: Site
    stored: bool
    pulse_width: float = math.nan


class Device(Protocol):
    """An exception raised here reaches the driver's caller unchanged, if the bench runs in process."""

    def currents(self, bias: Bias) -> Mapping[str, Array]:
        """Current into each pad; 0 if left out. NaN is read as an overflow."""

    def admittance(
        self, bias: Bias, high: Collection[str], low: Collection[str], frequency: Array
    ) -> ComplexArray:
        """Current out of the `low` pads per volt on the `high` ones, with the rest at AC ground."""


@runtime_checkable
class Ageing(Protocol):
    """A device that a bias may change."""

    @property
    def ages(self) -> bool: ...

    def age(self, bias: Bias, seconds: float) -> None: ...


class Tee(NamedTuple):
    """A bias tee: DC passes between `dc` and `out`, the signal between `ac` and `out`."""

    dc: str
    ac: str
    out: str


@dataclass(frozen=True)
class Wiring:
    """Cables between nodes. A node is one of the device's `pads`, `GROUND`, or a port.

    A port is `instrument.channel` on a source-measure unit, `instrument.high` or `.low` on an impedance
    meter, `instrument.1` or `.2` on a network analyser, and `instrument.in3` or `.out12` on a matrix. Any
    other name is a plain junction. The ports in `kelvin` have sense leads to the device too. A current
    that is forced into one of the `gates` alone charges it over time.
    """

    pads: Sequence[str]
    wires: Sequence[tuple[str, str]]
    tees: Sequence[Tee] = ()
    kelvin: Collection[str] = ()
    gates: Collection[str] = ()


class Fixture(NamedTuple):
    """What an impedance meter sees of its cables, until open and short correction remove it (F, Ω, H).

    `lead_ohms` lies in series with each source that does not sense at the device: both its leads together.
    """

    capacitance: float = 0.0
    resistance: float = 0.0
    inductance: float = 0.0
    lead_ohms: float = 0.0


class Fault(Enum):
    TIMEOUT = "the message is lost, and the link hangs until it is opened again"
    GARBAGE = "the reply is noise; or the message, if it has no reply"
    LATE = "the reply comes only after the next message"
    DISCONNECT = "the link drops before the message arrives; it can be opened again"


class Exchange(NamedTuple):
    """A message on its way to an instrument. `number` counts them over the whole bench, from 0."""

    number: int
    instrument: str
    message: str


FaultHook = Callable[[Exchange], Fault | None]
