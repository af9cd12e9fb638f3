"""Simulated instruments around one device."""

import contextlib
import math
import threading
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from importlib import import_module

import numpy as np

from instruments.clock import SimulatedClock
from instruments.protocols import Output, Site
from instruments.simulators.base import Simulator
from instruments.simulators.charging import ChargePath
from instruments.simulators.circuit import Circuit, Drive, Solved
from instruments.simulators.device import (
    Ageing,
    Array,
    Bias,
    ComplexArray,
    Device,
    FaultHook,
    Fixture,
    Wiring,
)
from instruments.simulators.server import Server
from instruments.simulators.wire import LocalTransport
from instruments.spec import Spec

SLOW = 1e3  # Hz; a gate's capacitances while it is charged
DWELL = 0.02  # s; a bias that stands for less, as in a ramp, ages no device


class SimulatedBench:
    """Its public attributes are the world: set them to re-cable, lift the probes or break things.

    If `exact`, readings carry no noise and all their digits, so that a replay returns what was recorded.
    """

    def __init__(
        self,
        device: Device,
        specs: Mapping[str, Spec],
        wiring: Wiring,
        *,
        clock: SimulatedClock | None = None,
        seed: int = 0,
        exact: bool = False,
        fixture: Fixture | None = None,
    ) -> None:
        self.device = device
        self.wiring = wiring
        self.clock = clock or SimulatedClock()
        self.seed = seed
        self.exact = exact
        self.fixture = fixture or Fixture()
        self.temperature = 25.0
        self.site = Site(0, 0)
        self.contact = True
        self.shorted = False
        self.interlock_closed = True
        self.fault: FaultHook | None = None
        self.watch: Callable[[str, Output | None], None] | None = None
        self.dead: set[str] = set()
        self.hazards: list[str] = []
        self.exchanges = 0
        self.lock = threading.RLock()
        self._circuit: tuple[object, Circuit] | None = None
        self._then = self.clock.now()
        self._path: tuple[object, ChargePath] | None = None
        self._charge = 0.0  # C, along that path
        self._ageing = device if isinstance(device, Ageing) else None
        self.simulators: dict[str, Simulator] = {
            name: import_module(f"instruments.simulators.{spec.family}").SIMULATOR(name, spec, self)
            for name, spec in specs.items()
        }

    def transport(self, name: str) -> LocalTransport:
        """What `connect` takes in place of an address."""
        return LocalTransport(self.simulators[name])

    @contextlib.contextmanager
    def serve(self, ports: Mapping[str, int] | None = None) -> Iterator[dict[str, str]]:
        """Listen on 127.0.0.1, on free ports unless told which. Yields each instrument's VISA address."""
        with contextlib.ExitStack() as stack:
            yield {
                name: stack.enter_context(Server(simulator, (ports or {}).get(name, 0))).address
                for name, simulator in self.simulators.items()
            }

    def outputs(self) -> dict[str, Output]:
        """The ports that are on now."""
        with self.lock:
            for simulator in self.simulators.values():
                simulator.advance()
            return {
                port: Output(drive.quantity, float(drive.level)) for port, drive in self._drives().items()
            }

    # For the simulators.

    def elapse(self) -> None:
        """Let the sources act on the device for the time since the last call. Call it before one changes."""
        seconds, self._then = (now := self.clock.now()) - self._then, now
        if not (port := self._charged_port(drives := self._drives())):
            self._path = None
        elif drives[port].level or (self._path and self._path[0] == _setting(port, drives)):
            path = self._charge_path(port, drives)
            self._charge = path.after(self._charge, float(drives[port].level), seconds)
        sweeping = any(simulator.run for simulator in self.simulators.values())
        if self._ageing and self._ageing.ages and drives and seconds > DWELL and not (port or sweeping):
            volts = {name: solved.volts for name, solved in self._solved(drives, 1, stored=False).items()}
            self._ageing.age(self._bias(self.circuit().pad_voltages(volts, 1), False), seconds)

    def moved(self, what: str) -> None:
        """A relay or the chuck has moved, which must not happen under bias."""
        if live := [f"{port} at {output.level:g}" for port, output in self.outputs().items() if output.level]:
            self.hazards.append(f"{what} with {', '.join(live)}")

    def solve(
        self, swept: Mapping[str, Drive], count: int, *, stored: bool = True, pulse_width: float = math.nan
    ) -> dict[str, Solved]:
        """Every source that is on, at `count` points at which the `swept` ports take other levels."""
        self.elapse()
        present = self._drives()
        drives = {**present, **swept}
        if swept.keys() <= present.keys() and (port := self._charged_port(drives)):
            gate = replace(drives[port], level=float(np.ravel(drives[port].level)[-1]))
            path = self._charge_path(port, present)
            return path.state(self._charge, gate, count)
        return self._solved(drives, count, stored=stored, pulse_width=pulse_width)

    def _solved(
        self, drives: dict[str, Drive], count: int, *, stored: bool, pulse_width: float = math.nan
    ) -> dict[str, Solved]:
        def currents(voltages: Mapping[str, Array], keep: bool) -> Mapping[str, Array]:
            return self.device.currents(replace(self._bias(voltages, keep), pulse_width=pulse_width))

        if ohms := self.fixture.lead_ohms:
            drives = drives | {
                port: replace(drive, lead=ohms) for port, drive in drives.items() if not self._kelvin(port)
            }
        return self.circuit().solve(drives, count, currents, stored=stored, exact=self.exact)

    def admittance(
        self, high: Collection[str], low: Collection[str], frequency: Array, swept: Mapping[str, Drive]
    ) -> ComplexArray:
        """Of the device between two sets of pads."""
        count = len(frequency)
        if not (high and low):
            return np.zeros(count, dtype=complex)
        if self.exact:
            drives = {**self._drives(), **swept}
            volts = {port: np.full(count, d.level) for port, d in drives.items() if d.quantity == "voltage"}
        else:
            volts = {port: solved.volts for port, solved in self.solve(swept, count, stored=False).items()}
        bias = self._bias(self.circuit().pad_voltages(volts, count), True)
        return np.asarray(self.device.admittance(bias, high, low, frequency), dtype=complex)

    def circuit(self) -> Circuit:
        relays = [relay for simulator in self.simulators.values() for relay in simulator.relays()]
        state = (self.wiring, relays, self.contact)
        if self._circuit is None or self._circuit[0] != state:
            ports = [port for simulator in self.simulators.values() for port in simulator.dc_ports()]
            self._circuit = state, Circuit(self.wiring, relays, ports, self.contact)
        return self._circuit[1]

    def _pads(self, port: str) -> list[str]:
        return [pad for pad in self.circuit().pads if pad in self.circuit().dc.of(port)]

    def _charged_port(self, drives: Mapping[str, Drive]) -> str:
        """The one that forces a current into a gate, if any."""
        forcing = (port for port, drive in drives.items() if drive.quantity == "current")
        gates = set(self.wiring.gates)
        return next((port for port in forcing if set() < set(self._pads(port)) <= gates), "")

    def _charge_path(self, port: str, drives: Mapping[str, Drive]) -> ChargePath:
        """It is worked out again when another source changes, and the gate then keeps its voltage."""
        held = replace(drives[port], quantity="voltage", limit=math.inf)

        def solve(gate: Array) -> dict[str, Solved]:
            return self._solved({**drives, port: replace(held, level=gate)}, len(gate), stored=False)

        def per_volt(volts: Mapping[str, Array], moved: str) -> Array:
            count, gate, high = len(volts[port]), self._pads(port), self._pads(moved)
            if not high:
                return np.zeros(count)
            bias = self._bias(self.circuit().pad_voltages(volts, count), False)
            low = [pad for pad in bias.voltages if pad not in gate] if moved == port else gate
            farads = np.imag(self.device.admittance(bias, high, low, np.full(count, SLOW))) / (
                2 * math.pi * SLOW
            )
            return np.asarray(farads if moved == port else -farads)

        setting = _setting(port, drives)
        if not (self._path and self._path[0] == setting):
            volts = self._path[1].state(self._charge, drives[port], 1)[port].volts[0] if self._path else 0.0
            self._path = setting, ChargePath(port, drives[port].limit, solve, per_volt)
            self._charge = self._path[1].charge_at(volts)
        return self._path[1]

    def _kelvin(self, port: str) -> bool:
        name, _, channel = port.partition(".")
        return port in self.wiring.kelvin and self.simulators[name].senses_remotely(channel)

    def _drives(self) -> dict[str, Drive]:
        return {
            simulator.port(channel): drive
            for simulator in self.simulators.values()
            for channel, drive in simulator.drives.items()
        }

    def _bias(self, voltages: Mapping[str, Array], stored: bool) -> Bias:
        for simulator in self.simulators.values():
            simulator.update_world()
        return Bias(voltages, self.temperature, self.site, stored)


def _setting(port: str, drives: Mapping[str, Drive]) -> dict[str, Drive]:
    """What decides the path of a gate that is charged: all but its own current."""
    return {**drives, port: replace(drives[port], level=0.0)}
