"""How far a module's parameter may plausibly move, judged from its default, range and unit.

A flow that knows the module overrides these under `priors`.
"""

import math
from collections.abc import Collection
from dataclasses import replace

from models.base.protocol import SIZES, Parameter

NEVER_FITTED: tuple[str, ...] = (*SIZES, "type", "tr", "trj", "tnom", "tref", "version", "level")
# Constants of nature, and factors that a designer or a simulator sets.
NEVER_FITTED += ("epsrox", "epsroxo", "epsrsub", "ni0sub", "bg0sub", "easub", "toxp", "toxm", "toxref")
NEVER_FITTED += ("scale", "shrink", "lmlt", "wmlt", "mult", "mult_i", "mult_q", "ids0mult", "mulu0", "factuo")
NEVER_FITTED += ("temp", "dtemp", "dta", "trise", "gmin", "minr")
DECADES = 0.5
PLAIN_SPREAD = 0.1
TINY = 1e-6  # a default below this shows its parameter's scale
# Of names that SPICE models share, for a module that states no units.
SPICE_UNITS = dict.fromkeys(("xl", "xw", "lint", "wint", "dlc", "dwc", "ld", "wd"), "m")
SPICE_UNITS |= dict.fromkeys(("cgso", "cgdo", "cgbo", "cgsl", "cgdl"), "F/m")
# For a parameter whose default is 0, by its unit as `_plain_unit` writes it.
BY_UNIT = {
    "m": 1e-7,
    "m2": 1e-13,
    "/m3": 1e23,
    "/cm3": 1e17,
    "/k": 1e-3,
    "/k2": 3e-6,
    "v/k": 3e-4,
    "vm": 1e-7,
    "m/v": 1e-8,
    "ohm": 30.0,
    "ohmm": 1e-4,
    "a": 1e-12,
    "a/m": 1e-9,
    "a/m2": 1e-6,
    "f": 1e-16,
    "f/m": 1e-10,
    "f/m2": 3e-4,
    "f/m2/v": 1e-4,
    "s": 1e-9,
    "w/k": 1e-4,
    "w/k/m": 10.0,
    "w/k/m2": 1e6,
    "k/w": 1e3,
    "j/k": 1e-10,
    "sw/k": 1e-10,
}


def _plain_unit(unit: str) -> str:
    """`1/m^3`, `/m^3` and `m^-3` are all `/m3`."""
    base, inverse, power = unit.lower().partition("^-")
    plain = f"/{base}{power.removeprefix('1')}" if inverse else base.removeprefix("1")
    return plain.translate(str.maketrans("", "", " *^()"))


def is_binning_term(name: str, names: Collection[str]) -> bool:
    """As `lvth0`, `wvth0` and `pvth0` are. Their unit depends on a switch, so a flow must give a spread."""
    return name[1:] in names and name[0] in "lwp" and all(f"{side}{name[1:]}" in names for side in "lwp")


def with_spread(parameter: Parameter) -> Parameter:
    """For a real parameter. One that is positive by its range, or by its sheer size, moves in decades."""
    default, room = parameter.default, parameter.high - parameter.low
    if parameter.name in NEVER_FITTED or not room > 0 or math.isnan(default):
        return parameter
    if default > 0 and (default < TINY or default > 10 or (parameter.low >= 0 and room > 100 * default)):
        return replace(parameter, spread=DECADES, log=True)
    if default and abs(default) < TINY:
        return replace(parameter, spread=abs(default))
    usual = BY_UNIT.get(_plain_unit(parameter.unit or SPICE_UNITS.get(parameter.name, "")), PLAIN_SPREAD)
    return replace(parameter, spread=min(max(0.5 * abs(default), usual), 0.25 * room))
