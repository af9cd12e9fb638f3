"""Keithley 4200A-SCS under KXCI: user mode, list sweeps in system mode, and the pulse unit."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from instruments.protocols import Quantity
from instruments.simulators import smu
from instruments.simulators.base import Rejected, Simulator
from instruments.simulators.circuit import Drive, Solved
from instruments.simulators.keithley4200_pmu import PulseUnit, bad_argument, numbers
from instruments.spec import LINE_PERIOD

PAGES = {
    "US": ("DV", "DI", "TV", "TI"),
    "DE": ("CH",),
    "SS": ("VL", "IL", "HT", "DT"),
    "SM": ("DM", "LI"),
    "MD": ("ME",),
}
WHILE_RUNNING = ("SP", "ME4", ":PMU:ABORT", ":PMU:TEST:STATUS?")
QUANTITY: dict[str, Quantity] = {"V": "voltage", "I": "current"}


class Keithley4200(Simulator):
    TERMINATOR = "\0"

    def power_on(self) -> None:
        self.switch_all_off()
        self.page, self.display, self.hold = "", 1.0, 0.0
        self.nplc, self.delay, self.figures = 1.0, 0.0, 5
        self.names: dict[str, tuple[str, str]] = {}  # name: channel, V or I
        self.defined: set[str] = set()
        self.lists: dict[str, Drive] = {}
        self.shown: list[str] = []
        self.data: dict[str, str] = {}
        self.pmu = PulseUnit(self)

    def has_reply(self, message: str) -> bool:
        return bool(re.match(r"T[VI]|SP|DO|.*\?|.*:GET", message))

    def report(self, error: Rejected) -> None:
        self.errors = [error]  # it keeps only the last
        self.answer("ACK")

    def execute(self, message: str) -> None:
        if message.startswith((":", "*")):
            name, _, rest = message.partition(" ")
        else:
            name, rest = message[:2], message[2:]
        arguments = [argument.strip() for argument in rest.split(",")] if rest.strip() else []
        if self.run and message not in WHILE_RUNNING and self.running():
            self.errors = [Rejected(-980, "Command not valid during test execution.")]
            if not self.has_reply(message):
                self.answer("ACK")
            return
        reply = self._handler(name, arguments)()
        self.answer("ACK" if reply is None else reply)

    def _handler(self, name: str, arguments: list[str]) -> Callable[[], str | None]:
        if name.startswith(":PMU:"):
            return lambda: self.pmu.execute(name.removeprefix(":PMU:"), arguments)
        if any(len(argument) > 12 for argument in arguments):
            raise bad_argument()
        if name in PAGES:
            return lambda: setattr(self, "page", name)
        if any(name in names for names in PAGES.values()) and name not in PAGES.get(self.page, ()):
            raise Rejected(-989, "Command not valid on this page.")
        handlers: dict[str, Callable[[], str | None]] = {
            "*IDN?": lambda: "KEITHLEY INSTRUMENTS,KI4200A,0,simulated",
            "*OPT?": self._options,
            "*RST": self.power_on,
            ":ERROR:LAST:GET": lambda: "".join(f"{error.text} ({error.code})" for error in self.errors),
            ":ERROR:LAST:CLEAR": self.errors.clear,
            "SP": lambda: "16" if self.running() else str(int(bool(self.data))),
            "BC": self.data.clear,
            "IT": lambda: self._integration(arguments),
            "RS": lambda: setattr(self, "figures", int(numbers(arguments, (3, 7))[0])),
            "HT": lambda: setattr(self, "hold", numbers(arguments, (0, 655.3))[0]),
            "DT": lambda: setattr(self, "delay", numbers(arguments, (0, 6.553))[0]),
            "DM": lambda: setattr(self, "display", numbers(arguments, (1, 2))[0]),
            "CH": lambda: self._define(arguments),
            "LI": lambda: setattr(self, "shown", [self._name(argument) for argument in arguments]),
            "ME": lambda: self._control(arguments),
            "DO": lambda: self._output(arguments),
        }
        for letter in QUANTITY:
            handlers[f"D{letter}"] = lambda: self._force(name[1], arguments)
            handlers[f"T{letter}"] = lambda: self._spot(name[1], arguments)
            handlers[f"{letter}L"] = lambda: self._list(name[0], arguments)
        if name not in handlers:
            raise Rejected(-992, "KXCI command error.")
        return handlers[name]

    def _options(self) -> str:
        modules = self.spec.channels.items()
        names = [
            f"{'HP' * (m.module == '4210-SMU')}SMU{channel}" if m.dc else "PMU1" for channel, m in modules
        ]
        return ",".join(dict.fromkeys(names))

    def _channel(self, arguments: list[str]) -> str:
        if not (arguments and arguments[0].isdigit() and arguments[0] in self.spec.channels):
            raise bad_argument()
        return arguments[0]

    def _name(self, argument: str) -> str:
        if argument not in self.names:
            raise bad_argument()
        return argument

    def _checked(self, channel: str, drive: Drive) -> Drive:
        module = self.spec.channels[channel]
        least = module.min_current_limit if drive.quantity == "voltage" else module.min_voltage_limit
        if drive.limit < least or not smu.within(drive, module.dc):
            raise bad_argument()
        if smu.locked_out(self, module, drive):
            raise Rejected(-982, "The interlock is open.")
        return drive

    def _integration(self, arguments: list[str]) -> None:
        if arguments[:1] == ["4"]:
            self.nplc = numbers(arguments[1:], (0, 100), (0, 100), (0.01, 10))[2]
        else:
            self.nplc = 10 ** (numbers(arguments, (1, 3))[0] - 2)

    def _force(self, letter: str, arguments: list[str]) -> None:
        channel = self._channel(arguments)
        if len(arguments) == 1:
            self.set_drive(channel, None)
            return
        code, level, limit = numbers(arguments[1:], (0, 13), (-210, 210), (0, 210))
        if letter == "V" and code == 1 and abs(level) > 21:
            raise bad_argument()
        self.set_drive(channel, self._checked(channel, Drive(QUANTITY[letter], level, limit)))

    def _spot(self, letter: str, arguments: list[str]) -> str:
        channel = self._channel(arguments)
        self.spend(self.nplc * LINE_PERIOD)
        solved = Solved(np.zeros(1), np.zeros(1), np.zeros(1, dtype=bool))
        if drive := self.drives.get(channel):
            solved = self.solve(stored=drive.quantity != QUANTITY[letter])[channel]
        return self._readings(solved, letter, f"{chr(64 + int(channel))}{letter}")

    def _readings(self, solved: Solved, letter: str, header: str = "") -> str:
        items = []
        for value, limited in zip(smu.read(self, solved, letter, self.nplc), solved.limited, strict=True):
            flag = "V" if np.isnan(value) else "X" if self.oscillating else "C" if limited else "N"
            items.append(f"{flag}{header}{smu.or_else(value, 9.9e37):+.{self.digits(self.figures - 1)}E}")
        return ",".join(items)

    def _define(self, arguments: list[str]) -> None:
        channel = self._channel(arguments)
        self.names = {name: meaning for name, meaning in self.names.items() if meaning[0] != channel}
        self.lists.pop(channel, None)
        self.defined.discard(channel)
        if len(arguments) > 1:
            numbers(arguments[3:], (1, 3), (1, 4))
            if not all(re.fullmatch(r"'[A-Z]\w{0,5}'", name) for name in arguments[1:3]):
                raise bad_argument()
            self.names.update({arguments[1]: (channel, "V"), arguments[2]: (channel, "I")})
            self.defined.add(channel)

    def _list(self, letter: str, arguments: list[str]) -> None:
        channel = self._channel(arguments)
        if channel not in self.defined or not 4 <= len(arguments) <= 4099:
            raise bad_argument()
        _, limit, *levels = numbers(arguments[1:], (0, 1), (0, 210), *[(-210, 210)] * (len(arguments) - 3))
        self.lists[channel] = self._checked(channel, Drive(QUANTITY[letter], np.array(levels), limit))

    def _control(self, arguments: list[str]) -> None:
        if arguments == ["4"]:
            self.abort()
            return
        lengths = {np.size(drive.level) for drive in self.lists.values()}
        if arguments != ["1"] or set(self.lists) != self.defined or len(lengths) != 1:
            raise Rejected(-991, "Illegal setup error.")
        # System mode takes the SMUs over: whatever user mode had set is gone.
        for channel in [channel for channel in self.drives if channel.isdigit()]:
            self.set_drive(
                channel, replace(self.lists[channel], level=0.0) if channel in self.lists else None
            )
        for channel, drive in self.lists.items():
            self.set_drive(channel, replace(drive, level=0.0))
        solved = self.solve(self.lists)
        shown = {name: self.names[self._name(name)] for name in self.shown if self.display == 2}
        self.data = {
            name: self._readings(solved[channel], letter) for name, (channel, letter) in shown.items()
        }
        step = self.delay + len(shown) * self.nplc * LINE_PERIOD + self.spec.point_seconds
        levels = {channel: np.asarray(drive.level) for channel, drive in self.lists.items()}
        zero = dict.fromkeys(levels, 0.0)
        self.start_run(levels, self.hold + lengths.pop() * step, afterwards=zero, aborted=zero, deaf=False)

    def _output(self, arguments: list[str]) -> str:
        if len(arguments) != 1 or arguments[0] not in self.data:
            raise bad_argument()
        return self.data[arguments[0]]


SIMULATOR = Keithley4200
