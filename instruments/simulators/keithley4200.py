"""Keithley 4200A-SCS under KXCI, on Ethernet or GPIB: user mode, list sweeps, and its other units."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from instruments.protocols import BIAS, Quantity
from instruments.simulators import smu
from instruments.simulators.base import Rejected, Simulator, decades, range_for
from instruments.simulators.circuit import Drive, Solved
from instruments.simulators.device import Array
from instruments.simulators.keithley4200_cvu import CvUnit
from instruments.simulators.keithley4200_pmu import PulseUnit, bad_argument, bad_command, numbers
from instruments.spec import LINE_PERIOD

PAGES = {
    "US": ("DV", "DI", "TV", "TI"),
    "DE": ("CH",),
    "SS": ("VL", "IL", "HT", "DT"),
    "SM": ("DM", "LI"),
    "MD": ("ME",),
}
WHILE_RUNNING = re.compile(r"SP|ME4|RD .*|:PMU:ABORT|:PMU:TEST:STATUS\?")
DATA_READY, SYNTAX_ERROR, BUSY, SERVICE_REQUEST = 1, 2, 16, 64  # of the status byte
VOLTMETERS = {"1": "1", "2": "2", "3": "3", "4": "4", "7": "5", "8": "6", "9": "7", "10": "8"}  # TV's SMUs
WINDING_UP = 0.05  # s from a test's last reading to its end
QUANTITY: dict[str, Quantity] = {"V": "voltage", "I": "current"}


class Keithley4200(Simulator):
    """Set `clarius` for an older version, and `preamplifiers` for SMUs without them."""

    clarius = (1, 13)
    preamplifiers = True

    def power_on(self) -> None:
        self.TERMINATOR = self.reply_terminator = "\r\n" if self.spec.gpib else "\0"
        self.cvu = CvUnit(self)
        self.syntax_error = False
        self._reset()

    def _reset(self) -> None:
        self.switch_all_off()
        self.delay_factor = 1.0
        self.lowest: dict[str, float] = {}  # A; by channel, where it is not the usual one
        self.forced_at = 0.0
        self.read_at: list[float] = []  # s from the test's start to each point's reading
        self.page, self.display, self.hold = "", 1.0, 0.0
        self.nplc, self.delay, self.figures = 1.0, 0.0, 5
        self.names: dict[str, tuple[str, str]] = {}  # name: channel, V or I
        self.defined: set[str] = set()
        self.lists: dict[str, Drive] = {}
        self.shown: list[str] = []
        self.data: dict[str, str] = {}
        self.pmu = PulseUnit(self)
        self.cvu.reset()

    def has_reply(self, message: str) -> bool:
        return bool(re.match(r"T[VI]|SP|DO|RD|ID|.*\?|.*:GET", message))

    def port(self, channel: str) -> str:
        passes = self.pmu.passes("high" if channel == BIAS else channel)
        return super().port(channel) + ("" if passes else " before its RPM")

    def dc_ports(self) -> list[str]:
        return [port.removesuffix(" before its RPM") for port in super().dc_ports()]

    def senses_remotely(self, channel: str) -> bool:
        return channel.isdigit()  # an SMU does so by itself

    def receive(self, message: str) -> None:
        if not (self.spec.gpib and self.bench.clock.now() < self.cvu.compensating_until):
            super().receive(message)

    def report(self, error: Rejected) -> None:
        self.errors = [error]  # it keeps only the last
        self.syntax_error |= error.code != bad_argument().code
        self._acknowledge()

    def execute(self, message: str) -> None:
        if self.run and not WHILE_RUNNING.fullmatch(message) and self.running():
            self.errors = [Rejected(-980, "Command not valid during test execution.")]
            if not self.has_reply(message):
                self._acknowledge()
            return
        reply = None
        for command in message.split(";"):
            if command.startswith((":", "*")):
                name, _, rest = command.partition(" ")
            else:
                name, rest = command[:2], command[2:]
            arguments = [argument.strip() for argument in rest.split(",")] if rest.strip() else []
            reply = self._handler(name, arguments)()
        if reply is None:
            self._acknowledge()
        else:
            self.answer(reply)

    def _acknowledge(self) -> None:
        if not self.spec.gpib:
            self.answer("ACK")

    def _handler(self, name: str, arguments: list[str]) -> Callable[[], str | None]:
        if name.startswith((":PMU:", ":ERROR:")) and self.clarius < (1, 13):
            raise bad_command()
        if name == "SP" and self.spec.gpib:  # it stands in for the serial poll, on Ethernet
            raise bad_command()
        if name.startswith(":PMU:") and not all(module.dc for module in self.spec.channels.values()):
            return lambda: self.pmu.execute(name.removeprefix(":PMU:"), arguments)
        if name.startswith(":CVU:") and self.spec.meter:
            return lambda: self.cvu.execute(name.removeprefix(":CVU:"), arguments)
        if any(len(argument) > 12 for argument in arguments):
            raise bad_argument()
        if name in PAGES:
            return lambda: setattr(self, "page", name)
        if any(name in names for names in PAGES.values()) and name not in PAGES.get(self.page, ()):
            raise Rejected(-989, "Command not valid on this page.")
        handlers: dict[str, Callable[[], str | None]] = {
            "*IDN?": lambda: "KEITHLEY INSTRUMENTS,KI4200A,simulated,V{}.{}".format(*self.clarius),
            "ID": lambda: "KI4200A V{}.{}".format(*self.clarius),
            "*OPT?": self._options,
            "*RST": self._reset,
            ":ERROR:LAST:GET": lambda: "".join(f"{error.text} ({error.code})" for error in self.errors),
            ":ERROR:LAST:CLEAR": self.errors.clear,
            "SP": self._status_byte,
            "RG": lambda: self._set_lowest_range(arguments),
            "RD": lambda: self._real_time(arguments),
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
            raise bad_command()
        return handlers[name]

    def _options(self) -> str:
        rpms = "-".join(pulser[-1] for pulser in self.pmu.paths)
        names = [
            f"{'HP' * (module.module == '4210-SMU')}SMU{'PA' * self.preamplifiers}{channel}"
            if module.dc
            else f"PMU1{'RPM' * bool(rpms)}{rpms}"
            for channel, module in self.spec.channels.items()
        ]
        return ",".join(dict.fromkeys([*names, *["CVU1"] * bool(self.spec.meter)]))

    def _status_byte(self) -> str:
        state = BUSY if self.running() else DATA_READY * bool(self.data)
        failed, self.syntax_error = self.syntax_error, False
        return str(state | (SYNTAX_ERROR | SERVICE_REQUEST) * failed)

    def _set_lowest_range(self, arguments: list[str]) -> None:
        channel, least = self._channel(arguments), 1e-12 if self.preamplifiers else 1e-7
        most = 1.0 if self.spec.channels[channel].module == "4210-SMU" else 0.1
        amps = numbers(arguments[1:], (least, most))[0]
        self.lowest[channel] = range_for(amps, decades(least, most), over=1) or most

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
            self.delay_factor, _, self.nplc = numbers(arguments[1:], (0, 100), (0, 100), (0.01, 10))
        else:
            speed = numbers(arguments, (1, 3))[0] - 2
            self.delay_factor, self.nplc = 1 + 0.3 * speed, 10**speed

    def _force(self, letter: str, arguments: list[str]) -> None:
        channel = self._channel(arguments)
        if len(arguments) == 1:
            self.set_drive(channel, None)
            return
        code, level, limit = numbers(arguments[1:], (0, 13), (-210, 210), (0, 210))
        if letter == "V" and code == 1 and abs(level) > 21:
            raise bad_argument()
        self.set_drive(channel, self._checked(channel, Drive(QUANTITY[letter], level, limit)))
        self.forced_at = self.bench.clock.now()

    def _spot(self, letter: str, arguments: list[str]) -> str:
        channel = self._channel([VOLTMETERS.get(n, "") for n in arguments] if letter == "V" else arguments)
        solved = Solved(np.zeros(1), np.zeros(1), np.zeros(1, dtype=bool))
        if drive := self.drives.get(channel):
            solved = self.solve(stored=drive.quantity != QUANTITY[letter])[channel]
        values, settling = self._read(channel, solved, letter, self.bench.clock.now() - self.forced_at)
        self.spend(settling + self.nplc * LINE_PERIOD)
        return self._readings(values, solved, f"{chr(64 + int(channel))}{letter}")

    def _read(self, channel: str, solved: Solved, letter: str, waited: float) -> tuple[Array, float]:
        """The values `waited` seconds after each step, and the seconds that the SMU adds to settle."""
        if letter == "V":
            return smu.read(self, solved, letter, self.nplc), 0.0
        solved, seconds = smu.settled(self, channel, solved, None if self.delay_factor else waited)
        lowest = self.lowest.get(channel, 1e-9 if self.preamplifiers else 1e-7)
        return self.meter(solved.amps, decades(lowest, 1), self.nplc), self.delay_factor * seconds

    def _readings(self, values: Array, solved: Solved, header: str = "") -> str:
        items = []
        for value, limited in zip(values, solved.limited, strict=True):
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
        count, self.data = lengths.pop(), {}
        step = self.delay + len(shown) * self.nplc * LINE_PERIOD + self.spec.point_seconds
        for name, (channel, letter) in shown.items():
            values, settling = self._read(channel, solved[channel], letter, self.delay)
            self.data[name] = self._readings(values, solved[channel])
            step += settling / count
        self.read_at = [self.hold + step * point for point in range(1, count + 1)]
        levels = {channel: np.asarray(drive.level) for channel, drive in self.lists.items()}
        zero = dict.fromkeys(levels, 0.0)
        self.start_run(levels, self.read_at[-1] + WINDING_UP, afterwards=zero, aborted=zero, deaf=False)

    def _output(self, arguments: list[str]) -> str:
        if len(arguments) != 1 or arguments[0] not in self.data:
            raise bad_argument()
        return self.data[arguments[0]] + "," * self.spec.gpib

    def _real_time(self, arguments: list[str]) -> str:
        """One reading, or with a T after its name its time stamp; 0 until it has been made."""
        point = int(numbers(arguments[1:], (1, 4096))[0]) - 1
        name = self._name(re.sub("T'$", "'", arguments[0]))
        if name not in self.data or point >= len(self.read_at):
            return "0"
        if self.run and not self.bench.clock.reached(self.run.start + self.read_at[point]):
            return "0"
        return (
            self.data[name].split(",")[point][1:] if name == arguments[0] else f"{self.read_at[point]:+.4E}"
        )


SIMULATOR = Keithley4200
