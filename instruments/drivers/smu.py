"""The part of a source-measure driver that does not depend on the make."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from instruments.drivers.biasing import UNIT, BiasingDriver, chunks, is_linear, linear_runs
from instruments.errors import BadReply, InstrumentError, InterlockOpen, LinkError
from instruments.protocols import Output, Quantity, Reading, Source, Status, Sweep
from instruments.spec import ROUNDING, Channel, Pulse, Span, Timing

Point = tuple[float, Status]  # the measured quantity, and its status
Points = dict[str, list[Point]]

DEFAULT_TIMING = Timing()
DELAYS = Span(0, 60)
RANGING = 0.05  # s a point may lose to auto-ranging; only for time-outs
FAR_BEYOND = 2.0  # times its limit: no source gives that without saying that it is in compliance
METER_SLACK = {"voltage": 1.0, "current": 1e-8}  # what offset and noise may add under a low limit
INTERLOCK_ERROR = re.compile(r"interlock|\b203 Cannot enable", re.IGNORECASE)  # the second is a B1500's
CLOSE_THE_LID = "Close the lid of the shield, and check the interlock cable."


def status(value: float, *, limited: bool, oscillating: bool = False) -> Status:
    if math.isnan(value):
        return Status.OVERFLOW
    if oscillating:
        return Status.OSCILLATION
    return Status.COMPLIANCE if limited else Status.GOOD


class SmuDriver(BiasingDriver):
    LIST_POINTS = 0  # of a sweep with uneven steps; 0 if the engine has no lists

    def _start(self) -> None:
        super()._start()
        self._sources: dict[str, Source] = {}

    def interlock_closed(self) -> bool | None:
        with self._conversation():
            return self._interlock_closed()

    def enable(self, channel: str, source: Source, pulse: Pulse | None = None) -> None:
        self._require_fit()
        module = self._module(channel)
        self._refuse(module.refusal(source.quantity, source.span, source.limit, pulse))
        source = replace(source, span=abs(source.span))
        if channel in self._on() and self._known()[channel].level:
            self._refuse(f"channel {channel} is live", "Ramp it to zero before changing its range or limit.")
        self._require_interlock({channel: source})
        with self._conversation():
            self._sources.pop(channel, None)
            self._enable(channel, replace(source, limit=_dc_limit(module, source)))
            self._sources[channel] = source
            self._known()[channel] = Output(source.quantity, 0.0)

    def sense_switches(self, channel: str) -> list[str]:
        self._module(channel)
        switches = self._sense_switch(channel, "voltage"), self._sense_switch(channel, "current")
        return list(dict.fromkeys(filter(None, switches)))

    def sensing(self, channel: str) -> dict[str, bool]:
        switches = self.sense_switches(channel)
        with self._conversation():
            return {switch: self._is_set(switch) for switch in switches}

    def set_sensing(self, channel: str, states: Mapping[str, bool]) -> None:
        if unknown := states.keys() - self.sense_switches(channel):
            self._refuse(f"channel {channel} has no sense switch '{min(unknown)}'")
        with self._conversation():
            for switch, on in states.items():
                self._set_sense(channel, switch, on)

    def disable(self, channel: str) -> None:
        self._module(channel)
        self._on()
        with self._conversation():
            self._disable(channel)
            self._sources.pop(channel, None)
            self._known().pop(channel, None)

    def measure(self, channels: Sequence[str], timing: Timing = DEFAULT_TIMING) -> dict[str, Reading]:
        self._check_timing(timing)
        for channel in channels:
            self._check_source(channel, None)
        with self._conversation():
            points = self._measure(channels, timing)
        self._recheck_interlock()
        return {name: self._reading(name, self._known()[name].level, points[name]) for name in channels}

    def sweep(self, sweep: Sweep) -> dict[str, list[Reading]]:
        levels = {channel: [float(level) for level in values] for channel, values in sweep.levels.items()}
        sweep = replace(sweep, levels=levels, measure=list(dict.fromkeys(sweep.measure)))
        self._check_sweep(sweep)
        points: Points = {channel: [] for channel in sweep.measure}
        with self._conversation():
            for rows in self._pieces(sweep):
                piece = replace(sweep, levels={channel: values[rows] for channel, values in levels.items()})
                taken = (
                    self._sweep(piece) if sweep.pulse or self._engine_takes(piece) else self._stepped(piece)
                )
                for channel in sweep.measure:
                    points[channel] += taken[channel]
                if not sweep.pulse:
                    for channel, values in piece.levels.items():
                        self._known()[channel] = Output(self._sources[channel].quantity, values[-1])
        self._recheck_interlock()
        return {
            channel: [
                self._reading(channel, level, point)
                for level, point in zip(self._column(sweep, channel), points[channel], strict=True)
            ]
            for channel in sweep.measure
        }

    # What a family fills in, besides `_live`, `_set_level` and `_off_commands`.

    def _interlock_closed(self) -> bool | None:
        return None

    def _sense_switch(self, channel: str, quantity: Quantity) -> str:
        """The setting of remote sensing while it forces `quantity`; nothing if that follows the cables."""
        return ""

    def _setting(self, switch: str, on: bool) -> str:
        return f"{switch} {on:d}"

    def _is_set(self, switch: str) -> bool:
        return self._flag(f"{switch}?")

    def _enable(self, channel: str, source: Source) -> None:
        raise NotImplementedError

    def _disable(self, channel: str) -> None:
        raise NotImplementedError

    def _measure(self, channels: Sequence[str], timing: Timing) -> dict[str, Point]:
        raise NotImplementedError

    def _sweep(self, sweep: Sweep) -> Points:
        """One run of the engine: evenly spaced, or at most `LIST_POINTS` long."""
        raise NotImplementedError

    def _engine_takes(self, sweep: Sweep) -> bool:
        return len(sweep) > 1

    # Shared steps.

    def _check(self, doing: str) -> None:
        try:
            super()._check(doing)
        except InstrumentError as error:
            if isinstance(error, LinkError) or not INTERLOCK_ERROR.search(error.why):
                raise
            why = f"the interlock is open ({error.why})"
            raise InterlockOpen(why, where=self.name, remedy=CLOSE_THE_LID) from None

    def _sense_as_asked(self, channel: str, source: Source) -> None:
        """For `_enable`, while the output is off."""
        if source.four_wire is not None:
            self._set_sense(channel, self._sense_switch(channel, source.quantity), source.four_wire)

    def _set_sense(self, channel: str, switch: str, on: bool) -> None:
        self._command(self._setting(switch, on))
        self._confirm(f"four-wire sensing on channel {channel}", self._is_set(switch), on)

    def _require_headroom(self, source: Source, protection: float) -> None:
        """Over-voltage protection (V) clamps with no error, which could pass for the device's breakdown."""
        if (volts := source.most_volts) > protection * ROUNDING:
            raise InstrumentError(
                f"{volts:g} V is above its over-voltage protection, which is set to {protection:g} V",
                where=self.name,
                remedy="Ask for less; or, if it is safe, raise the protection on the front panel.",
            )

    def _pieces(self, sweep: Sweep) -> Iterator[slice]:
        columns = list(sweep.levels.values())
        if self.LIST_POINTS and not all(map(is_linear, columns)):
            return chunks(len(sweep), self.LIST_POINTS)
        return linear_runs(columns, self.spec.max_points)

    def _stepped(self, sweep: Sweep) -> Points:
        points: Points = {channel: [] for channel in sweep.measure}
        for row in range(len(sweep)):
            for channel, levels in sweep.levels.items():
                self._step(channel, levels[row])
            for channel, point in self._measure(sweep.measure, sweep.timing).items():
                points[channel].append(point)
        return points

    def _column(self, sweep: Sweep, channel: str) -> Sequence[float]:
        """The channel's level at each step, swept or not."""
        return sweep.levels.get(channel) or [self._known()[channel].level] * len(sweep)

    def _seconds(self, points: int, channels: int, timing: Timing, pulse: Pulse | None = None) -> float:
        automatic = timing.delay != 0 and not pulse
        settling = automatic * max((c.settling_seconds(0) for c in self.spec.channels.values()), default=0.0)
        return channels * (self.spec.sweep_seconds(points, timing, pulse) + points * (RANGING + settling))

    def _reading(self, channel: str, level: float, point: Point) -> Reading:
        value, flag = point
        if flag == Status.GOOD and self.spec.channels[channel].has_compliance:
            self._require_possible(channel, value)
        if self._sources[channel].quantity == "voltage":
            return Reading(level, value, flag)
        return Reading(value, level, flag)

    def _require_possible(self, channel: str, value: float) -> None:
        """A number that has lost its first digits, or belongs to another query, still looks like a number."""
        source = self._sources[channel]
        measured = "current" if source.quantity == "voltage" else "voltage"
        if abs(value) > FAR_BEYOND * max(source.limit, source.lowest_range) + METER_SLACK[measured]:
            self._in_step = False
            unit = UNIT[measured]
            raise BadReply(
                f"channel {channel} read {value:g} {unit} with a good status, "
                f"far beyond its limit of {source.limit:g} {unit}",
                where=self.name,
                remedy="Check the cable, and that no other program talks to the instrument.",
            )

    def _require_interlock(self, sources: Mapping[str, Source]) -> None:
        for channel, source in sources.items():
            volts = source.most_volts
            if volts > self.spec.channels[channel].interlock_volts and self.interlock_closed() is False:
                raise InterlockOpen(
                    f"{volts:g} V on channel {channel} needs the interlock, which is open",
                    where=self.name,
                    remedy=CLOSE_THE_LID,
                )

    def _recheck_interlock(self) -> None:
        """If it opened on the way, the instrument has cut the voltage and the readings are worthless."""
        self._require_interlock({name: s for name, s in self._sources.items() if name in self._known()})

    def _module(self, channel: str) -> Channel:
        if channel not in self.spec.channels:
            self._refuse(f"there is no channel '{channel}'", f"Use {', '.join(self.spec.channels)}.")
        return self.spec.channels[channel]

    def _level_refusal(self, channel: str, level: float) -> str:
        if channel not in self._sources:
            return f"channel {channel} was found on, so it can only be ramped to zero"
        source = self._sources[channel]
        span = source.span if self.spec.channels[channel].dc else 0.0
        return Span(-span, span).refusal(level, f"on channel {channel}, a level", UNIT[source.quantity])

    def _check_timing(self, timing: Timing) -> None:
        self._refuse(self.spec.nplc.refusal(timing.nplc, "an integration time", "mains cycles"))
        self._refuse(DELAYS.refusal(timing.wait, "a delay", "s"))

    def _check_source(self, channel: str, pulse: Pulse | None) -> None:
        module = self._module(channel)
        if channel not in self._on() or channel not in self._sources:
            self._refuse(f"channel {channel} is not enabled")
        self._require_fit()
        source = self._sources[channel]
        self._refuse(module.refusal(source.quantity, source.span, source.limit, pulse))

    def _check_sweep(self, sweep: Sweep) -> None:
        if not (len(sweep) and sweep.measure) or any(len(v) != len(sweep) for v in sweep.levels.values()):
            self._refuse("a sweep needs as many levels on each of its channels, and a channel to read")
        for channel in {*sweep.levels, *sweep.measure}:
            self._check_source(channel, sweep.pulse)
        for channel, levels in sweep.levels.items():
            source = self._sources[channel]
            for level in levels:
                if not abs(level) <= source.span * ROUNDING:
                    self._refuse(
                        Span(-source.span, source.span).refusal(level, "a level", UNIT[source.quantity])
                    )
        if not sweep.pulse:
            self._check_timing(sweep.timing)
        elif not set(sweep.measure) <= set(sweep.levels):
            self._refuse("only pulsed channels can be read in a pulsed sweep")
        elif len(sweep.levels) > (most := min(self.spec.channels[c].pulsed_together for c in sweep.levels)):
            self._refuse(f"it pulses only {most} channel at a time")


def _dc_limit(module: Channel, source: Source) -> float:
    """The limit between pulses, which has to stay within the DC envelope."""
    if source.quantity == "voltage":
        allowed = [corner.amps for corner in module.dc if source.span <= corner.volts * ROUNDING]
    else:
        allowed = [corner.volts for corner in module.dc if source.span <= corner.amps * ROUNDING]
    return min(source.limit, max(allowed, default=source.limit))
