"""What source-measure units and impedance meters share: knowing, stepping and ramping a DC bias."""

import math
from collections.abc import Iterator, Sequence

from instruments.drivers.base import Driver
from instruments.errors import InstrumentError
from instruments.protocols import Output, Quantity

UNIT = {"voltage": "V", "current": "A"}
NEARLY_ZERO = {"voltage": 0.02, "current": 1e-10}  # what a reading of a source at zero may show
MOST_STEPS = 1e6  # of a ramp; more means that the level was misread


def steps(start: float, stop: float, step: float) -> list[float]:
    """Equal steps of at most `step` that end exactly on `stop`, without `start`."""
    count = math.ceil(abs(stop - start) / step - 1e-9)
    return [start + (stop - start) * k / count for k in range(1, count)] + [stop] * (start != stop)


def is_linear(levels: Sequence[float]) -> bool:
    return _linear_length(levels, 0, len(levels)) == len(levels)


def linear_runs(columns: Sequence[Sequence[float]], longest: int) -> Iterator[slice]:
    """Cut the rows into runs over which every column is evenly spaced."""
    start = 0
    while start < len(columns[0]):
        stop = start + min(_linear_length(column, start, longest) for column in columns)
        yield slice(start, stop)
        start = stop


def chunks(count: int, longest: int) -> Iterator[slice]:
    return (slice(start, start + longest) for start in range(0, count, longest))


def _linear_length(levels: Sequence[float], start: int, longest: int) -> int:
    run = levels[start : start + longest]
    for k in range(2, len(run)):
        step = (run[k - 1] - run[0]) / (k - 1)
        if abs(run[k] - run[k - 1] - step) > 1e-9 * abs(step):
            return k
    return len(run)


def present_level(quantity: Quantity, programmed: float, measured: float, limited: bool) -> float:
    """Where a source really is. An aborted sweep may hold it away from its programmed level."""
    if math.isnan(measured) or math.isclose(
        measured, programmed, rel_tol=2e-3, abs_tol=NEARLY_ZERO[quantity]
    ):
        return programmed
    return max(programmed, measured, key=abs) if limited else measured


class BiasingDriver(Driver):
    def _start(self) -> None:
        self._outputs: dict[str, Output] | None = None  # None when they have to be asked for

    def live(self) -> dict[str, Output]:
        with self._conversation():
            self._outputs = self._live()
            return dict(self._outputs)

    def set_level(self, channel: str, level: float) -> None:
        present = self._output(channel)
        self._check_level(channel, level, present)
        with self._conversation():
            self._step(channel, level)

    def ramp(self, channel: str, level: float, step: float, dwell: float = 0.0) -> None:
        if not step > 0:
            self._refuse(f"a ramp needs a positive step, not {step:g}")
        present = self._output(channel)
        self._check_level(channel, level, present)
        if not abs(level - present.level) / step <= MOST_STEPS:
            self._refuse(f"a ramp from {present.level:g} to {level:g} in steps of {step:g} would not end")
        with self._conversation():
            # Always set the level: a source that reads as there may be programmed to another.
            for between in steps(present.level, level, step) or [level]:
                self._step(channel, between)
                self.clock.sleep(dwell)

    def reset(self) -> None:
        for channel, output in self.live().items():
            if output.level:
                raise InstrumentError(
                    f"channel {channel} is live at {output.level:g} {UNIT[output.quantity]}",
                    where=self.name,
                    remedy="Ramp it down before a reset.",
                )
        self._outputs = None
        super().reset()

    def _live(self) -> dict[str, Output]:
        raise NotImplementedError

    def _set_level(self, channel: str, output: Output) -> None:
        raise NotImplementedError

    def _level_refusal(self, channel: str, level: float) -> str:
        raise NotImplementedError

    def _forget(self) -> None:
        self._outputs = None

    def _still_on(self) -> Sequence[str]:
        self._outputs = self._live()
        return list(self._outputs)

    def _on(self) -> dict[str, Output]:
        """The outputs that are on, asked for afresh if in doubt. Not for use inside a conversation."""
        if self._outputs is None or not self._in_step:
            self.live()
        return self._known()

    def _known(self) -> dict[str, Output]:
        """What `_on` last found, and the conversation since has kept up to date."""
        assert self._outputs is not None
        return self._outputs

    def _output(self, channel: str) -> Output:
        if channel not in self._on():
            self._refuse(f"channel {channel} is not on")
        return self._known()[channel]

    def _check_level(self, channel: str, level: float, present: Output) -> None:
        # The way down is always open, whoever set the level.
        if not min(present.level, 0) <= level <= max(present.level, 0):
            self._refuse(self._level_refusal(channel, level))

    def _step(self, channel: str, level: float) -> None:
        output = Output(self._known()[channel].quantity, level)
        self._set_level(channel, output)
        self._known()[channel] = output
