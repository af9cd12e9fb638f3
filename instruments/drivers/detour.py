"""Sweeps on engines that start from zero and switch off at their end (4200A, 2450).

Left alone they would step the device from bias to zero and back. So the driver ramps down, gives the engine a
list with a ramp at each end, throws those readings away, and ramps up to where the sweep should have ended.
"""

from collections.abc import Iterator, Mapping

from instruments.drivers.biasing import chunks, steps
from instruments.drivers.smu import Points, SmuDriver
from instruments.protocols import Output, Sweep

Row = dict[str, float]

DEFAULT_STEPS = 50  # over a channel's span, until the caller has ramped it
LONGEST_LIST = 2500


class DetourDriver(SmuDriver):
    def _start(self) -> None:
        super()._start()
        self._ramp_steps: dict[str, float] = {}

    def ramp(self, channel: str, level: float, step: float, dwell: float = 0.0) -> None:
        super().ramp(channel, level, step, dwell)
        self._ramp_steps[channel] = step

    def _run_list(self, sweep: Sweep) -> Points:
        """Run levels that start and end at zero, and leave the channels on there."""
        raise NotImplementedError

    def _step(self, channel: str, level: float) -> None:
        # Keep the outputs in the order in which they left zero: the ramps retrace it.
        if not self._known()[channel].level:
            self._known()[channel] = self._known().pop(channel)
        super()._step(channel, level)

    def _pieces(self, sweep: Sweep) -> Iterator[slice]:
        return chunks(len(sweep), self.spec.max_points)

    def _engine_takes(self, sweep: Sweep) -> bool:
        if any(name not in self._sources for name in self._known()):
            return False  # a channel that was found on has no known limit to run with
        ramps = sum(len(self._way_up(self._row(sweep, row))) for row in (0, -1))
        return len(sweep) > 1 and ramps <= min(4 * len(sweep), LONGEST_LIST - len(sweep))

    def _sweep(self, sweep: Sweep) -> Points:
        present = {
            name: output.level for name, output in self._known().items() if self.spec.channels[name].dc
        }
        lead_in, way_back = self._way_up(self._row(sweep, 0)), self._way_up(self._row(sweep, -1))
        rows = [*lead_in[:-1], *(self._row(sweep, k) for k in range(len(sweep))), *way_back[-2::-1]]
        self._walk(self._way_up(present)[::-1])
        levels = {name: [row[name] for row in rows] for name in present}
        taken = self._run_list(Sweep(levels, sweep.measure, sweep.timing))
        self._walk(way_back)
        return {name: points[len(lead_in) - 1 :][: len(sweep)] for name, points in taken.items()}

    def _row(self, sweep: Sweep, row: int) -> Row:
        """Every DC channel's level at one step, with those now at zero coming last."""
        outputs = sorted(self._known().items(), key=lambda entry: not entry[1].level)
        return {
            name: sweep.levels[name][row] if name in sweep.levels else output.level
            for name, output in outputs
            if self.spec.channels[name].dc
        }

    def _way_up(self, target: Mapping[str, float]) -> list[Row]:
        """From all at zero to the target, one channel after another."""
        rows = [dict.fromkeys(target, 0.0)]
        for name, level in target.items():
            if level:
                step = self._ramp_steps.get(name, self._sources[name].span / DEFAULT_STEPS)
                rows += [{**rows[-1], name: between} for between in steps(0.0, level, step)]
        return rows

    def _walk(self, rows: list[Row]) -> None:
        for row in rows:
            for name, level in row.items():
                if self._known()[name] != Output(self._sources[name].quantity, level):
                    self._step(name, level)
