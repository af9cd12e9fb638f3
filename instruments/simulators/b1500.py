"""Keysight B1500A and B1505A, with a C-V unit in the first free slot."""

from functools import partial

import numpy as np

from instruments.protocols import BIAS
from instruments.simulators.base import Rejected
from instruments.simulators.bridge import Bridge
from instruments.simulators.circuit import Drive
from instruments.simulators.device import Array
from instruments.simulators.flex import FlexSimulator, check
from instruments.spec import LINE_PERIOD

STANDARDS = {1: "open", 2: "short"}
BIAS_AMPS = 0.01


class B1500(FlexSimulator):
    TERMINATOR = "\r\n"
    STATUS_FORMAT = 21

    def power_on(self) -> None:
        assert self.spec.meter
        self.limits = self.spec.meter
        self.cmu = next((int(slot) for slot in self.spec.slots if slot not in self.spec.channels), 0)
        self.bridge = Bridge(self)
        super().power_on()
        self.commands |= {
            "*OPC?": (self._complete, 0, 0),
            "*STB?": (lambda: str(8 * (not self.bench.interlock_closed)), 0, 0),
            "UNT?": (self._modules, 0, 0),
            "ERRX?": (self.next_error, 0, 0),
            "AIT": (self._set_integration, 3, 3),
            "TV": (partial(self.spot, "V"), 1, 2),
            "TI": (partial(self.spot, "I"), 1, 2),
            "IMP": (lambda mode: check(mode == 100), 1, 1),
            "LMN": (lambda state: check(state == 0), 1, 1),
            "ACT": (self._set_averaging, 2, 2),
            "FC": (partial(self._set_signal, "frequency"), 2, 2),
            "ACV": (partial(self._set_signal, "amplitude"), 2, 2),
            "DCV": (self._set_bias, 2, 2),
            "CORR?": (self._correct, 2, 2),
            "CORRST": (self._use_correction, 3, 3),
            "TC": (self._spot_admittance, 2, 2),
            "WTDCV": (self.set_delay, 2, 2),
            "WMDCV": (self.set_ending, 1, 2),
            "WDCV": (self._set_bias_sweep, 5, 5),
        }

    def preset(self) -> None:
        super().preset()
        self.signal = {"frequency": 1e3, "amplitude": 0.0}
        self.averaging = 0.005  # s
        self.corrections: set[str] = set()

    def has_reply(self, message: str) -> bool:
        return "?" in message or message.startswith(("TV", "TI", "TC"))

    def channel(self, number: float, *, on: bool = False) -> str:
        if number != self.cmu:
            return super().channel(number, on=on)
        if on and BIAS not in self.drives:
            raise Rejected(200, "Channel output switch must be ON.")
        return BIAS

    def slot(self, channel: str) -> int:
        return self.cmu if channel == BIAS else int(channel)

    def learn(self, kind: float) -> str:
        if kind != self.cmu or BIAS not in self.drives:
            return f"CL{self.cmu}" if kind and kind == self.cmu else super().learn(kind)
        held = {
            "DCV": self.drives[BIAS].level,
            "ACV": self.signal["amplitude"],
            "FC": self.signal["frequency"],
        }
        return ";".join(f"{name}{self.cmu},{value:.{self.digits(3)}f}" for name, value in held.items())

    def trigger(self) -> None:
        if self.mode != 18:
            check(BIAS not in (*self.swept, *self.measured))
            super().trigger()
            return
        check(list(self.swept) == self.measured == [BIAS] and BIAS in self.drives)
        levels = np.asarray(self.swept[BIAS].level)
        self.data = self._admittances(levels)
        self.run_staircase(len(levels) * (self.delay + self._reading_seconds()))

    def _complete(self) -> str | None:
        """The data wait behind the answer to a query, as they do on the bus."""
        self.answer("1")
        data, self.data = self.data, ""
        return data or None

    def _modules(self) -> str:
        fitted = {
            **{slot: module.module for slot, module in self.spec.channels.items()},
            str(self.cmu): "B1520A",
        }
        return ";".join(f"{fitted.get(slot, 0)},0" for slot in self.spec.slots)

    def _set_integration(self, converter: float, mode: float, count: float) -> None:
        check(converter == 0 and count == int(count) and 1 <= count <= {1: 1023, 2: 100}.get(int(mode), 0))
        self.nplc = count if mode == 2 else count / 128

    def _cmu(self, number: float) -> None:
        check(self.channel(number, on=True) == BIAS)

    def _set_averaging(self, mode: float, count: float) -> None:
        check(1 <= count <= {0: 1023, 2: 100}.get(int(mode), 0))
        self.averaging = count * (LINE_PERIOD if mode == 2 else 0.0025)

    def _set_signal(self, name: str, number: float, value: float) -> None:
        self._cmu(number)
        low, high = getattr(self.limits, name)
        check(low <= value <= high)
        self.signal[name] = value

    def _set_bias(self, number: float, volts: float) -> None:
        self._cmu(number)
        check(abs(volts) <= self.limits.bias.high)
        self.set_drive(BIAS, Drive("voltage", volts, BIAS_AMPS))

    def _set_bias_sweep(self, number: float, mode: float, start: float, stop: float, count: float) -> None:
        self._cmu(number)
        check(max(abs(start), abs(stop)) <= self.limits.bias.high)
        self.swept = {BIAS: Drive("voltage", self.steps(mode, start, stop, count), BIAS_AMPS)}

    def _correct(self, number: float, code: float) -> str:
        self._cmu(number)
        check(code in STANDARDS)
        self.bridge.store(STANDARDS[int(code)], self.signal["frequency"])
        self.spend(10)
        return "0"

    def _use_correction(self, number: float, code: float, state: float) -> None:
        self._cmu(number)
        check(code in STANDARDS and state in (0, 1))
        (self.corrections.add if state else self.corrections.discard)(STANDARDS[int(code)])

    def _spot_admittance(self, number: float, ranging: float) -> str:
        self._cmu(number)
        self.spend(self._reading_seconds())
        return self._admittances(np.array([self.drives[BIAS].level]))

    def _reading_seconds(self) -> float:
        return self.averaging + 4 / self.signal["frequency"]

    def _admittances(self, bias: Array) -> str:
        check(self.signal["amplitude"] > 0)
        frequency, flags = np.full(len(bias), self.signal["frequency"]), [0] * len(bias)
        c, g = self.bridge.read(frequency, bias, self.corrections, self.signal["amplitude"], self.averaging)
        pairs = zip(
            self.items(BIAS, "C", c.tolist(), flags), self.items(BIAS, "Y", g.tolist(), flags), strict=True
        )
        return ",".join(item for pair in pairs for item in pair)


SIMULATOR = B1500
