"""Keithley 2600A and 2600B series, 2651A and 2657A: the TSP interpreter and the trigger model."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from instruments.simulators import lua
from instruments.simulators.base import Rejected, Simulator
from instruments.simulators.circuit import Drive
from instruments.simulators.keithley2600_smu import EVENTS, Smu, runtime_error
from instruments.spec import LINE_PERIOD

LONGEST_LINE = 1024
TIMER_EVENTS = {f"trigger.timer[{n}]": 20 + n for n in range(1, 9)}
TIMER_DEFAULTS = {"delay": 1e-5, "count": 1, "passthrough": False, "stimulus": 0}


class Keithley2600(Simulator):
    def power_on(self) -> None:
        self.interface: dict[str, float] = {"localnode.prompts": 0, "localnode.showerrors": 0}
        self._reset()

    def _reset(self) -> None:
        self.switch_all_off()
        self.smus = {channel: Smu(self, channel) for channel in self.spec.channels}
        self.globals: dict[str, float] = {"format.data": 1, "format.asciiprecision": 6}
        for timer in TIMER_EVENTS:
            self.globals.update({f"{timer}.{name}": value for name, value in TIMER_DEFAULTS.items()})
        self.armed: list[Smu] = []

    def is_abort(self, message: str) -> bool:
        return message == "abort"

    def abort(self) -> None:
        super().abort()
        self.armed.clear()

    def senses_remotely(self, channel: str) -> bool:
        return bool(self.smus[channel].values["sense"])

    def has_reply(self, message: str) -> bool:
        return "print" in message or "?" in message

    def execute(self, message: str) -> None:
        for smu in self.smus.values():
            smu.follow_output_enable()
        try:
            self._run(message)
        except Rejected as error:
            self.report(error)
        while self.interface["localnode.showerrors"] and self.errors:
            shown = self.errors.pop(0)
            self.answer(f"{shown.code}, {shown.text}")
        if self.interface["localnode.prompts"]:
            self.answer("TSP?" if self.errors else "TSP>")

    def _run(self, message: str) -> None:
        if len(message) > LONGEST_LINE:
            raise Rejected(-363, "Input buffer overrun")
        if message.upper() == "*IDN?":
            self.answer(f"Keithley Instruments Inc., Model {self.spec.model}, 0000000, simulated")
        elif message != "abort":
            for statement in lua.parse(message):
                if isinstance(statement, lua.Call):
                    self._call(statement)
                else:
                    self._assign(statement.name, self._value(statement.value))

    def _smu(self, name: str) -> tuple[Smu | None, str]:
        if not (match := re.fullmatch(r"smu(\w)\.(.*)", name)):
            return None, name
        if match[1] not in self.smus:
            raise runtime_error(f"attempt to index global `smu{match[1]}' (a nil value)")
        return self.smus[match[1]], match[2]

    def _value(self, expression: lua.Expression) -> Any:
        if isinstance(expression, lua.Call):
            return next(iter(self._call(expression)), None)
        if isinstance(expression, list):
            return [self._value(item) for item in expression]
        if not isinstance(expression, str):
            return expression
        smu, name = self._smu(expression)
        if smu:
            return smu.get(name)
        if name.endswith(".EVENT_ID"):
            return TIMER_EVENTS.get(name.removesuffix(".EVENT_ID"))
        if match := re.fullmatch(r"status\.measurement\.instrument\.smu(\w)\.condition", name):
            return self.smus[match[1]].condition if match[1] in self.smus else None
        known = {
            "format.ASCII": 1,
            "localnode.linefreq": 1 / LINE_PERIOD,
            "localnode.model": self.spec.model,
            "errorqueue.count": len(self.errors),
            "status.measurement.condition": 2048 * self.bench.interlock_closed,
            **{f"smu{channel}": "table: 00000000" for channel in self.smus},
            **self.interface,
        }
        return known.get(name, self.globals.get(name))

    def _assign(self, target: str, value: object) -> None:
        smu, name = self._smu(target)
        if not isinstance(value, int | float):
            raise runtime_error(f"invalid value for {target}")
        if smu:
            smu.set(name, value)
        elif name in self.globals:
            self.globals[name] = value
        elif name in self.interface:
            self.interface[name] = value
        else:
            raise runtime_error(f"cannot set {target}")

    def _call(self, call: lua.Call) -> list[Any]:
        arguments = [self._value(argument) for argument in call.arguments[:-1]]
        for last in call.arguments[-1:]:  # only the last argument keeps several results
            arguments += self._call(last) if isinstance(last, lua.Call) else [self._value(last)]
        smu, name = self._smu(call.function)
        functions: dict[str, Callable[..., Any]] = {
            "print": lambda *values: self.answer("\t".join(map(self._text, values))),
            "printbuffer": self._print_buffer,
            "reset": self._reset,
            "waitcomplete": self._wait,
            "errorqueue.next": self._next_error,
            "errorqueue.clear": self.errors.clear,
        }
        if smu:
            functions = {
                **smu.functions,
                "trigger.initiate": lambda: self._initiate(smu),
                "reset": lambda: self._reset_channel(smu.channel),
            }
        if name not in functions:
            raise runtime_error(f"attempt to call `{call.function}' (a nil value)")
        if arguments and not name.startswith(("print", "trigger.source.", "trigger.measure.")):
            raise runtime_error(f"bad argument to `{call.function}'")
        return list(functions[name](*arguments) or ())

    def _reset_channel(self, channel: str) -> None:
        self.set_drive(channel, None)
        self.smus[channel] = Smu(self, channel)

    def _text(self, value: object) -> str:
        if isinstance(value, bool) or value is None:
            return {True: "true", False: "false", None: "nil"}[value]
        if isinstance(value, int | float):
            decimals = self.digits(int(self.globals["format.asciiprecision"]) - 1)
            return f"{9.91e37 if math.isnan(value) else value:.{decimals}e}"
        return str(value)

    def _print_buffer(self, first: float = 1, last: float = 0, *columns: list[float]) -> None:
        if not columns or not all(isinstance(c, list) and 1 <= first <= last <= len(c) for c in columns):
            raise runtime_error("bad argument to `printbuffer'")
        rows = range(int(first) - 1, int(last))
        self.answer(", ".join(self._text(column[row]) for row in rows for column in columns))

    def _next_error(self) -> list[object]:
        error = self.errors.pop(0) if self.errors else Rejected(0, "Queue Is Empty")
        return [error.code, error.text, 20 if error.code else 0, 1]

    def _wait(self) -> None:
        if self.armed:  # it waits for an event that never comes
            self.busy_until = math.inf
        elif self.run:
            self.busy_until = self.run.end

    # The trigger model.

    def _timer(self, event: float) -> dict[str, float] | None:
        """The settings of the timer that gives this event."""
        timer = next((name for name, number in TIMER_EVENTS.items() if number == event), None)
        return {name: self.globals[f"{timer}.{name}"] for name in TIMER_DEFAULTS} if timer else None

    def _initiate(self, lead: Smu) -> None:
        if self.run:
            raise Rejected(
                5042, "Cannot perform requested action while an overlapped operation is in progress"
            )
        start, count = lead.values["trigger.source.stimulus"], int(lead.values["trigger.count"])
        pace = self._timer(start)
        paced = pace and pace["stimulus"] == lead.event("ARMED") and pace["passthrough"]
        if start and not (paced or (start == lead.event("ARMED") and count == 1)):
            self.armed.append(lead)
            return
        cue = start or lead.event("SOURCE_COMPLETE")
        smus = [lead, *(smu for smu in self.armed if smu.values["trigger.source.stimulus"] == cue)]
        coming = {0, start, *(smu.event(name) for smu in smus for name in EVENTS)}
        coming |= {
            e for e in TIMER_EVENTS.values() if (t := self._timer(e)) and t["stimulus"] in coming - {0}
        }
        awaited = {smu.values[f"trigger.{step}.stimulus"] for smu in smus for step in ("measure", "endpulse")}
        if not awaited <= coming or (pace and 0 < pace["count"] < count - 1):
            self.armed.append(lead)
            return
        self.armed = [smu for smu in self.armed if smu not in smus]
        self._sweep(smus, count, pace["delay"] if pace else 0.0)

    def _sweep(self, smus: list[Smu], count: int, period: float) -> None:
        lead = smus[0]
        pulsed, width = not lead.values["trigger.endpulse.action"], math.nan
        if pulsed:
            timer, wait = (self._timer(lead.values[f"trigger.{s}.stimulus"]) for s in ("endpulse", "measure"))
            reading = max(
                max(s.values["measure.delay"], 0) + s.values["measure.nplc"] * LINE_PERIOD for s in smus
            )
            # A pulse does not end before its reading does.
            width = max(timer["delay"] if timer else 0.0, reading + (wait["delay"] if wait else 0.0))
        swept: dict[str, Drive] = {}
        for smu in smus:
            if smu.channel not in self.drives:
                raise Rejected(5061, "Operation not permitted while OUTPUT is off")
            drive = self.drives[smu.channel]
            levels = np.array(
                smu.levels if smu.values["trigger.source.action"] else [drive.level], dtype=float
            )
            limit = smu.values[f"trigger.source.limit{smu.measured}"] or drive.limit
            swept[smu.channel] = replace(drive, level=np.resize(levels, count), limit=limit)
            smu.check_sweep(swept[smu.channel], pulsed)
        solved = self.solve(swept, pulse_width=width)
        for smu in smus:
            smu.store(solved[smu.channel], pulsed)
        readings = [s.delays(solved[s.channel]) + s.values["measure.nplc"] * LINE_PERIOD for s in smus]
        steps = np.maximum(np.max(readings, axis=0) + self.spec.point_seconds, period)
        seconds = float(steps[:-1].sum() + (width if pulsed else steps[-1]))
        idle = {s.channel: s.level for s in smus if pulsed or not s.values["trigger.endsweep.action"]}
        held = {} if pulsed else {channel: np.asarray(drive.level) for channel, drive in swept.items()}
        self.start_run(held, seconds, afterwards=idle, deaf=False)


SIMULATOR = Keithley2600
