"""What every model back end offers. Flows, the fitter, the simulators and the report see only this."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Values = Mapping[str, float]

TERMINALS = "gdsb"
SIZES = ("w", "l", "nf", "m", "ldrift", "lgdov", "lgdov2", "as", "ps", "ad", "pd", "adx", "pdx")
CURRENTS = ("id", "ib", "ig", "is")
ADMITTANCES = ("c", "g")
ANSWERS = (*CURRENTS, *ADMITTANCES)


@dataclass(frozen=True)
class Parameter:
    """One entry of a model card.

    `spread` is how far from its start a physical value may plausibly lie (one sigma), in the parameter's
    unit, or in decades if `log`. It is the fit's step scale and its weak prior. Switches, reference
    values and default sizes have no spread and are never fitted.
    """

    name: str
    default: float
    unit: str = ""
    description: str = ""
    low: float = -math.inf
    high: float = math.inf
    spread: float = 0.0
    log: bool = False


def terminal_mask(letters: str) -> int:
    """`"dsb"` as a bit mask; bit k stands for `TERMINALS[k]`."""
    return sum(1 << TERMINALS.index(letter) for letter in set(letters))


@dataclass(frozen=True)
class Points:
    """Bias points as arrays of one length, in SI units, voltages with their true signs.

    A size that is NaN, or absent from `sizes`, takes the card's parameter of the same name. A row with
    `high` = 0 is a DC row. Any other is a small-signal row: it drives the terminals in `high` and collects
    the current that comes out of those in `low` (both are `terminal_mask`s).
    """

    sizes: Mapping[str, Array]
    temp: Array  # ambient, °C
    pulse_width: Array  # s; NaN for DC
    vg: Array
    vd: Array
    vs: Array
    vb: Array
    high: NDArray[np.int64]
    low: NDArray[np.int64]
    freq: Array  # Hz

    def __len__(self) -> int:
        return len(self.vg)

    @classmethod
    def of(
        cls,
        sizes: Mapping[str, ArrayLike] | None = None,
        *,
        vg: ArrayLike = 0.0,
        vd: ArrayLike = 0.0,
        vs: ArrayLike = 0.0,
        vb: ArrayLike = 0.0,
        temp: ArrayLike = 25.0,
        pulse_width: ArrayLike = math.nan,
        high: str = "",
        low: str = "",
        freq: ArrayLike = 1e5,
    ) -> "Points":
        """Points from scalars and arrays that broadcast together."""
        sizes = sizes or {}
        given = (temp, pulse_width, vg, vd, vs, vb, freq, *sizes.values())
        flat = [np.array(a, dtype=float).ravel() for a in np.broadcast_arrays(*given)]
        temps, widths, gate, drain, source, bulk, freqs = flat[:7]
        highs, lows = (np.full(len(gate), terminal_mask(side)) for side in (high, low))
        columns = dict(zip(sizes, flat[7:], strict=True))
        return cls(columns, temps, widths, gate, drain, source, bulk, highs, lows, freqs)

    def take(self, rows: NDArray[np.intp] | NDArray[np.bool_] | slice) -> "Points":
        """The points at `rows`."""
        arrays = {name: column[rows] for name, column in vars(self).items() if name != "sizes"}
        return Points({name: size[rows] for name, size in self.sizes.items()}, **arrays)


@dataclass(frozen=True)
class Response:
    """Answers by column name, each of shape (points,), and their slopes, each (points, free parameters).

    Currents flow into the terminals (A) and are given on every row. `c` (F) and `g` (S) are NaN on DC rows,
    where their slopes are 0. A point that could not be solved is NaN throughout.
    """

    answers: dict[str, Array]
    slopes: dict[str, Array] = field(default_factory=dict)


class Evaluator(Protocol):
    """A model tied to fixed points. It may keep work from one call to the next, so one thread uses it."""

    def __call__(self, values: Values, free: Sequence[str] = (), want: Collection[str] = ANSWERS) -> Response:
        """The answers named in `want`, with their slopes by the parameters in `free`, if any.

        Parameters missing from `values` take their defaults.
        """


class Model(Protocol):
    """A compact model. The parameter `type` is +1 for an n-type device and -1 for a p-type one."""

    @property
    def name(self) -> str: ...

    @property
    def parameters(self) -> Mapping[str, Parameter]: ...

    def bind(self, points: Points) -> Evaluator: ...
