"""Simulated instruments for a bench file, around a device."""

import math
from dataclasses import replace
from typing import Protocol

from instruments.clock import SimulatedClock
from instruments.simulators.bench import SimulatedBench
from instruments.simulators.device import Device, Fixture, Tee, Wiring
from models.base.errors import InputError
from models.base.protocol import TERMINALS
from station.measure.hardware.access import Access
from station.measure.hardware.orders import Order, order_for
from station.measure.schema.bench import Bench

CABLES = Fixture(capacitance=120e-15, resistance=0.3, inductance=150e-9, lead_ohms=0.04)


class PlacedDevice(Device, Protocol):
    order: Order


class SimulatedOperator:
    """If `exact`, there is no noise and the cables are ideal."""

    def __init__(
        self,
        bench: Bench,
        device: PlacedDevice,
        *,
        seed: int,
        speed: float,
        served: bool = False,
        exact: bool = False,
    ) -> None:
        if not speed > 0:
            raise InputError(f"the speed is {speed:g}", where="--speed", remedy="Give a positive number.")
        if seed < 0:
            raise InputError(f"the seed is {seed}", where="--seed", remedy="Give a whole number from 0.")
        self.device = device
        wires = [(port, terminal) for setup in bench.dc[:1] for terminal, port in setup.ports.items()]
        self.bench = SimulatedBench(
            device,
            {name: replace(e.spec, gpib=e.spec.gpib and not served) for name, e in bench.instruments.items()},
            Wiring(TERMINALS, wires, kelvin=bench.dc[0].kelvin_ports if bench.dc else (), gates="g"),
            clock=SimulatedClock(speed, served=served),
            seed=seed,
            exact=exact,
            fixture=None if exact else CABLES,
        )
        self.bench.temperature = bench.temperature.ambient

    def obey(self, order: Order) -> None:
        bench = self.bench
        with bench.lock:
            bench.moved("the operator was at the probes")
            self.device.order = order
            bench.wiring = Wiring(
                TERMINALS, order.wires, [Tee(*tee) for tee in order.tees], order.kelvin, "g"
            )
            bench.shorted = order.kind == "short" and not order.pads
            if order.site is None:
                bench.contact = order.kind != "lifted"
            if order.temp is not None:
                bench.temperature = order.temp


def local_access(
    bench: Bench, device: PlacedDevice, *, seed: int = 0, speed: float = math.inf, exact: bool = False
) -> Access:
    """The bench simulated in this process, whatever addresses its file gives."""
    operator = SimulatedOperator(bench, device, seed=seed, speed=speed, exact=exact)
    return Access(
        {}, operator.bench.clock, lambda scene: operator.obey(order_for(bench, scene)), operator.bench
    )
