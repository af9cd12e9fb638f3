"""What the station may ask of an instrument. SI units, temperatures in °C, currents into the device.

Every method raises `Refused` before sending a value that is out of range, and `InstrumentError` if the
instrument then reports a fault or holds another value. None clips a value.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal, NamedTuple, Protocol, runtime_checkable

from instruments.errors import InstrumentError
from instruments.spec import Pulse, Spec, Timing

Quantity = Literal["voltage", "current"]
Standard = Literal["open", "short"]
Route = tuple[int, int]  # matrix input, matrix output

BIAS = "bias"  # the channel name of an impedance meter's own DC source
ON_GRID = 1e-6  # the share by which a frequency that was rounded may be off its place in a sweep


class Status(StrEnum):
    """Why a point is suspect. The values are those of the table's `status` column."""

    GOOD = ""
    COMPLIANCE = "compliance"
    OVERFLOW = "overflow"
    OSCILLATION = "oscillation"


class Reading(NamedTuple):
    """The forced quantity as programmed, and the other as measured (NaN if there is no value)."""

    voltage: float
    current: float
    status: Status = Status.GOOD


class Admittance(NamedTuple):
    """Y = g + j 2 pi f c."""

    c: float
    g: float
    status: Status = Status.GOOD


class TwoPort(NamedTuple):
    """S-parameters in 50 Ω."""

    frequency: float
    s11: complex
    s12: complex
    s21: complex
    s22: complex


class Output(NamedTuple):
    """What a channel that is on is forcing."""

    quantity: Quantity
    level: float


class Site(NamedTuple):
    """A die of the wafer map, and a place within it."""

    x: int
    y: int
    subsite: int = 0


@dataclass(frozen=True)
class Source:
    """How a channel forces. `span` is the largest magnitude it will force, and fixes its range.

    `limit` is the compliance: A when forcing a voltage, V when forcing a current. Readings range by
    themselves, but not below the range that holds `lowest_range` (in the limit's unit); at `limit` that is
    one fixed range. `four_wire` switches remote sensing on or off, where that is a setting; None keeps it.
    """

    quantity: Quantity
    span: float
    limit: float
    lowest_range: float = 0.0
    four_wire: bool | None = None

    @property
    def most_volts(self) -> float:
        return self.span if self.quantity == "voltage" else self.limit


@dataclass(frozen=True)
class Sweep:
    """The channels in `levels` step together; those in `measure` are read at every step.

    A DC sweep leaves each channel at its last level. With a `pulse`, each channel in `levels` is pulsed from
    its present level and is left there, and only those channels can be read. The reading is then taken
    late in the pulse, whatever `timing` says.
    """

    levels: Mapping[str, Sequence[float]]
    measure: Sequence[str]
    timing: Timing = field(default_factory=Timing)
    pulse: Pulse | None = None

    def __len__(self) -> int:
        return len(next(iter(self.levels.values()), ()))


@dataclass(frozen=True)
class Signal:
    """An impedance meter's test signal (Hz, V rms), and the stored corrections that it is to apply.

    `cable` is the length of its test leads (m). None keeps the meter's setting.
    """

    frequency: float
    amplitude: float = 0.03
    integration: Literal["short", "medium", "long"] = "medium"
    averages: int = 1
    delay: float = 0.0
    corrections: tuple[Standard, ...] = ()
    cable: float | None = None


@runtime_checkable
class Instrument(Protocol):
    """Connecting stops a sweep left running and identifies the instrument. It switches no output."""

    name: str
    spec: Spec
    identity: str
    surprises: Mapping[str, InstrumentError]  # how it differs from `spec`; see `connection.connect`

    def reset(self) -> None:
        """Go to a known state. Raises if a channel is live away from zero: ramp it down first."""

    def off(self) -> None:
        """Stop, switch every output off at once, and read that back; else raise `NotOff`.

        Works after any error or interrupt, and reconnects if it must. A matrix and a prober stay as they are.
        """

    def close(self) -> None:
        """Release the connection. Never raises."""


@runtime_checkable
class Biasing(Instrument, Protocol):
    """Anything that can hold a DC bias: source-measure units and impedance meters."""

    def live(self) -> dict[str, Output]:
        """The channels that are on, as the instrument tells it now. Stops an interrupted sweep first."""

    def set_level(self, channel: str, level: float) -> None:
        """One step of a channel that was enabled, or that `live` found on."""

    def ramp(self, channel: str, level: float, step: float, dwell: float = 0.0) -> None:
        """Go to `level` in equal steps no larger than `step`, waiting `dwell` seconds after each."""


@runtime_checkable
class SourceMeasure(Biasing, Protocol):
    def interlock_closed(self) -> bool | None:
        """None if the instrument cannot tell."""

    def enable(self, channel: str, source: Source, pulse: Pulse | None = None) -> None:
        """Set range and limit, read them back, and switch on at zero. The channel must be off or at zero.

        Give the `pulse` if the channel will be pulsed, so that the pulse envelope applies.
        """

    def sense_switches(self, channel: str) -> list[str]:
        """The settings that make a channel sense remotely; none if that follows the cables."""

    def sensing(self, channel: str) -> dict[str, bool]:
        """The state of each of those."""

    def set_sensing(self, channel: str, states: Mapping[str, bool]) -> None:
        """Set them, and read them back. The caller has switched the output off."""

    def disable(self, channel: str) -> None:
        """Switch one channel off."""

    def measure(self, channels: Sequence[str], timing: Timing = ...) -> dict[str, Reading]:
        """One reading of each channel at the present bias."""

    def sweep(self, sweep: Sweep) -> dict[str, list[Reading]]:
        """One reading per level, of any number and spacing; by the instrument's own engine where it can."""


@runtime_checkable
class ImpedanceMeter(Biasing, Protocol):
    def check_bias(self, levels: Sequence[float]) -> None:
        """Raise `Refused` if this very meter, with its options, cannot give them. Nothing is sent."""

    def prepare(self, signal: Signal) -> None:
        """Set the test signal and read it back. Switches the channel `BIAS` on at 0 V, unless it is on."""

    def correct(self, standard: Standard) -> None:
        """Measure the open or short now at the probes, and store it for `Signal.corrections`."""

    def admittance(self) -> Admittance:
        """One reading at the present bias and frequency."""

    def sweep_bias(self, levels: Sequence[float]) -> list[Admittance]:
        """Step the meter's own bias, and leave it at the last level."""

    def sweep_frequency(self, frequencies: Sequence[float]) -> list[Admittance]: ...


@runtime_checkable
class TemperatureControl(Instrument, Protocol):
    def temperature(self) -> float: ...

    def settle(
        self, celsius: float, tolerance: float = 0.5, soak: float = 30, deadline: float = 1800
    ) -> float:
        """The temperature, once within `tolerance` for `soak` seconds. Raises after `deadline` seconds."""


@runtime_checkable
class Switch(Instrument, Protocol):
    def routes(self) -> set[Route]:
        """The closed crosspoints."""

    def route(self, routes: Collection[Route]) -> None:
        """Open everything, close these, and read them back. The caller has switched the outputs off."""


@runtime_checkable
class Prober(Instrument, Protocol):
    def site(self) -> Site: ...

    def separate(self) -> None: ...

    def contact(self) -> None: ...

    def move_to(self, site: Site) -> None:
        """Separate, step, verify, and stay separated. The caller has switched the outputs off."""


@runtime_checkable
class NetworkAnalyser(Instrument, Protocol):
    """Its `reset` keeps the calibration, and its `off` switches the RF source off."""

    def calibrated(self) -> bool: ...

    def frequencies(self) -> tuple[float, ...]:
        """Those of its present sweep (Hz); none if `s_parameters` could not set the same again."""

    def s_parameters(
        self, frequencies: Sequence[float], power: float = -20.0, bandwidth: float = 1e3
    ) -> list[TwoPort]:
        """One two-port per frequency, at `power` dBm and an IF `bandwidth` in Hz."""
