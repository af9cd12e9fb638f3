"""One curve as a recipe or a record asks for it, and what its method must say of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol, Self

from instruments.spec import Pulse, Timing
from station.measure.methods.bias import Bias
from station.measure.methods.contact import Contact
from station.measure.methods.hookup import Hookup, Unable
from station.measure.methods.sweep import Instruments, Readings, Sweep
from station.measure.schema.bench import Bench
from station.measure.schema.fields import Standard
from station.measure.schema.parts import TestKeys

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class Health:
    """How a device is checked: its off and on points, a gate sweep for the threshold, and the limits.

    `off_levels` are the gate voltages to try in turn on a device that conducts at the off point, and
    `vth_follows` is whether the threshold's window then reaches down to them. Signs are an n-type device's.
    """

    points: Bias
    threshold: Bias
    contact: bool
    reference: bool
    least_current: float
    gate_leakage: float
    drift: float
    vth_window: tuple[float, float]
    off_levels: tuple[float, ...] = ()
    vth_follows: bool = False

    def turned_off_at(self, vg_off: float, polarity: int) -> Self:
        """The same checks for a depletion device."""

        def from_off(bias: Bias) -> Bias:
            off, on, steps = polarity * vg_off, bias.levels["g"][-1], len(bias) - 1
            gate = tuple(round(off + (on - off) * k / steps, 9) for k in range(steps + 1))
            return replace(bias, levels={**bias.levels, "g": gate})

        window = (vg_off, self.vth_window[1]) if self.vth_follows else self.vth_window
        return replace(
            self, points=from_off(self.points), threshold=from_off(self.threshold), vth_window=window
        )


@dataclass(frozen=True)
class Request:
    """`swept` is the table column along the curve, and `label` says what is held.

    Where the levels follow the measured threshold, `bias_at` gives them, and `biases` holds those at the two
    ends of the threshold's window, which stand for them in the plan. Otherwise it holds the one bias.
    Where they follow `vg_off`, `bias_off` gives them for a depletion device, from its threshold and `vg_off`.

    The plan keeps a device's requests in the order of their `phase`, and at one temperature, those `in_turn`
    as they come. `stress` names the stress test among whose periods it belongs. `stated` are the terminals
    whose limits the recipe gives.
    """

    test: str
    contact: Contact
    temp: float
    label: str
    swept: str
    biases: tuple[Bias, ...]
    method: "Method"
    bias_at: Callable[[float], Bias] | None = None
    ratings: Mapping[str, float] | None = None
    health: Health | None = None
    polarity: int = 1
    optional: bool = False
    where: str = ""
    remarks: tuple[str, ...] = ()
    bias_off: Callable[[float, float], Bias] | None = None
    phase: int = 0
    in_turn: bool = False
    stress: str = ""
    stated: str = ""

    @property
    def points(self) -> int:
        return max(map(len, self.biases))


class Asked(NamedTuple):
    """A curve's levels by their keys (with `currents`, as in `Bias`), and its limits by terminal."""

    columns: dict[str, list[float]]
    limits: dict[str, float]


class Planned(Protocol):
    """A request with its place in the plan. As text it names the curve."""

    @property
    def number(self) -> int: ...

    @property
    def request(self) -> Request: ...

    @property
    def hookup(self) -> Hookup: ...


class Standards(Protocol):
    """What a method may do to measure what lies between instrument and device. None of it applies a bias."""

    rack: Instruments
    known: dict[Hashable, Any]  # what the methods have found; a resumed run starts without it

    def planned(self) -> Iterable[Planned]: ...

    def place(self, curve: Planned, standard: Standard | None) -> None:
        """Put the probes on a dummy, or else lift them, with the curve's hookup and temperature."""

    def switched_on(self, curve: Planned) -> AbstractContextManager[None]:
        """For work that the hookup's instruments do by themselves. They go off afterwards."""

    def take(self, curve: Planned, frequencies: tuple[float, ...]) -> Readings:
        """The curve's own sweep, at zero bias."""

    def keep(self, name: str, text: str) -> None:
        """Write a file into the run."""


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    """A way to measure, with one curve's settings. `timing` and `pulse` are for its source-measure units.

    It waits `hold` seconds at the first point, and with `stop` it ends at the first one in compliance.
    `stress` is how long it stresses the device on purpose (s).

    A method has no say in the ratings check or the power-down: the plan and the runner do those for all.
    """

    KEYS: ClassVar[type[TestKeys]]  # of a test in a recipe
    CARRIES_CHECKS: ClassVar[bool] = True  # whether the device can be checked through its hookup

    timing: Timing = field(default_factory=Timing)
    pulse: Pulse | None = None
    hold: float = 0.0
    stop: bool = False
    stress: float = 0.0

    # In a recipe. `test` has the method's `KEYS`.

    @classmethod
    @abstractmethod
    def claims(cls, test: Any) -> bool: ...

    @classmethod
    @abstractmethod
    def check(cls, test: Any) -> None:
        """Raise a `Refusal` if the keys do not go together."""

    @classmethod
    @abstractmethod
    def variants(cls, test: Any) -> list[Self]:
        """The settings of each curve that the test asks for at one bias."""

    @classmethod
    def settable(cls, bench: Bench, key: str, levels: list[float]) -> list[float]:
        """The levels of a range, as the instruments can set them."""
        return levels

    def implied(self, asked: Asked, ratings: Mapping[str, float]) -> Asked:
        """What a test gives, with the levels and limits that follow from it."""
        return asked

    @property
    def label(self) -> str:
        """Tells the `variants` apart."""
        return ""

    def summary(self, request: Request) -> str:
        """What `check` says of a curve, where its swept levels would not say it."""
        return ""

    # On a bench.

    @property
    def joined(self) -> str:
        """The terminals that share a lead, and so ramp as one."""
        return ""

    @abstractmethod
    def hookups(self, bench: Bench, biases: tuple[Bias, ...]) -> Iterator[Hookup | Unable]:
        """The ways in which the bench could be connected, best first, or why there is none."""

    @abstractmethod
    def refusals(self, bench: Bench, hookup: Hookup, bias: Bias) -> Iterator[str]:
        """Why the instruments cannot read the curve, where their sources can bias it. Some may be empty."""

    def remarks(self, bench: Bench, hookup: Hookup, request: Request) -> Iterable[str]:
        """What the user should know about a curve that can be taken, but perhaps not as it was meant."""
        return ()

    @abstractmethod
    def point_seconds(self, bench: Bench, hookup: Hookup, bias: Bias) -> float: ...

    def sweeps_from_zero(self, bench: Bench, hookup: Hookup) -> bool:
        """Whether each part of the sweep costs a ramp to zero and back."""
        return False

    def correction_seconds(self, bench: Bench) -> float:
        """The time to correct its instrument, at first and whenever a tee goes in or out."""
        return 0.0

    # In a run.

    def prepared(self, curve: Planned, standards: Standards) -> "Method":
        """Measure the standards that the curve needs. Gives the method with what `rows` needs of them."""
        return self

    @abstractmethod
    def sweep(self, rack: Instruments, hookup: Hookup, bias: Bias) -> Sweep: ...

    @property
    def columns(self) -> dict[str, str | float]:
        """The table's columns that its settings fill. They also tell a live plot what it shows."""
        return {}

    def rows(self, curve: Planned, points: "DataFrame", readings: Readings) -> "DataFrame":
        """What is stored. `points` has a row for each, with the labels, `columns` and the readings."""
        return points

    def raw_files(self, curve: Planned, readings: Readings) -> dict[str, str]:
        """What the run keeps beside the rows, by name."""
        return {}
