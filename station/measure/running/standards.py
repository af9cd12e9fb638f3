"""The bench as a method has it for its standards: a meter's corrections, or a two-port's dummies."""

from collections.abc import Hashable, Iterable
from contextlib import AbstractContextManager
from typing import Any

from station.measure.hardware.arranger import Arranger
from station.measure.methods.bias import UP, Bias
from station.measure.methods.contact import LIFTED
from station.measure.methods.request import Planned
from station.measure.methods.sweep import Instruments, Readings
from station.measure.running.take import switched_on, take
from station.measure.schema.fields import Standard
from station.runs import Run


class BenchStandards:
    """It meets `Standards`. A resumed run measures them afresh, since cables may have moved."""

    def __init__(self, arranger: Arranger, run: Run) -> None:
        self.rack: Instruments = arranger.rack
        self.known: dict[Hashable, Any] = {}
        self._arranger, self._run = arranger, run

    def planned(self) -> Iterable[Planned]:
        return self._arranger.plan.curves

    def place(self, curve: Planned, standard: Standard | None) -> None:
        contact = self._arranger.plan.dummies[standard] if standard else LIFTED
        self._arranger.arrange(contact, curve.hookup, curve.request.temp)

    def switched_on(self, curve: Planned) -> AbstractContextManager[None]:
        return switched_on(self._arranger.rack, curve.hookup, 0.0)

    def take(self, curve: Planned, frequencies: tuple[float, ...]) -> Readings:
        zeros = dict.fromkeys(UP, (0.0,) * len(frequencies))
        bias = Bias(zeros, curve.request.biases[0].limits, frequencies)
        return take(self._arranger.rack, curve.request, curve.hookup, bias)

    def keep(self, name: str, text: str) -> None:
        self._run.write(name, text)
