"""One instance of a subcircuit, with a source on each terminal, in a loaded ngspice."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from models.base.protocol import TERMINALS, Values
from models.ngspice.process import Outcome, simulator
from models.ngspice.subcircuit import Subcircuit

# Slopes are differences of nearly equal results, so the tolerances are tight, but loose where that fails.
TIGHT = "reltol=1e-6 vntol=1e-7 abstol=1e-12 gmin=1e-15"
LOOSE = "reltol=1e-4 vntol=1e-6 abstol=1e-10 gmin=1e-13 itl1=500 itl2=200"
MOST_ANALYSES = 100  # of one circuit

Rows = NDArray[np.intp]
Currents = NDArray[np.complex128]  # a row for each point, and a column for each of `TERMINALS`


@dataclass(frozen=True)
class Harness:
    circuit: Subcircuit
    sizes: dict[str, float]
    temp: float

    def run(self, values: Values, sources: str, analyses: Sequence[str], options: str) -> Outcome:
        """`sources` drive the nodes `ldmos_d`, `ldmos_g`, `ldmos_s` and `ldmos_b`."""
        pins = " ".join(f"ldmos_{letter}" for letter in self.circuit.terminals)
        text = self.circuit.text({**values, **self.sizes})
        with simulator() as ngspice:
            # BSIM4 neither checks nor limits a model that has the name of the last one, so the name changes.
            instance = f"x{ngspice.circuits % 2} {pins} {self.circuit.name}"
            settings = f".options {options} temp={self.temp!r} noinit noacct"
            return ngspice.run(
                "\n".join(["ldmos-circuit", text, instance, sources, settings, ".end\n"]), analyses
            )


class CircuitPoints(Protocol):
    """The points of one circuit."""

    def currents(self, values: Values) -> tuple[Currents, Outcome]:
        """Into each terminal, NaN where there is no solution; and the outcome of the last try."""


def unsolved(count: int) -> Currents:
    return np.full((count, len(TERMINALS)), complex(np.nan, np.nan))
