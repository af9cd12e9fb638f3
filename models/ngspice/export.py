"""A card as a plain subcircuit, with a netlist that shows its use."""

import re

from models.base.card import Card
from models.base.errors import InputError
from models.ngspice.subcircuit import Subcircuit

EXAMPLE = """\
Output curves and admittances of {name}. Run: ngspice -b example.cir
.include {name}.lib
.options reltol=1e-5 gmin=1e-15 temp=25
vg g 0 dc {gate:g} ac 1
vd d 0 dc {drain:g}
x1 {pins} {name}
.control
dc vd 0 {drain:g} {step:g} vg {first:g} {gate:g} {first:g}
let id = -i(vd)
print v(g) id
ac dec 2 1meg 10g
let y11 = -i(vg)
let y21 = -i(vd)
print y11
print y21
quit
.endc
.end
"""


def subcircuit_files(circuit: Subcircuit, card: Card, format: str) -> dict[str, str]:
    if format != "ngspice":
        why = f"{card.model} is a SPICE subcircuit, which has no {format} form"
        raise InputError(why, where="--format", remedy="Use --format ngspice.")
    name = re.sub(r"\W", "_", card.name, flags=re.ASCII)
    sign = card.values.get("type", circuit.defaults["type"])
    pins = " ".join(letter if letter in "dg" else "0" for letter in circuit.terminals)
    volts = {"gate": 3 * sign, "first": sign, "drain": 5 * sign, "step": 0.5 * sign}
    about = f"* {name}: a card of ldmos-station as a plain subcircuit. Pins: {' '.join(circuit.terminals)}\n"
    return {
        f"{name}.lib": about + circuit.annotated(card.values, name),
        "example.cir": EXAMPLE.format(name=name, pins=pins, **volts),
    }
