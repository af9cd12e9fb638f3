"""One curve as a recipe or a record asks for it, before any bench is considered. Voltages have true signs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from instruments.protocols import Signal
from instruments.spec import Pulse, Timing
from station.measure.schema.parts import TwoPortSettings

Method = Literal["dc", "admittance", "two_port"]

# Terminals come up in this order and go down in the reverse: the gate is defined before the drain rises.
UP = "sbgd"
TERMINAL_NAMES = {"g": "gate", "d": "drain", "s": "source", "b": "bulk"}


class Die(NamedTuple):
    wafer: str
    x: int
    y: int


@dataclass(frozen=True)
class Contact:
    """What the probes are on: a device, a dummy, or nothing. With no `die`, the one that the prober is at."""

    name: str
    sizes: Mapping[str, float] = field(default_factory=dict, hash=False)
    subsite: int | None = None
    pins: Mapping[str, int] = field(default_factory=dict, hash=False)
    die: Die | None = None
    kind: Literal["device", "open", "short", "lifted"] = "device"

    def __str__(self) -> str:
        name = self.name if self.kind == "device" else f"the {self.name} dummy"
        return f"{name} on die ({self.die.x}, {self.die.y})" if self.die else name


LIFTED = Contact("lifted", kind="lifted")


@dataclass(frozen=True)
class Bias:
    """A level per point for each of the four terminals, and each terminal's compliance.

    If `forced`, the drain's levels are currents and its limit is a voltage.
    """

    levels: Mapping[str, tuple[float, ...]]
    limits: Mapping[str, float]
    frequencies: tuple[float, ...] = ()
    forced: bool = False

    def __len__(self) -> int:
        return len(self.levels["d"])

    def span(self, terminal: str) -> float:
        """The largest magnitude that is forced on a terminal."""
        return max(map(abs, self.levels[terminal]))

    def is_forced(self, terminal: str) -> bool:
        return self.forced and terminal == "d"

    def volts(self, terminal: str) -> float:
        """The largest voltage that a terminal can reach."""
        return self.limits[terminal] if self.is_forced(terminal) else self.span(terminal)

    def amps(self, terminal: str) -> float:
        return self.span(terminal) if self.is_forced(terminal) else self.limits[terminal]


@dataclass(frozen=True)
class Health:
    """How a device is checked: its off and on points, a gate sweep for the threshold, and the limits."""

    points: Bias
    threshold: Bias
    contact: bool
    reference: bool
    least_current: float
    gate_leakage: float
    drift: float
    vth_window: tuple[float, float]


@dataclass(frozen=True)
class Request:
    """`swept` is the table column along the curve, and `label` says what is held.

    Where the levels follow the measured threshold, `bias_at` gives them, and `biases` holds those at the two
    ends of the threshold's window, which stand for them in the plan. Otherwise it holds the one bias.
    `measure` are the terminals whose current is stored; `wanted` ones are too, if the bench can read them.
    """

    test: str
    contact: Contact
    temp: float
    label: str
    swept: str
    biases: tuple[Bias, ...]
    method: Method = "dc"
    bias_at: Callable[[float], Bias] | None = None
    measure: str = "d"
    wanted: str = ""
    timing: Timing = field(default_factory=Timing)
    pulse: Pulse | None = None
    high: str = ""
    low: str = ""
    signal: Signal | None = None
    two_port: TwoPortSettings | None = None
    ratings: Mapping[str, float] | None = None
    health: Health | None = None
    polarity: int = 1
    optional: bool = False
    where: str = ""
    remarks: tuple[str, ...] = ()

    @property
    def points(self) -> int:
        return max(map(len, self.biases))
