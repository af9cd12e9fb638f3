"""LCR meters."""

from instruments.spec import Meter, Span, Spec

# The 4284A divides one of three clocks: a multiple of them, by a whole number in a range.
_DIVIDERS = ((1, 13, 3750), (2, 13, 29), (4, 13, 29), (8, 2, 29), (16, 2, 4), (32, 2, 4))
_GRID = tuple(
    clock * multiple / n
    for clock in (60e3, 62.5e3, 75e3)
    for multiple, first, last in _DIVIDERS
    for n in range(first, last + 1)
    if 20 <= clock * multiple / n <= 1e6
)
_CABLES = (0, 1, 2, 4)  # m; the 4284A needs option 006 for the last two
_E4980 = Meter(
    Span(20, 2e6), Span(1e-3, 2), Span(-40, 40), {"short": 0.006, "medium": 0.09, "long": 0.22}, 201,
    cables=_CABLES,
)  # fmt: skip
_4284 = Meter(
    Span(20, 1e6), Span(5e-3, 2), Span(-40, 40), {"short": 0.03, "medium": 0.18, "long": 0.82}, 10, _GRID,
    cables=_CABLES,
)  # fmt: skip


SPECS = (
    Spec("E4980A", "Keysight E4980A", "lcr", "E4980A", meter=_E4980),
    Spec("4284A", "Agilent 4284A", "lcr", "4284A", meter=_4284, exchange_seconds=0.01),
)
