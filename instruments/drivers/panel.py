"""What a user has set at an instrument, for a caller that must leave it so. No output is switched."""

import math
import struct
from collections.abc import Mapping

from instruments.drivers.base import Driver

# By family, the switches of a channel's remote sensing. In the other families it follows the cables.
SENSE_SWITCHES = {
    "keithley2400": (":SYST:RSEN",),
    "keithley2450": (":SENS:CURR:RSEN", ":SENS:VOLT:RSEN"),
    "keithley2600": ("smu{}.sense",),
    "b2900": (":SENS{}:REM",),
}
ON_GRID = 1e-6  # how far a frequency that was rounded may be from its place in a sweep


def sensing(smu: Driver, channel: str) -> dict[str, bool]:
    """The state of each switch of a channel's remote sensing; empty if it has none."""
    switches = [switch.format(channel) for switch in SENSE_SWITCHES.get(smu.spec.family, ())]
    with smu._conversation():
        return {switch: _is_on(smu, switch) for switch in switches}


def set_sensing(smu: Driver, states: Mapping[str, bool]) -> None:
    """Set switches that `sensing` named, and read them back. The caller has switched the outputs off."""
    with smu._conversation():
        for switch, on in states.items():
            smu._command(f"{switch} {on:d}" if switch.startswith(":") else f"{switch} = {on:d}")
            smu._confirm(f"four-wire sensing ({switch})", _is_on(smu, switch), on)


def _is_on(smu: Driver, switch: str) -> bool:
    return smu._flag(f"{switch}?") if switch.startswith(":") else bool(smu._number(f"print({switch})"))


def frequencies(analyser: Driver) -> tuple[float, ...]:
    """Those of a network analyser's present sweep (Hz); none if the driver could not set the same again."""
    assert analyser.spec.analyser
    with analyser._conversation():
        analyser._command(f":FORM:DATA REAL{',64' * (pna := analyser.spec.model == 'PNA')};:FORM:BORD SWAP")
        analyser.write(":SENS1:X?" if pna else ":SENS1:FREQ:DATA?")
        if len(block := analyser.link.read_block()) % 8:
            raise analyser.link.bad_reply(f"{len(block)} bytes")
    held = struct.unpack(f"<{len(block) // 8}d", block)
    if not (2 <= len(held) <= analyser.spec.analyser.max_points and 0 < held[0] < held[-1]):
        return ()
    first, last, shares = held[0], held[-1], [k / (len(held) - 1) for k in range(len(held))]
    even, logarithmic = (
        [first + (last - first) * x for x in shares],
        [first * (last / first) ** x for x in shares],
    )
    for grid in (even, logarithmic):
        if all(math.isclose(one, other, rel_tol=ON_GRID) for one, other in zip(grid, held, strict=True)):
            return tuple(grid)
    return ()
