"""What an instrument can do and how long it takes, known without connecting to it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Ability = Literal["source-measure", "impedance", "temperature", "switch", "prober", "network"]

LINE_PERIOD = 0.02  # s; estimates assume 50 Hz mains, the slower case
ROUNDING = 1 + 1e-9  # a computed value that lands on a limit is within it


@dataclass(frozen=True)
class Timing:
    """Integration time in mains cycles, and the wait in seconds between forcing and reading.

    With no `delay` the instrument settles by itself, for as long as the range of each reading needs. A
    delay takes the place of that on the 2400 and 2600 series. The others do both, unless the delay is 0.
    """

    nplc: float = 1.0
    delay: float | None = None

    @property
    def wait(self) -> float:
        """The stated delay, which is 0 where the instrument settles by itself."""
        return self.delay or 0.0


@dataclass(frozen=True)
class Pulse:
    """Seconds."""

    width: float
    period: float


class Span(NamedTuple):
    low: float
    high: float

    def refusal(self, value: float, what: str, unit: str = "") -> str:
        """Why `value` is refused, or nothing if it lies within."""
        slack = abs(value) * (ROUNDING - 1)
        if math.isfinite(value) and self.low - slack <= value <= self.high + slack:
            return ""
        unit = f" {unit}".rstrip()
        return f"{what} of {value:g}{unit} is outside {self.low:g} to {self.high:g}{unit}"


USUAL_NPLC = Span(0.01, 10)


class Corner(NamedTuple):
    """A corner of an operating area. For pulses, also the longest width (s) and highest duty cycle there."""

    volts: float
    amps: float
    width: float = math.inf
    duty: float = 1.0


def area(*corners: tuple[float, float], width: float = math.inf, duty: float = 1.0) -> tuple[Corner, ...]:
    return tuple(Corner(volts, amps, width, duty) for volts, amps in corners)


@dataclass(frozen=True)
class Channel:
    """One kind of source-measure channel. One with no `dc` corners only pulses, and rests at 0 V."""

    module: str
    dc: tuple[Corner, ...]
    pulsed: tuple[Corner, ...] = ()
    min_width: float = math.inf
    width_step: float = 1e-6
    min_period: float = 0.0
    min_rest: float = 0.0  # s between pulses
    max_period: float = 5.0
    pulsed_together: int = 1  # channels of this kind in one pulsed sweep
    min_current_limit: float = 1e-9
    min_voltage_limit: float = 0.02
    interlock_volts: float = math.inf  # above this the interlock must be closed
    forces_current: bool = True
    has_compliance: bool = True  # if not, the limit only picks the range and flags the points above it
    settling: tuple[tuple[float, float], ...] = ()  # rising current ranges (A), each with its own wait (s)
    offsets: tuple[tuple[float, float], ...] = ()  # rising voltage ranges, each with its source's offset (V)
    senses: bool = True  # whether it has sense terminals, for four-wire connections
    slots: int = 1  # that it fills in a mainframe, upwards from the one that names its channel
    min_current_range: float = 1e-9  # A

    def settling_seconds(self, amps: float) -> float:
        """How long it waits by itself before it reads such a current."""
        return next((seconds for full, seconds in self.settling if abs(amps) <= full * ROUNDING), 0.0)

    def offset_volts(self, span: float) -> float:
        """How far off a forced voltage near zero may be, on the range that holds `span`."""
        return next((offset for full, offset in self.offsets if abs(span) <= full * ROUNDING), 0.0)

    @property
    def max_volts(self) -> float:
        return max(corner.volts for corner in self.dc + self.pulsed)

    def refusal(self, quantity: str, span: float, limit: float, pulse: Pulse | None = None) -> str:
        """Why it cannot force `quantity` up to `span` under the compliance `limit`; nothing if it can."""
        voltage = quantity == "voltage"
        volts, amps = (abs(span), limit) if voltage else (limit, abs(span))
        least, unit = (self.min_current_limit, "A") if voltage else (self.min_voltage_limit, "V")
        if not (voltage or self.forces_current):
            return f"the {self.module} cannot force a current"
        if not limit * ROUNDING >= least:
            return f"a limit of {limit:g} {unit} is below the {self.module}'s lowest, {least:g} {unit}"
        corners = self.pulsed if pulse else self.dc
        if not corners:
            return f"the {self.module} cannot {'pulse' if pulse else 'hold a DC bias'}"
        fitting = [c for c in corners if volts <= c.volts * ROUNDING and amps <= c.amps * ROUNDING]
        if not fitting:
            area = ", ".join(f"{c.volts:g} V at {c.amps:g} A" for c in corners)
            kind = "pulse" if pulse else "DC"
            return f"{volts:g} V at {amps:g} A is outside the {self.module}'s {kind} envelope ({area})"
        return self._pulse_refusal(pulse, fitting) if pulse else ""

    def _pulse_refusal(self, pulse: Pulse, corners: list[Corner]) -> str:
        widths = Span(self.min_width, max(corner.width for corner in corners))
        if why := widths.refusal(pulse.width, f"for the {self.module} at this level, a pulse width", "s"):
            return why
        if not math.isclose(
            pulse.width, round(pulse.width / self.width_step) * self.width_step, rel_tol=1e-3
        ):
            return f"the {self.module} sets a pulse width in steps of {self.width_step:g} s"
        duty = max(corner.duty for corner in corners if pulse.width <= corner.width * ROUNDING)
        periods = Span(max(self.min_period, pulse.width + self.min_rest, pulse.width / duty), self.max_period)
        return periods.refusal(pulse.period, f"for the {self.module} at this level and width, a period", "s")


@dataclass(frozen=True)
class Meter:
    """An impedance meter. `seconds` is the time of one reading, by integration setting."""

    frequency: Span
    amplitude: Span
    bias: Span
    seconds: Mapping[str, float]
    max_points: int
    grid: tuple[float, ...] = ()  # its frequencies, if it has only some
    correction_seconds: float = 30.0  # about, for an open or a short
    cables: tuple[float, ...] = ()  # m; the cable lengths that it can be told of

    def nearest(self, frequency: float) -> float:
        """The frequency that the meter would use for this one."""
        return min(self.grid, key=lambda offered: abs(offered - frequency), default=frequency)

    def frequency_refusal(self, frequency: float) -> str:
        if why := self.frequency.refusal(frequency, "a frequency", "Hz"):
            return why
        nearest = self.nearest(frequency)
        if math.isclose(nearest, frequency, rel_tol=1e-3):
            return ""
        return f"the meter has no frequency of {frequency:g} Hz; its nearest is {nearest:g} Hz"


@dataclass(frozen=True)
class Analyser:
    frequency: Span
    power: Span  # dBm
    bandwidth: Span
    max_points: int


@dataclass(frozen=True)
class Matrix:
    inputs: int
    outputs: int
    volts: float
    amps: float


@dataclass(frozen=True)
class Spec:
    """One model, with the modules that are in it."""

    model: str
    title: str
    family: str  # the module that holds its driver, and the one that holds its simulator
    identity: str  # a regular expression that finds it in its reply to *IDN?
    channels: Mapping[str, Channel] = field(default_factory=dict)
    slots: tuple[str, ...] = ()  # where a mainframe takes modules
    modules: tuple[Channel, ...] = ()  # and which
    nplc: Span = USUAL_NPLC
    max_points: int = 1000  # of one hardware sweep; drivers split longer ones
    meter: Meter | None = None
    analyser: Analyser | None = None
    matrix: Matrix | None = None
    temperature: Span | None = None
    prober: bool = False
    exchange_seconds: float = 0.002  # one command and its reply, such as a ramp step
    point_seconds: float = 0.002  # a point of a sweep, beyond delay and integration
    move_seconds: float = 0.0  # a change of route or of site; or of temperature, per kelvin
    meter_modules: tuple[str, ...] = ()  # the names that its impedance meter may have in a slot
    meter_slots: Mapping[str, str] = field(default_factory=dict)  # the slot and name of that, if it is known
    gpib: bool = False  # whether it is reached over GPIB, for one that then frames its messages otherwise
    rpm: Mapping[str, str] = field(
        default_factory=dict
    )  # a channel, and the pulse channel whose RPM it passes

    @property
    def abilities(self) -> frozenset[Ability]:
        has: dict[Ability, object] = {
            "source-measure": self.channels,
            "impedance": self.meter,
            "temperature": self.temperature,
            "switch": self.matrix,
            "prober": self.prober,
            "network": self.analyser,
        }
        return frozenset(ability for ability, part in has.items() if part)

    def sweep_seconds(self, points: int, timing: Timing, pulse: Pulse | None = None) -> float:
        """About how long the instrument's engine takes over a sweep."""
        if pulse:
            return points * max(pulse.period, self.point_seconds)
        return points * (timing.wait + timing.nplc * LINE_PERIOD + self.point_seconds)

    def admittance_seconds(self, frequency: float, integration: str = "medium", averages: int = 1) -> float:
        """About how long one reading of the impedance meter takes, without its delay."""
        assert self.meter
        return averages * (self.meter.seconds[integration] + 4 / frequency)

    def two_port_seconds(self, points: int, bandwidth: float) -> float:
        """About how long the network analyser takes: one sweep from each port."""
        return 2 * (points * (1.2 / bandwidth + 1e-4) + 0.02)
