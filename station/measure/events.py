"""What a measurement tells its listener, in the measuring thread. A listener should return quickly."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from station.measure.planning.plan import Curve, Plan

if TYPE_CHECKING:
    from pandas import DataFrame

CONTINUE, SKIP = "continue", "skip"


@dataclass(frozen=True)
class MeasurementStarted:
    """`done` are the numbers of the curves that an earlier attempt left on disk."""

    plan: Plan
    done: frozenset[int]
    simulated: bool


@dataclass(frozen=True)
class PlanGrew:
    """`plan` takes the place of the last one. It ends with the `added` curves."""

    plan: Plan
    added: tuple[Curve, ...]


@dataclass(frozen=True)
class InstrumentChanged:
    name: str
    title: str
    state: Literal["ready", "live", "off", "unreachable", "unverified"]
    detail: str = ""


@dataclass(frozen=True)
class OutputsChanged:
    """Sent before the first output goes on, and after the last is off. `volts` is the most they reach."""

    state: Literal["live", "off", "unverified"]
    volts: float = 0.0


@dataclass(frozen=True)
class TemperatureChanged:
    target: float
    actual: float
    settled: bool


@dataclass(frozen=True)
class DeviceChecked:
    """`figures` has either `on_current`, `off_current` and `gate_current` (A), or `vth` (V)."""

    device: str
    temp: float
    figures: Mapping[str, float]


@dataclass(frozen=True)
class DeviceFailed:
    """Its remaining curves are skipped: at this temperature, or at all if it is `degraded`."""

    device: str
    temp: float
    kind: str  # open, short, leaky gate, threshold or degraded
    why: str

    def __str__(self) -> str:
        return f"{self.device} at {self.temp:g} °C: {self.why}"


@dataclass(frozen=True)
class CurveStarted:
    """Sent again if the curve starts over; its points so far are then void."""

    curve: Curve


@dataclass(frozen=True)
class PointsMeasured:
    """The next points of a curve, by table column. `curve.request.swept` names the one along the curve."""

    curve: Curve
    columns: Mapping[str, list[float]]
    status: list[str]


@dataclass(frozen=True)
class CurveFinished:
    """Its rows are on disk. `flagged` of them have a status."""

    curve: Curve
    table: "DataFrame"
    flagged: int


@dataclass(frozen=True)
class CurveSkipped:
    curve: Curve
    why: str


@dataclass(frozen=True)
class ProgressMade:
    """`done` counts skipped curves too. Seconds are the bench's: simulated ones on a simulated bench."""

    done: int
    total: int
    elapsed: float
    seconds_left: float


@dataclass(frozen=True)
class OperatorAsked:
    """All outputs are off, and the run waits for `Control.answer` with one of the `choices`."""

    text: str
    choices: tuple[str, ...] = (CONTINUE, SKIP)


@dataclass(frozen=True)
class OperatorAnswered:
    """The question is closed; `choice` is empty if it was dropped, as by a stop."""

    choice: str


@dataclass(frozen=True)
class PauseChanged:
    paused: bool


@dataclass(frozen=True)
class Noted:
    text: str
    warning: bool = False


@dataclass(frozen=True)
class MeasurementFinished:
    """`curves` are on disk, and `skipped` ones are not. `seconds` is the bench's time in this attempt."""

    curves: int
    skipped: int
    failures: tuple[DeviceFailed, ...]
    seconds: float


Event = (
    MeasurementStarted
    | PlanGrew
    | InstrumentChanged
    | OutputsChanged
    | TemperatureChanged
    | DeviceChecked
    | DeviceFailed
    | CurveStarted
    | PointsMeasured
    | CurveFinished
    | CurveSkipped
    | ProgressMade
    | OperatorAsked
    | OperatorAnswered
    | PauseChanged
    | Noted
    | MeasurementFinished
)
Listener = Callable[[Event], None]
