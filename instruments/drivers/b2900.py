"""The Keysight B2900 series. Every sweep is a list, since each channel has a trigger system of its own."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from instruments.catalogue.b2900 import supply_refusal
from instruments.clock import SLICE
from instruments.drivers.base import listed, number
from instruments.drivers.biasing import chunks, present_level
from instruments.drivers.smu import CLOSE_THE_LID, Point, Points, SmuDriver, status
from instruments.errors import InstrumentError, InterlockOpen
from instruments.protocols import Output, Quantity, Source, Sweep
from instruments.spec import LINE_PERIOD, ROUNDING, Pulse, Spec, Timing

FORCED = {"voltage": "VOLT", "current": "CURR"}
MEASURED = {"voltage": "CURR", "current": "VOLT"}
FORMAT = ":FORM:DATA ASC;:FORM:SREG ASC;:FORM:ELEM:SENS VOLT,CURR,TIME,STAT;:SYST:TIME:TIM:COUN:RES:AUTO ON"
TOGETHER, APART = "(@1,2)", "(@1),(@2)"
IDLE = {"1": 1 << 1 | 1 << 4, "2": 1 << 7 | 1 << 10}  # of the operation register: source and meter
IN_COMPLIANCE, OVERFLOW = 1 << 1 | 1 << 2, 1 << 13  # of a reading's status
FAULTS = {1 << 3: "over-voltage", 1 << 4: "over-current", 1 << 5: "high temperature"}
LINE_POINTS = 100  # of a list, in one message
APERTURE, READING_END = 0.4, 0.9  # shares of a pulse's width
METER_ERROR = 0.005  # of its range, in a quick reading
MISSED_LEVEL = 0.02  # the share by which a pulse may fall short


class Row(NamedTuple):
    """One reading, in the order of `FORMAT`."""

    voltage: float
    current: float
    time: float
    flags: float


class B2900(SmuDriver):
    KIN = r"B29[016][012][A-C]"
    LIST_POINTS = 2500

    def _start(self) -> None:
        super()._start()
        self._adopt(self.spec)
        self._native: bool | None = None  # whether it takes its own commands, and not the 2400's
        self._groups = False  # whether its firmware can make the channels wait for each other
        self._settings: dict[str, str] = {}  # what was last sent, by purpose
        self._full_scales: dict[str, float] = {}

    def enable(self, channel: str, source: Source, pulse: Pulse | None = None) -> None:
        self._refuse(self._module(channel).refusal(source.quantity, source.span, source.limit, pulse))
        sources = {name: s for name, s in self._sources.items() if name in self._on()} | {channel: source}
        peaks = (self._dc_peak(name, s) for name, s in sources.items())
        self._refuse(supply_refusal(peaks), "Lower the limit of one of them.")
        super().enable(channel, source, pulse)

    # Connecting, and switching off.

    def _adopt(self, spec: Spec) -> None:
        if not re.search(spec.identity, self.identity or spec.model):  # a model that is not in the catalogue
            names = "12" if re.search(r"B29\d2", self.identity) else "1"
            spec = replace(spec, channels=dict.fromkeys(names, spec.channels["1"]))
        super()._adopt(spec)
        self.ABORT = tuple(f":ABOR (@{channel})" for channel in spec.channels)

    def _inspect(self) -> None:
        if self._native is None:
            self._native = self._takes(FORMAT)
            self._groups = (
                self._native and "2" in self.spec.channels and self._takes(":SYST:GRO:DEF " + APART)
            )
        elif self._native:
            self._command(FORMAT)
        if not self._native:
            self._surprised(
                "it refuses the B2900's own commands, so only channel 1 can be read back",
                "Look at any second channel. Then change its language from 2400 to Default, on its panel.",
            )
            self.spec = replace(self.spec, channels={"1": self.spec.channels["1"]})
            self.ABORT = (":ABOR",)

    def _takes(self, command: str) -> bool:
        self._tell(command)
        return not self._errors()

    def _forget(self) -> None:
        super()._forget()
        self._settings.clear()

    def _reset(self) -> None:
        self._settings.clear()
        # A reset would ground a floating low terminal, and fall back to two wires.
        cabling = [
            header for c in self.spec.channels for header in (f":OUTP{c}:LOW", *self.sense_switches(c))
        ]
        kept = [f"{header} {self._match(f'{header}?', 'FLO|GRO|0|1')[0]}" for header in cabling]
        self._command("*RST", *kept, FORMAT, *(f":OUTP{c}:ON:AUTO OFF" for c in self.spec.channels))

    def _off_commands(self) -> Sequence[str]:
        if self.surprises:
            return self._blind_off_commands()
        return [*self.ABORT, *(f":OUTP{channel} OFF" for channel in self.spec.channels)]

    def _blind_off_commands(self) -> Sequence[str]:
        return ":ABOR", ":ABOR (@2)", ":OUTP1 OFF", ":OUTP2 OFF"

    def _live(self) -> dict[str, Output]:
        outputs = {}
        for channel in self.spec.channels:
            if not self._flag(f":OUTP{channel}?"):
                continue
            forced = self._match(f":SOUR{channel}:FUNC:MODE?", "VOLT|CURR")[0]
            quantity: Quantity = "voltage" if forced == "VOLT" else "current"
            level = self._level(channel, quantity) if self._native else self._number(f":SOUR:{forced}?")
            outputs[channel] = Output(quantity, level)
        return outputs

    def _level(self, channel: str, quantity: Quantity) -> float:
        """Where a source really is. Only for one that is on, since :MEAS? would switch it on."""
        forced = FORCED[quantity]
        self._settings.pop(channel, None)
        self._command(f":ABOR (@{channel});:SENS{channel}:{forced}:NPLC 0.1")
        programmed, full_scale = self._numbers(f":SOUR{channel}:{forced}?;:SOUR{channel}:{forced}:RANG?", 2)
        measured = self._number(f":MEAS:{forced}? (@{channel})")
        if abs(measured - programmed) <= METER_ERROR * full_scale:
            return programmed
        limited = self._flag(f":SENS{channel}:{MEASURED[quantity]}:PROT:TRIP?")
        return present_level(quantity, programmed, measured, limited)

    def _interlock_closed(self) -> bool:
        return not self._flag(":SYST:INT:TRIP?")

    # The source.

    def _dc_peak(self, channel: str, source: Source) -> tuple[float, float]:
        """The most volts and amps between pulses."""
        corners = self.spec.channels[channel].dc
        if source.quantity == "voltage":
            volts = abs(source.span)
            return volts, min(source.limit, max(c.amps for c in corners if volts <= c.volts * ROUNDING))
        amps = min(abs(source.span), max(corner.amps for corner in corners))
        return min(source.limit, max(c.volts for c in corners if amps <= c.amps * ROUNDING)), amps

    def _enable(self, channel: str, source: Source) -> None:
        self._settings.clear()
        output, force, sense = (f":{root}{channel}" for root in ("OUTP", "SOUR", "SENS"))
        self._command(
            # Left on, these switch the output by themselves: at a trigger, after it, and at compliance.
            f"{output} OFF;{output}:ON:AUTO OFF;{output}:OFF:AUTO OFF;{output}:PROT OFF;{output}:HCAP OFF",
            *(
                f"{force}:{x} 0;{force}:{x}:RANG:AUTO ON;{sense}:{x}:RANG:AUTO ON"
                f";{sense}:{x}:RANG:AUTO:LLIM MIN;{sense}:{x}:PROT {low}"
                for x, low in (("VOLT", "1"), ("CURR", "1E-4"))
            ),
            f"{force}:FUNC:SHAP DC;{force}:FUNC:MODE {FORCED[source.quantity]};{force}:SWE:RANG FIX",
            f'{sense}:FUNC:OFF:ALL;{sense}:FUNC "VOLT","CURR";:ARM{channel}:COUN 1;:ARM{channel}:SOUR AINT',
        )
        self._shape(channel, source, pulsed=False)
        # Unless told otherwise, it does not range below 1 µA.
        lowest = number(min(source.lowest_range, source.limit)) if source.lowest_range else "MIN"
        self._command(f"{sense}:{MEASURED[source.quantity]}:RANG:AUTO:LLIM {lowest}")
        self._sense_as_asked(channel, source)
        self._command(f"{output} ON")

    def _sense_switch(self, channel: str, quantity: Quantity) -> str:
        return f":SENS{channel}:REM"

    def _shape(self, channel: str, source: Source, *, pulsed: bool) -> None:
        """Set range and limit, and read them back. Only for pulses may they pass the DC envelope."""
        forced, measured = FORCED[source.quantity], MEASURED[source.quantity]
        if self._settings.get(purpose := f"pulsed {channel}") == str((source, pulsed)):
            return
        volts, amps = self._dc_peak(channel, source)
        span, limit = (volts, amps) if source.quantity == "voltage" else (amps, volts)
        if pulsed:
            span, limit = source.span, source.limit
        force, sense = f":SOUR{channel}", f":SENS{channel}:{measured}"
        sizes = f"{force}:{forced}:RANG {number(span)};{sense}:PROT {number(limit)}"
        if pulsed:  # there is no time to range in a pulse
            self._command(f"{force}:FUNC:SHAP PULS;{sizes};{sense}:RANG {number(limit)}")
        else:
            self._command(f"{sense}:RANG:AUTO ON;{sizes};{force}:FUNC:SHAP DC")
        held, full_scale = self._numbers(f"{sense}:PROT?;{force}:{forced}:RANG?", 2)
        self._confirm(f"the limit of channel {channel}", held, limit)
        self._confirm(f"the range of channel {channel}", min(1.05 * full_scale, span), span)
        self._full_scales[channel] = full_scale
        self._settings[purpose] = str((source, pulsed))

    def _disable(self, channel: str) -> None:
        self._command(f":OUTP{channel} OFF")

    def _set_level(self, channel: str, output: Output) -> None:
        self._command(f":SOUR{channel}:{FORCED[output.quantity]} {number(output.level)}")

    # Readings.

    def _measure(self, channels: Sequence[str], timing: Timing) -> dict[str, Point]:
        names = sorted(set(channels))
        self._group(APART)
        for channel in names:
            self._time(channel, 1, timing, None)
        rows = self._run(":INIT:ACQ", names, 1, self._seconds(1, 1, timing)) if names else {}
        return {channel: self._point(channel, rows[channel][0]) for channel in names}

    def _engine_takes(self, sweep: Sweep) -> bool:
        return len(sweep) > 1 and (self._groups or len({*sweep.levels, *sweep.measure}) == 1)

    def _sweep(self, sweep: Sweep) -> Points:
        names = sorted({*sweep.levels, *sweep.measure})
        # Pulses keep in step by their timers. DC points take as long as their ranges need.
        self._group(TOGETHER if len(names) > 1 and not sweep.pulse else APART)
        for channel in names:
            self._time(channel, len(sweep), sweep.timing, sweep.pulse)
            self._load(channel, self._column(sweep, channel), held=not sweep.pulse)
        rows = self._run(":INIT", names, len(sweep), self._seconds(len(sweep), 1, sweep.timing, sweep.pulse))
        for channel, levels in sweep.levels.items():
            if sweep.pulse:
                self._shape(channel, self._sources[channel], pulsed=False)
            else:
                self._step(channel, levels[-1])  # the level it holds becomes the programmed one
        self._check_times(rows, sweep.pulse)
        return {
            channel: [
                self._point(channel, row, level if sweep.pulse else None)
                for row, level in zip(rows[channel], self._column(sweep, channel), strict=True)
            ]
            for channel in sweep.measure
        }

    def _group(self, grouping: str) -> None:
        if self._groups:
            self._set("group", f":SYST:GRO:DEF {grouping}")

    def _set(self, purpose: str, commands: str) -> None:
        """Spot readings come in long runs, so what has not changed is not sent again."""
        if self._settings.get(purpose) != commands:
            self._command(commands)
            self._settings[purpose] = commands

    def _time(self, channel: str, count: int, timing: Timing, pulse: Pulse | None) -> None:
        source = self._sources[channel]
        self._shape(channel, source, pulsed=bool(pulse))
        force, sense, trigger = (f":{root}{channel}" for root in ("SOUR", "SENS", "TRIG"))
        meter = f"{sense}:{MEASURED[source.quantity]}"
        if pulse:
            aperture = min(APERTURE * pulse.width, LINE_PERIOD)
            delay = READING_END * pulse.width - aperture
            pace = (
                f"{force}:PULS:DEL 0;{force}:PULS:WIDT {number(pulse.width)};{meter}:APER {number(aperture)}"
                f";{trigger}:SOUR TIM;{trigger}:TIM {number(pulse.period)}"
            )
        else:
            delay, pace = timing.wait, f"{meter}:NPLC {number(timing.nplc)};{trigger}:SOUR AINT"
        waits = int(timing.delay != 0 and not pulse)
        self._set(
            channel,
            f"{pace};{trigger}:COUN {count};{trigger}:TRAN:DEL 0;{trigger}:ACQ:DEL {number(delay)}"
            f";{force}:WAIT {waits};{sense}:WAIT {waits};{sense}:WAIT:AUTO ON;GAIN 1;OFFS 0",
        )

    def _load(self, channel: str, levels: Sequence[float], *, held: bool) -> None:
        force, forced = f":SOUR{channel}", FORCED[self._sources[channel].quantity]
        lists = (
            f"{force}:LIST:{forced}{':APP' if rows.start else ''} {listed(levels[rows])}"
            for rows in chunks(len(levels), LINE_POINTS)
        )
        # Unless it is held, the source jumps back to its level before the sweep.
        self._command(*lists, f"{force}:{forced}:MODE LIST;{force}:FUNC:TRIG:CONT {held:d}")

    def _run(self, start: str, channels: list[str], count: int, seconds: float) -> dict[str, list[Row]]:
        chosen, idle = f"(@{','.join(channels)})", sum(IDLE[channel] for channel in channels)
        self._command(f"{start} {chosen}")
        if seconds > SLICE:  # an abort would have to wait behind a query that waits
            self._poll(
                lambda: int(self._match(":STAT:OPER:COND?", r"\+?\d+")[0]) & idle == idle,
                "the sweep",
                seconds,
            )
        self._match("*OPC?", r"\+?1", seconds)
        self._require_on()
        width = len(Row._fields)
        fields = self._numbers(f":FETC:ARR? {chosen}", count * len(channels) * width)
        rows = [Row(*fields[k : k + width]) for k in range(0, len(fields), width)]
        if any(math.isnan(row.time + row.flags) for row in rows):
            raise InstrumentError("it took fewer readings than it was asked for", where=self.name)
        return {channel: rows[k :: len(channels)] for k, channel in enumerate(channels)}

    def _require_on(self) -> None:
        """It drops an output without an error: when the interlock opens, and to protect itself."""
        for channel in self._known():
            if self._flag(f":OUTP{channel}?"):
                continue
            why = f"channel {channel} switched itself off"
            volts = self._sources[channel].most_volts if channel in self._sources else math.inf
            if volts > self.spec.channels[channel].interlock_volts and not self._interlock_closed():
                raise InterlockOpen(f"{why}: the interlock is open", where=self.name, remedy=CLOSE_THE_LID)
            remedy = "Check the interlock cable, the sense leads and its air vents."
            raise InstrumentError(why, where=self.name, remedy=remedy)

    def _check_times(self, rows: Mapping[str, list[Row]], pulse: Pulse | None) -> None:
        """A channel that has lost a trigger, or run ahead of the other, still gives good-looking readings."""
        times = [[row.time for row in step] for step in zip(*rows.values(), strict=True)]
        for before, after in itertools.pairwise(times):
            if max(before) > min(after):
                remedy = "Update its firmware, or put the two terminals on two instruments."
                raise InstrumentError("its channels fell out of step", where=self.name, remedy=remedy)
            if pulse and abs((period := max(after) - min(before)) - pulse.period) > pulse.period / 2:
                why = f"its pulses came {period:g} s apart, not {pulse.period:g} s"
                raise InstrumentError(why, where=self.name, remedy="Choose a longer period.")

    def _point(self, channel: str, row: Row, pulsed_to: float | None = None) -> Point:
        flags = int(row.flags)
        if faults := [fault for bit, fault in FAULTS.items() if flags & bit]:
            remedy = "Check the sense leads and its air vents, and that nothing else drives that terminal."
            raise InstrumentError(f"channel {channel} reports {faults[0]}", where=self.name, remedy=remedy)
        forces_volts = self._sources[channel].quantity == "voltage"
        forced, value = (row.voltage, row.current) if forces_volts else (row.current, row.voltage)
        if flags & OVERFLOW:
            value = math.nan
        # A short pulse may end before a high level is reached, and no status bit says so.
        missed = pulsed_to is not None and abs(forced - pulsed_to) > (
            MISSED_LEVEL * abs(pulsed_to) + METER_ERROR * self._full_scales[channel]
        )
        return value, status(value, limited=missed or bool(flags & IN_COMPLIANCE))


DRIVER = B2900
