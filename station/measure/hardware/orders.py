"""What the simulated operator is told, in a form that can also be sent to `ldmos simulator`."""

import math
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Literal

from pydantic import BaseModel, Field

from instruments.clock import SimulatedClock
from instruments.protocols import Site
from models.base.errors import LdmosError
from station.measure.hardware.arranger import Scene
from station.measure.methods.contact import Die
from station.measure.schema.bench import Bench, Served

HOST = "127.0.0.1"
DONE = b"done\n"


class Order(BaseModel, frozen=True):
    """Put this structure under the probes, and lay these cables.

    The instruments do the rest: if the matrix, the prober or the chuck is not set right, the device shows it.
    `pads` is true on a two-port's probe pads, and `temp` is given only where no instrument sets it. A device
    `ages` under bias only if the recipe stresses it.
    """

    kind: Literal["device", "open", "short", "lifted"] = "device"
    name: str = ""
    sizes: dict[str, float] = {}
    die: Die | None = None
    site: Site | None = None
    temp: float | None = None
    pads: bool = False
    wires: list[tuple[str, str]] = []
    tees: list[tuple[str, str, str]] = []
    kelvin: list[str] = []
    ages: bool = False


class Waited(BaseModel, frozen=True):
    """The station has waited so many seconds. The answer is the simulator's time."""

    waited: float = Field(ge=0, allow_inf_nan=False)


def order_for(bench: Bench, scene: Scene) -> Order:
    contact, hookup = scene.contact, scene.hookup
    wires = [(lead, terminal) for terminal, lead in hookup.leads]
    if bench.matrix and hookup.switched:
        switch, pins = bench.matrix.switch, contact.pins or bench.matrix.pins
        wires = [(lead, f"{switch}.in{number}") for lead, number in bench.matrix.inputs.items()]
        wires += [(f"{switch}.out{number}", terminal) for terminal, number in pins.items()]
    return Order(
        kind=contact.kind,
        name=contact.name,
        sizes=dict(contact.sizes),
        die=contact.die,
        site=scene.site,
        temp=None if bench.thermostat else scene.temp,
        pads=bool(hookup.reader and bench.spec(hookup.reader).analyser),
        wires=wires,
        tees=list(hookup.tees),
        kelvin=list(hookup.kelvin),
        ages=contact.stressed,
    )


def _send(port: int, message: BaseModel) -> bytes:
    with socket.create_connection((HOST, port), timeout=10) as link, link.makefile("rb") as replies:
        link.sendall(message.model_dump_json().encode() + b"\n")
        return replies.readline(100)


class RemoteClock(SimulatedClock):
    """The time at `ldmos simulator`, by which a gate is charged and a device stressed there."""

    def __init__(self, served: Served) -> None:
        super().__init__(served.speed or math.inf)
        self._port = served.port
        self._told = self._ahead = 0.0

    def now(self) -> float:
        slept = super().now()
        with suppress(OSError, ValueError):  # the instruments will say so, if the simulator has gone
            self._ahead = float(_send(self._port, Waited(waited=slept - self._told))) - slept
            self._told = slept
        return slept + self._ahead


def remote_operator(bench: Bench) -> Callable[[Scene], None]:
    assert bench.simulator
    port = bench.simulator.port

    def enact(scene: Scene) -> None:
        try:
            if _send(port, order_for(bench, scene)) == DONE:
                return
            why = "it gave another answer"
        except OSError as error:
            why = str(error.strerror or error)
        remedy = "Start 'ldmos simulator' again with the same bench file."
        raise LdmosError(f"the simulator's operator cannot be reached ({why})", remedy=remedy)

    return enact
