"""What an extraction found, and how far to trust it. `Fit` is the content of fit.json."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from pydantic import TypeAdapter, ValidationError

from models.base.errors import InputError
from models.base.textfile import read_text

FORMAT_VERSION = 1

Errors = dict[str, float]  # root mean square by target, in `extraction.data.vocabulary.TARGET_UNITS`
State = Literal["determined", "prior", "bound", "fixed", "set"]
LeftOut = Literal["device", "temperature", "curve"]


@dataclass(frozen=True)
class StepReport:
    """One run of one step. A step inside a loop has one for each pass."""

    id: str
    title: str
    passes: tuple[int, ...] = ()  # the pass of each loop around it, from 1, outermost first
    skipped: str = ""  # what was missing; empty if the step ran
    devices: tuple[str, ...] = ()
    points: int = 0
    iterations: int = 0
    before: Errors = field(default_factory=dict)
    after: Errors = field(default_factory=dict)
    misfit: float = 0.0  # the sum of (error / scale)² over the targets, after the step
    values: dict[str, float] = field(default_factory=dict)  # of the parameters that it fitted
    bow_weight: float = 0.0  # how firmly it held the current straight between the measured sizes
    # For each weight that it chose from, the `on` error (%) of the inner sizes, left out in turn
    bow_trials: dict[str, float] = field(default_factory=dict)


def fitted_names(steps: Sequence[StepReport]) -> list[str]:
    """The parameters that any step fitted, in the order of their first fit."""
    return list(dict.fromkeys(name for report in steps for name in report.values))


@dataclass(frozen=True)
class ParameterReport:
    """`state` is `determined` by the data, `prior` (fitted, but so weakly determined that the value also
    depends on `start`), on a `bound`, `fixed` by the user, or `set` by the flow or the start card and never
    fitted. Only fitted parameters have a standard `error`."""

    value: float
    unit: str
    description: str
    start: float
    state: State
    steps: tuple[str, ...] = ()
    error: float | None = None


@dataclass(frozen=True)
class Correlation:
    first: str
    second: str
    coefficient: float


@dataclass(frozen=True)
class Check:
    """A test of the model alone. `message` gives the worst place, whether it passed or not."""

    name: str
    passed: bool
    message: str


@dataclass(frozen=True)
class Characteristic:
    """`vth`, `slope`, `ron`, `idsat` or `gm_peak` of one device, read alike from both sets of curves."""

    device: str
    temp: float
    name: str
    unit: str
    measured: float
    modelled: float | None


@dataclass(frozen=True)
class GateCharge:
    """The modelled turn-on into a clamped load of `current` (A) from `supply` (V); C, V and V by point."""

    device: str
    supply: float
    current: float
    charge: tuple[float, ...]
    vgs: tuple[float, ...]
    vds: tuple[float, ...]


@dataclass(frozen=True)
class DesignFigure:
    """The card's `rdson`, `vth`, `qg`, `qgd`, `qoss` or `eoss`, with a 95 % interval from `low` to `high`.

    `conditions` are `vgs`, `vds` and `id`. They and Vth have their true signs. `outside` names what the
    figure rests on that lies beyond the data, as `simulate --interval` does.
    """

    name: str
    device: str
    temp: float
    conditions: dict[str, float]
    unit: str
    value: float
    low: float
    high: float
    outside: tuple[str, ...]


@dataclass(frozen=True)
class Gap:
    """Something that the data could not determine, and the measurement that would."""

    what: str
    measure: str
    parameters: tuple[str, ...] = ()


@dataclass(frozen=True)
class HeldOut:
    """The errors on each device, temperature or curve, had the fit not seen it.

    `errors` is over all of them. `between` is over those that have others on every side, where the card
    interpolates, and `between_fitted` is the card's own error on the same points.
    """

    by: LeftOut
    errors: Errors
    between: Errors
    between_fitted: Errors
    each: dict[str, Errors]


@dataclass(frozen=True)
class Fit:
    """`doubts` are reasons not to rely on the card, each with what to measure; `trusted` means none."""

    version: int
    model: str
    flow: str
    trusted: bool
    doubts: tuple[str, ...]
    errors: Errors
    errors_by_device: dict[str, Errors]
    errors_by_temperature: dict[str, Errors]
    errors_by_test: dict[str, Errors]
    error_map: dict[str, dict[str, Errors]]  # by device, then temperature
    points: int
    points_fitted: int
    figures: dict[str, float]  # read from the data before any fit
    roles: dict[str, tuple[str, ...]]
    steps: tuple[StepReport, ...]
    parameters: dict[str, ParameterReport]
    nuisances: dict[str, ParameterReport]  # fitted, but no part of the card
    correlations: tuple[Correlation, ...]
    gaps: tuple[Gap, ...]
    checks: tuple[Check, ...]
    characteristics: tuple[Characteristic, ...]
    gate_charge: GateCharge | None
    held_out: tuple[HeldOut, ...] = ()
    design_figures: tuple[DesignFigure, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON. A caller may add keys of its own; `from_dict` passes over them."""
        return dict(TypeAdapter(Fit).dump_python(self, mode="json"))

    @classmethod
    def from_dict(cls, data: object, where: object = "fit.json") -> "Fit":
        version = data.get("version") if isinstance(data, dict) else None
        if isinstance(version, int) and version > FORMAT_VERSION:
            why = f"the file has format version {version}, and this release reads up to {FORMAT_VERSION}"
            raise InputError(why, where=where, remedy="Upgrade ldmos-station.")
        try:
            return TypeAdapter(cls).validate_python(data)
        except ValidationError as error:
            first = error.errors()[0]
            why = f"not the record of a fit: {'.'.join(map(str, first['loc']))} {first['msg'].lower()}"
            raise InputError(why, where=where, remedy="Extract again to write it anew.") from None


def read_fit(path: Path) -> Fit:
    try:
        data = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        why, where = f"not valid JSON: {error.msg}", f"{path}:{error.lineno}"
        raise InputError(why, where=where, remedy="Extract again to write it anew.") from None
    return Fit.from_dict(data, path)
