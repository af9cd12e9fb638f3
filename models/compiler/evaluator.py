"""Solves a compiled model at fixed points."""

from collections.abc import Collection, Sequence

import numpy as np

from models.base.physics import KELVIN
from models.base.protocol import ADMITTANCES, ANSWERS, CURRENTS, Array, Points, Response, Values
from models.compiler import programs, sweep_loop
from models.compiler.devices import Kernels, ScaledDevices, distinct_devices
from models.compiler.small_signal import SmallSignal

VOLTAGES, INNER = slice(2, 6), slice(6, 8)  # rows of an operating point


class CompiledEvaluator:
    """Each call starts from the last one's solution, which in a fit is nearly right.

    Besides the protocol's answers it gives `vdi` (inner drain voltage, V) and `rise` (self-heating, K).
    """

    def __init__(self, model: Kernels, points: Points) -> None:
        self.model, self.points = model, points
        self.sizes, self.device = distinct_devices(points)
        self.small_signal_rows = np.flatnonzero(points.high)
        self.small_signal_points = points.take(self.small_signal_rows)
        # For slopes, a row of weights for each current and each unknown follows the operating point.
        self.weighted = np.zeros((INNER.stop + len(CURRENTS) + 2, len(points)))
        self.inputs = self.weighted[: INNER.stop]
        self.inputs[: VOLTAGES.start] = points.temp + KELVIN, points.pulse_width
        self.polarity = 0.0

    def __call__(self, values: Values, free: Sequence[str] = (), want: Collection[str] = ANSWERS) -> Response:
        scaled = ScaledDevices(self.model, self.sizes, values, free)
        answers = self._solve(scaled, values.get("type", self.model.parameters["type"].default))
        currents = self.model.traced.currents
        slopes = {name: self._current_slopes(scaled, name) for name in currents if free and name in want}

        rows, wanted = self.small_signal_rows, [name for name in ADMITTANCES if name in want]
        for name in wanted:
            answers[name] = np.full(len(self.points), np.nan)
            if free:
                slopes[name] = np.zeros((len(self.points), len(free)))
        if wanted and len(rows):
            with np.errstate(all="ignore"):  # unsolved points are NaN, and stay so
                at_rows = np.ascontiguousarray(self.inputs[:, rows])
                signal = SmallSignal(scaled, self.device[rows], at_rows, self.small_signal_points)
                for name in wanted:
                    answers[name][rows] = signal.answers[name]
                    if free:
                        slopes[name][rows] = signal.slopes(name)
        return Response({name: answers[name] for name in want}, slopes)

    def _solve(self, scaled: ScaledDevices, polarity: float) -> dict[str, Array]:
        inputs, points, currents = self.inputs, self.points, self.model.traced.currents
        if polarity != self.polarity:
            self.polarity = polarity
            inputs[VOLTAGES] = points.vg, points.vd, points.vs, points.vb
            inputs[VOLTAGES] *= polarity
            inputs[INNER] = np.nan

        outputs = np.empty((2 + len(currents), len(points)))
        sweep_loop.solve(
            self.model.kernel(programs.solve).address, scaled.locals, self.device, inputs, outputs
        )
        inputs[INNER] = outputs[:2]
        if polarity < 0:
            outputs[0] *= -1
            outputs[2:] *= -1
        return dict(zip(("vdi", "rise", *currents), outputs, strict=True))

    def _current_slopes(self, scaled: ScaledDevices, name: str) -> Array:
        weight = self.weighted[INNER.stop + list(self.model.traced.currents).index(name)]
        weight[:] = self.polarity
        try:
            return scaled.slopes(programs.current_slopes, self.device, self.weighted)
        finally:
            weight[:] = 0.0
