"""A model card as the device on a simulated bench, with probe pads around it for S-parameters."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Literal, Self

import numpy as np

from instruments.simulators.device import Array, Bias, ComplexArray
from models.base.protocol import TERMINALS, Model, Points, Values
from models.registry import open_card
from station.measure.hardware.orders import Order
from station.measure.simulated.ageing import Wear

# The pads of a ground-signal-ground structure: gate side, drain side, and between or common to the two.
PAD_FARADS = 45e-15, 52e-15, 1.5e-15
PAD_LOSS = 0.02  # conductance as a share of the susceptance
LEAD_OHMS = 1.1, 0.9, 0.25
LEAD_HENRIES = 38e-12, 42e-12, 9e-12


class CardDevice:
    """`order` says which structure is under the probes."""

    def __init__(self, model: Model, values: Values) -> None:
        self.model = model
        self.values = values
        self.order = Order()
        self._two_port: tuple[object, ComplexArray] | None = None
        self._wear = defaultdict[object, Wear](Wear)

    @classmethod
    def of(cls, path: Path) -> Self:
        card, model = open_card(path)
        return cls(model, card.values)

    @property
    def type(self) -> Literal["n", "p"]:
        parameter = self.model.parameters.get("type")
        return "p" if self.values.get("type", parameter.default if parameter else 1) < 0 else "n"

    def warm_up(self) -> None:
        """Have the model compiled now, while no client is waiting for a reply."""
        self.model.bind(Points.of())(self.values)
        self.model.bind(Points.of(high="g", low="dsb"))(self.values)

    def card_values(self) -> Values:
        """Those of the structure in `order`."""
        return self.values

    def currents(self, bias: Bias) -> Mapping[str, Array]:
        if not (self._reached(bias) and any(volts.any() for volts in bias.voltages.values())):
            return {}
        answers = self._answers(bias, [f"i{terminal}" for terminal in TERMINALS])
        return {terminal: self.wear.share_left * answers[f"i{terminal}"] for terminal in TERMINALS}

    @property
    def ages(self) -> bool:
        return self.order.ages

    @property
    def wear(self) -> Wear:
        return self._wear[self.order.name, self.order.die]

    def age(self, bias: Bias, seconds: float) -> None:
        if currents := self.currents(bias):
            vg, vd, vs = (float(self._sign * bias.voltages[terminal][0]) for terminal in "gds")
            amps = float(np.nan_to_num(self._sign * currents["d"][0]))
            self.wear.add(vg - vs, vd - vs, amps, bias.temperature, seconds)

    @property
    def _sign(self) -> int:
        return -1 if self.type == "p" else 1

    def admittance(
        self, bias: Bias, high: Collection[str], low: Collection[str], frequency: Array
    ) -> ComplexArray:
        if not self.order.pads:
            return self._bare(bias, "".join(high), "".join(low), frequency)
        driven = "gd".index(next(iter(high)))
        # The analyser asks for the four elements of one sweep in turn.
        asked = (
            self.order,
            bias.temperature,
            bias.site,
            np.array([frequency, *bias.voltages.values()]).tobytes(),
        )
        if not (self._two_port and self._two_port[0] == asked):
            self._two_port = asked, self._padded(bias, frequency)
        matrix = self._two_port[1]
        return matrix[:, driven, driven] if set(low) & set("sb") else -matrix[:, 1 - driven, driven]

    def _reached(self, bias: Bias) -> bool:
        there = self.order.site in (None, bias.site)
        return self.order.kind == "device" and there and bias.voltages.keys() >= set(TERMINALS)

    def _answers(
        self, bias: Bias, want: list[str], high: str = "", low: str = "", frequency: Array | float = 1e5
    ) -> dict[str, Array]:
        vg, vd, vs, vb = (bias.voltages[terminal] for terminal in TERMINALS)
        vg = vg - self._sign * self.wear.shift
        points = Points.of(
            self.order.sizes, vg=vg, vd=vd, vs=vs, vb=vb, temp=bias.temperature,
            pulse_width=bias.pulse_width, high=high, low=low, freq=frequency,
        )  # fmt: skip
        return self.model.bind(points)(self.card_values(), want=want).answers

    def _bare(self, bias: Bias, high: str, low: str, frequency: Array) -> ComplexArray:
        if not self._reached(bias):
            return np.zeros(len(frequency), dtype=complex)
        answers = self._answers(bias, ["c", "g"], high, low, frequency)
        return np.asarray(answers["g"] + 2j * math.pi * frequency * answers["c"])

    def _padded(self, bias: Bias, frequency: Array) -> ComplexArray:
        """Y of the two-port at the probe tips: shunt pads, then series leads, then the structure."""
        omega = 2 * math.pi * frequency[:, None, None]
        (gate, drain, between), ohms, henries = PAD_FARADS, _tee(*LEAD_OHMS), _tee(*LEAD_HENRIES)
        pads = (1j + PAD_LOSS) * omega * np.array([[gate + between, -between], [-between, drain + between]])
        leads = ohms + 1j * omega * henries
        if self.order.kind == "short":
            return np.asarray(pads + np.linalg.inv(leads))
        y11, y12 = self._bare(bias, "g", "dsb", frequency), -self._bare(bias, "d", "g", frequency)
        y21, y22 = -self._bare(bias, "g", "d", frequency), self._bare(bias, "d", "gsb", frequency)
        inner = np.moveaxis(np.array([[y11, y12], [y21, y22]]), -1, 0)
        return np.asarray(pads + np.linalg.solve(np.eye(2) + inner @ leads, inner))


def _tee(gate: float, drain: float, common: float) -> Array:
    return np.array([[gate + common, common], [common, drain + common]])
