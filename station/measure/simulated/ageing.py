"""An invented law of drift, so that a stress recipe has something to show. It is no model of reliability."""

import math
from dataclasses import dataclass

from models.base.physics import BOLTZMANN, KELVIN

ACTIVATION = 0.15  # eV, of bias-temperature drift
USUAL_SECONDS = 1000.0  # of stress at the two levels below, at 25 °C, give the two drifts below
GATE_VOLTS, DRAIN_VOLTS = 10.0, 40.0
SHIFT, LOSS = 0.03, 0.04  # V of threshold, and a share of the current


@dataclass
class Wear:
    """Doses, in seconds at the usual stress."""

    gate: float = 0.0
    hot_carriers: float = 0.0

    def add(self, vgs: float, vds: float, amps: float, celsius: float, seconds: float) -> None:
        """Signs are an n-type device's. Carriers are hot only where a current crosses a high voltage."""
        warmth = math.exp(ACTIVATION / BOLTZMANN * (1 / (25 + KELVIN) - 1 / (celsius + KELVIN)))
        self.gate += seconds * warmth**4 * (max(vgs, 0) / GATE_VOLTS) ** 6
        self.hot_carriers += seconds * (max(vds, 0) / DRAIN_VOLTS) ** 8 * math.tanh(max(amps, 0) / 1e-3)

    @property
    def shift(self) -> float:
        """The rise of the threshold (V)."""
        return SHIFT * math.tanh((self.gate / USUAL_SECONDS) ** 0.25 / 30) * 30

    @property
    def share_left(self) -> float:
        """Of the currents."""
        return 1 / (1 + LOSS * math.sqrt(self.hot_carriers / USUAL_SECONDS))
