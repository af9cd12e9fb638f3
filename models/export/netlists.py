"""A card and an example netlist in each simulator's language, for a Verilog-A module."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

from models.base.card import Card, card_text
from models.export.syntax import plain

EXAMPLE_SIZES = ("w", "l")
GATE, DRAIN = 5.0, 10.0  # V


@dataclass(frozen=True)
class Part:
    """A module with its card. `source` or `library` is empty where there is no such file."""

    card: Card
    module: str
    source: str  # the Verilog-A file
    library: str  # the OSDI file
    ports: str  # such as "dgsb"
    spellings: Mapping[str, str]  # of the card's names, where the module has capitals
    integers: Collection[str]

    @property
    def name(self) -> str:
        """The card's name as one that every simulator and file system takes."""
        name = re.sub(r"\W", "_", self.card.name, flags=re.ASCII)
        return (
            name
            if name[0].isalpha() and name.lower() not in ("example", "vsource", self.module.lower())
            else f"my_{name}"
        )

    @property
    def polarity(self) -> int:
        return -1 if self.card.values.get("type", 1) < 0 else 1

    @property
    def nodes(self) -> str:
        return " ".join(port if port in "dg" else "0" for port in self.ports)

    def entries(self, names: Collection[str] | None = None, spelt: bool = False) -> list[str]:
        spellings = self.spellings if spelt else {}
        return [
            f"{spellings.get(name, name)}={int(value) if name in self.integers else float(value)!r}"
            for name, value in self.card.values.items()
            if names is None or name in names
        ]


def vacask(part: Part) -> dict[str, str]:
    card = "".join(f"    {entry}\n" for entry in part.entries())
    example = f"""\
Output curves of {part.name}
// Run: vacask example.sim
// The result is output.raw. Keep the voltages within the ratings of the device.

ground 0
load "{part.library or part.source}"
include "{part.name}.inc"
model vsource vsource

m1 ({part.nodes}) {part.name} {" ".join(part.entries(EXAMPLE_SIZES))}
vg (g 0) vsource dc=0
vd (d 0) vsource dc=0

control
    abort always
    options temp=25
    sweep gate instance="vg" parameter="dc" from=0 to={part.polarity * GATE:g} mode="lin" points=5
    sweep drain instance="vd" parameter="dc" from=0 to={part.polarity * DRAIN:g} mode="lin" points=50
    analysis output op
endc
"""
    statement = f"model {part.name} {part.module.lower()}" + (f" (\n{card})" if card else "")
    return {f"{part.name}.inc": f"// {_about(part)}\n{statement}\n", "example.sim": example}


def spectre(part: Part) -> dict[str, str]:
    card = "".join(f" \\\n    {entry}" for entry in part.entries(spelt=True))
    note = "" if part.source else "// Spectre reads Verilog-A, not OSDI: name the module's source here.\n"
    example = f"""\
// Output curves of {part.name}
// Run: spectre example.scs
// Keep the voltages within the ratings of the device.
simulator lang=spectre

{note}ahdl_include "{part.source or f"{part.module}.va"}"
include "{part.name}.scs"

m1 ({part.nodes}) {part.name} {" ".join(part.entries(EXAMPLE_SIZES, spelt=True))}
vg (g 0) vsource dc=0
vd (d 0) vsource dc=0

settings options temp=25
gate sweep dev=vg param=dc start=0 stop={part.polarity * GATE:g} lin=5 {{
    output dc dev=vd param=dc start=0 stop={part.polarity * DRAIN:g} lin=50
}}
"""
    statement = f"// {_about(part)}\nsimulator lang=spectre\nmodel {part.name} {part.module}{card}\n"
    return {f"{part.name}.scs": statement, "example.scs": example}


def ngspice(part: Part) -> dict[str, str]:
    library = part.library or f"{part.module}.osdi"
    build = "" if part.library else f'* Build the module: openvaf-r "{part.source}" -o {library}\n'
    gate, drain = part.polarity * GATE, part.polarity * DRAIN
    example = f"""\
Output curves of {part.name}
{build}* Run, in an ngspice that was built with OSDI: ngspice -b example.cir
* The result is output.raw. Keep the voltages within the ratings of the device.

.include {part.name}.lib
.temp 25

n1 {part.nodes} {part.name} {" ".join(part.entries(EXAMPLE_SIZES))}
vg g 0 0
vd d 0 0

.control
pre_osdi {f"'{library}'" if " " in library else library}
dc vd 0 {drain:g} {drain / 50:g} vg 0 {gate:g} {gate / 5:g}
write output.raw i(vd)
.endc
.end
"""
    card = Card(part.card.model, part.card.values, part.name, part.card.module)
    return {f"{part.name}.lib": card_text(card), "example.cir": example}


def _about(part: Part) -> str:
    return plain(f"A card for the module {part.module}, written by ldmos-station. {part.card.module}")


SIMULATORS: dict[str, Callable[[Part], dict[str, str]]] = {
    "ngspice": ngspice,
    "spectre": spectre,
    "vacask": vacask,
}
