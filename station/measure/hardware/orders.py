"""What the simulated operator is told, in a form that can also be sent to `ldmos simulator`."""

import socket
from collections.abc import Callable
from typing import Literal

from pydantic import BaseModel

from instruments.protocols import Site
from models.base.errors import LdmosError
from station.measure.hardware.arranger import Scene
from station.measure.methods.contact import Die
from station.measure.schema.bench import Bench

HOST = "127.0.0.1"
DONE = b"done\n"


class Order(BaseModel, frozen=True):
    """Put this structure under the probes, and lay these cables.

    The instruments do the rest: if the matrix, the prober or the chuck is not set right, the device shows it.
    `pads` is true on a two-port's probe pads, and `temp` is given only where no instrument sets it.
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
    )


def remote_operator(bench: Bench) -> Callable[[Scene], None]:
    assert bench.simulator
    address = HOST, bench.simulator.port

    def enact(scene: Scene) -> None:
        try:
            with socket.create_connection(address, timeout=10) as link, link.makefile("rb") as replies:
                link.sendall(order_for(bench, scene).model_dump_json().encode() + b"\n")
                if replies.readline(100) == DONE:
                    return
                why = "it gave another answer"
        except OSError as error:
            why = str(error.strerror or error)
        remedy = "Start 'ldmos simulator' again with the same bench file."
        raise LdmosError(f"the simulator's operator cannot be reached ({why})", remedy=remedy)

    return enact
