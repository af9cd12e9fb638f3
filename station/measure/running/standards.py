"""Measuring what lies between instrument and device: the meter's corrections, and the two-port dummies."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

from instruments.protocols import TwoPort
from models.base.errors import LdmosError
from station.measure.hardware.arranger import Arranger
from station.measure.methods.request import LIFTED, UP, Bias
from station.measure.planning.plan import Curve
from station.measure.running.take import signal_for, take
from station.runs import Run

Dummies = dict[str, dict[float, TwoPort]]  # by kind and frequency


def touchstone(points: Sequence[TwoPort]) -> str:
    """Raw S-parameters, kept beside the de-embedded rows."""
    lines = ["# Hz S RI R 50"]
    for point in points:
        parts = (f"{s.real:.9g} {s.imag:.9g}" for s in (point.s11, point.s21, point.s12, point.s22))
        lines.append(f"{point.frequency:.12g} {' '.join(parts)}")
    return "\n".join(lines) + "\n"


class Standards:
    """They are measured afresh by a resumed run, since cables may have moved."""

    def __init__(self, arranger: Arranger, run: Run) -> None:
        self._arranger, self._run = arranger, run
        self._corrected: Hashable = None
        self._dummies: dict[Hashable, Dummies] = {}

    def prepare(self, curve: Curve) -> Dummies:
        """Measure the standards that a curve needs, unless that is done. Gives a two-port's dummies."""
        if curve.request.method == "admittance":
            self._correct(curve)
        if not curve.request.two_port:
            return {}
        if _settings(curve) not in self._dummies:
            self._measure_dummies(curve)
        return self._dummies[_settings(curve)]

    def _correct(self, curve: Curve) -> None:
        """A meter holds one correction. It is made again when a tee goes in or out of the leads."""
        arranger, hookup, rack = self._arranger, curve.hookup, self._arranger.rack
        signal = signal_for(rack, curve.request)
        one_frequency = bool(rack.bench.spec(hookup.reader).channels)  # a mainframe's C-V unit
        path = hookup.tees, hookup.switched, one_frequency and signal.frequency
        if path == self._corrected:
            return
        self._corrected = None
        for standard in signal.corrections:
            arranger.arrange(
                LIFTED if standard == "open" else arranger.plan.dummies["short"], hookup, curve.temp
            )
            rack.energise(hookup, 0.0)
            rack.instruments[hookup.reader].prepare(replace(signal, corrections=()))
            rack.instruments[hookup.reader].correct(standard)
            rack.power_down()
        self._corrected = path

    def _measure_dummies(self, curve: Curve) -> None:
        """One visit to each dummy serves all the two-ports at this temperature."""
        arranger, analyser = self._arranger, curve.hookup.reader
        if not arranger.rack.instruments[analyser].calibrated():
            remedy = "Calibrate it to the probe tips, switch its correction on, and resume the run."
            raise LdmosError("the network analyser is not calibrated", where=analyser, remedy=remedy)
        alike = [c for c in arranger.plan.curves if c.request.two_port and c.temp == curve.temp]
        wanted = {_settings(c): c for c in reversed(alike)}
        found: dict[Hashable, Dummies] = {settings: {} for settings in wanted}
        for kind in ("open", "short"):
            for settings, other in wanted.items():
                if other.request.two_port and kind in other.request.two_port.dummies:
                    arranger.arrange(arranger.plan.dummies[kind], other.hookup, other.temp)
                    frequencies = _frequencies(other)
                    zeros = dict.fromkeys(UP, (0.0,) * len(frequencies))
                    bias = Bias(zeros, other.request.biases[0].limits, frequencies)
                    points = take(arranger.rack, other.request, other.hookup, bias).two_ports
                    self._run.write(f"raw/{other.number:05d}-{kind}.s2p", touchstone(points))
                    found[settings][kind] = dict(zip(frequencies, points, strict=True))
        self._dummies |= found


def _frequencies(curve: Curve) -> tuple[float, ...]:
    return tuple(sorted(set(curve.request.biases[0].frequencies)))


def _settings(curve: Curve) -> Hashable:
    return curve.temp, _frequencies(curve), repr(curve.request.two_port)
