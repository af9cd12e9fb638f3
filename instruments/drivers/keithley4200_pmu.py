"""The 4200A's pulse unit (4225-PMU): two voltage sources behind 50 Ω, with no compliance."""

import math

from instruments.drivers.base import NO_READING, listed, number
from instruments.drivers.keithley4200_kxci import PULSE_PATH, Kxci
from instruments.drivers.smu import Point, Points, SmuDriver, status
from instruments.protocols import Sweep
from instruments.spec import Pulse

OUTPUT_OHMS = 50
AMP_RANGES = {10: (0.01, 0.2), 40: (1e-4, 0.01, 0.8)}  # by voltage range
EDGE = 1e-7  # s; the fastest of the 40 V range
WINDOW = "0.75, 0.9"  # the part of the pulse's top that is averaged


def pulser_off(channel: str) -> str:
    return f":PMU:OUTPUT:STATE {channel.removeprefix('pmu')}, 0"


class PulseUnit(Kxci, SmuDriver):
    def _pulse(self, sweep: Sweep, pulse: Pulse) -> Points:
        setup = [":PMU:INIT 0", ":PMU:MEASURE:MODE 1"]
        for channel, levels in sweep.levels.items():
            n, source = channel[-1], self._sources[channel]
            volts = 10 if source.span + OUTPUT_OHMS * source.limit <= 10 else 40
            amps = next(full for full in AMP_RANGES[volts] if source.limit <= full)
            if levels[0] == levels[-1]:
                shape = f":PMU:PULSE:TRAIN {n}, 0, {number(levels[0])}"
            else:
                step = abs(levels[-1] - levels[0]) / (len(levels) - 1)
                shape = f":PMU:SWEEP:PULSE:AMPLITUDE {n}, {listed([levels[0], levels[-1], step])}, 0, 0"
            setup += [self._path_command(channel, PULSE_PATH)] * (channel in self._fitted.rpms)
            setup += [
                f":PMU:SOURCE:RANGE {n}, {volts}",
                f":PMU:MEASURE:RANGE {n}, 2, {number(amps)}",
                f":PMU:LLEC:CONFIGURE {n}, 1",  # makes up for the drop across the 50 Ω
                f":PMU:MEASURE:PIV {n}, 1, 0",
                f":PMU:TIMES:PIV {n}, {WINDOW}",
                shape,
                f":PMU:PULSE:TIMES {n}, {number(pulse.period)}, {number(pulse.width)}, {EDGE}, {EDGE}, 0",
                f":PMU:OUTPUT:STATE {n}, 1",
            ]
        if all(levels[0] == levels[-1] for levels in sweep.levels.values()):
            setup.append(f":PMU:PULSE:BURST:COUNT {len(sweep)}")
        self._command(*setup)
        self._tell(":PMU:EXECUTE")
        # Finding the load line takes several pulses a point.
        seconds = self._seconds(len(sweep), 5, sweep.timing, pulse)
        self._poll(lambda: not self._flag(":PMU:TEST:STATUS?"), "the pulsed sweep", seconds)
        self._check(":PMU:EXECUTE")
        taken = {channel: self._pulsed(channel, list(sweep.levels[channel])) for channel in sweep.measure}
        self._command(*map(pulser_off, sweep.levels))
        return taken

    def _pulsed(self, channel: str, levels: list[float]) -> list[Point]:
        reply = self._ask(f":PMU:DATA:GET {channel[-1]}, 0, {len(levels)}")
        points = []
        try:
            for level, row in zip(levels, reply.rstrip(";").split(";"), strict=True):
                volts, amps = (float(field) for field in row.split(",")[:2])
                amps = amps if abs(amps) < NO_READING else math.nan
                reached = math.isclose(volts, level, rel_tol=0.01, abs_tol=0.05)
                points.append(
                    (amps, status(amps, limited=not reached or abs(amps) > self._sources[channel].limit))
                )
        except ValueError:
            raise self.link.bad_reply(reply) from None
        return points
