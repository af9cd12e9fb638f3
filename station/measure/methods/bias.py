"""The levels on the four terminals along a curve. Voltages have their true signs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

# Terminals come up in this order and go down in the reverse: the gate is defined before the drain rises.
UP = "sbgd"
TERMINAL_NAMES = {"g": "gate", "d": "drain", "s": "source", "b": "bulk"}


@dataclass(frozen=True)
class Bias:
    """A level per point for each of the four terminals, and each terminal's compliance.

    If `forced`, the drain's levels are currents and its limit is a voltage. `currents` are for a method
    that finds the voltages itself; the levels are then the furthest that it may go.
    """

    levels: Mapping[str, tuple[float, ...]]
    limits: Mapping[str, float]
    frequencies: tuple[float, ...] = ()
    forced: bool = False
    currents: tuple[float, ...] = ()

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


def biased(biases: Sequence[Bias]) -> list[str]:
    """The terminals that leave zero."""
    return [terminal for terminal in UP if any(bias.span(terminal) for bias in biases)]
