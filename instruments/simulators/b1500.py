"""Keysight B1500A and B1505A. Unless the spec names its slot, the C-V unit is in the first free one."""

from functools import partial

from instruments.protocols import BIAS
from instruments.simulators import smu
from instruments.simulators.b1500_cmu import WithCvUnit
from instruments.simulators.base import Rejected
from instruments.simulators.circuit import Drive
from instruments.simulators.flex import check

INTERLOCK_BIT = 8
OPEN, FIRST, SECOND, BOTH, CMU = range(5)  # the SCUU's paths


class B1500(WithCvUnit):
    """`others` are modules that are no SMU, by slot. They have two channels, which only go on and off."""

    TERMINATOR = "\r\n"
    STATUS_FORMAT = 21
    SHORT_FORMATS = (1, 2, 5)

    def power_on(self) -> None:
        channels = self.spec.channels
        filled = {str(int(slot) + up) for slot, module in channels.items() for up in range(module.slots)}
        free = sorted((slot for slot in self.spec.slots if slot not in channels), key=filled.__contains__)
        self.cmu = int(next(iter([*self.spec.meter_slots, *free]), 0))
        self.cmu_name = self.spec.meter_slots.get(str(self.cmu), "B1520A")
        self.shared = [str(self.cmu - 1), str(self.cmu - 2)] if self.cmu_name.endswith("/N1301A") else []
        self.others: dict[str, str] = {}
        super().power_on()
        self.commands |= {
            "*OPC?": (self._complete, 0, 0),
            "*STB?": (lambda: str(self.status), 0, 0),
            "UNT?": (self._modules, 0, 1),
            "ERRX?": (self.next_error, 0, 0),
            "AIT": (self._set_integration, 3, 3),
            "WAT": (self._set_wait, 2, 3),
            "TV": (partial(self.spot, "V"), 1, 2),
            "TI": (partial(self.spot, "I"), 1, 2),
            "SSP": (self._set_path, 2, 2),
        }

    def preset(self) -> None:
        super().preset()
        self.status, self.path = 0, OPEN
        self.others_on: set[int] = set()

    def has_reply(self, message: str) -> bool:
        return "?" in message or message.startswith(("TV", "TI", "TC"))

    def advance(self) -> None:
        """If the interlock opens under a high voltage, the mainframe initialises itself."""
        modules = self.spec.channels
        if any(smu.locked_out(self, modules[c], drive) for c, drive in self.drives.items() if c != BIAS):
            self.run, self.busy_until = None, 0.0
            self.preset()
            self.report(Rejected(310, "Interlock open operation error. Initialized."))
        super().advance()

    def report(self, error: Rejected) -> None:
        if error.code == 202:  # the bit tells of the refusal, not of the lid, and it stays
            self.status |= INTERLOCK_BIT
        super().report(error)

    def switched_on(self) -> list[int]:
        return [*super().switched_on(), *sorted(self.others_on)]

    def connect(self, *numbers: float) -> None:
        if self.shared and any(f"{number:g}" in (*self.shared, str(self.cmu)) for number in numbers):
            raise Rejected(323, "Use SSP instead of CN for SCUU modules.")
        others = {int(n) for n in numbers if f"{n // 100:g}" in self.others and n % 100 in (1, 2)}
        super().connect(*(number for number in numbers if number not in others))
        self.others_on |= others

    def disconnect(self, *numbers: float) -> None:
        super().disconnect(*numbers)
        if not numbers:
            self.others_on.clear()

    def learn(self, kind: float) -> str:
        return f"SSP{self.cmu},{self.path}" if kind == 81 and self.shared else super().learn(kind)

    def _complete(self) -> str | None:
        """The data wait behind the answer to a query, as they do on the bus."""
        self.answer("1")
        data, self.data = self.data, ""
        return data or None

    def _modules(self, with_frame: float = 0) -> str:
        """A module that fills two slots is named in the lower one."""
        check(with_frame in (0, 1))
        fitted = {slot: module.module for slot, module in self.spec.channels.items()}
        fitted |= {**self.others, str(self.cmu): self.cmu_name}
        names = [self.model] * int(with_frame) + [fitted.get(slot, "0") for slot in self.spec.slots]
        return ";".join(f"{name},0" for name in names)

    def _set_integration(self, converter: float, mode: float, count: float) -> None:
        check(converter == 0 and count == int(count) and 1 <= count <= {1: 1023, 2: 100}.get(int(mode), 0))
        self.nplc = count if mode == 2 else count / 128

    def _set_wait(self, kind: float, factor: float, offset: float = 0) -> None:
        """Only the wait before an SMU's reading is simulated."""
        check(kind == 2 and 0 <= factor <= 10 and offset == 0)
        self.waits = factor

    # The SCUU.

    def port(self, channel: str) -> str:
        """What the SCUU does not connect ends at an open relay, and so measures an open."""
        cut = channel in (*self.shared, BIAS, "high", "low") and channel not in self._connected()
        return super().port(channel) + " (cut off)" * bool(self.shared and cut)

    def dc_ports(self) -> list[str]:
        return [f"{self.name}.{channel}" for channel in (*self.spec.channels, "high", "low")]

    def _connected(self) -> list[str]:
        shared = self.shared
        return [[], shared[:1], shared[1:], shared, [BIAS, "high", "low"]][self.path]

    def _set_path(self, number: float, path: float) -> None:
        """What it connects goes on at 0 V. The SMUs lose their levels and limits."""
        if not self.shared or number != self.cmu:
            raise Rejected(671, "SSP is not available for this channel.")
        check(path in (FIRST, SECOND, BOTH, CMU))
        were_on = [channel for channel in (*self.shared, BIAS) if channel in self.drives]
        if any(self.drives[channel].level for channel in were_on):
            self.bench.moved(f"{self.name}'s SCUU switched")
        for channel in were_on:
            self.set_drive(channel, None)
        self.path = int(path)
        for channel in (*self.shared, BIAS):
            if channel in were_on or channel in self._connected():
                self.set_drive(channel, Drive("voltage", 0.0, 0.02 if path == CMU else 1e-4))


SIMULATOR = B1500
