"""The Keysight B2900 series. The figures are those of the A models' data sheet and User's Guide."""

from collections.abc import Iterable

from instruments.spec import ROUNDING, Channel, Corner, Span, Spec, area

_DC = area((6, 3.03), (21, 1.515), (210, 0.105))
_PULSED = (Corner(6, 10.5, 1e-3, 0.025), Corner(180, 1.05, 10e-3, 0.025), Corner(200, 1.515, 2.5e-3, 0.025))
# Its automatic waits are not published. These are the settling times of its current ranges as a source.
_SETTLING = ((1e-7, 10e-3), (1e-6, 500e-6), (1e-4, 250e-6), (10.5, 80e-6))
_OFFSETS = ((0.21, 225e-6), (2.1, 350e-6), (21, 5e-3), (210, 50e-3))

MOST_SHARED_AMPS = 4.0  # of the supply that both channels have up to 21 V


def supply_refusal(peaks: Iterable[tuple[float, float]]) -> str:
    """Why the channels cannot hold these volts and amps together; nothing if they can."""
    taken = sum(amps if volts <= 6 else 1.6 * amps if volts <= 21 else 0.0 for volts, amps in peaks)
    if taken <= MOST_SHARED_AMPS * ROUNDING:
        return ""
    return (
        f"the two channels share {MOST_SHARED_AMPS:g} A, in which a current above 6 V counts 1.6 times,"
        f" and these would take {taken:g} A"
    )


def _b2900(model: str, names: str) -> Spec:
    channel = Channel(
        model,
        _DC,
        _DC + _PULSED,
        min_width=50e-6,
        min_rest=100e-6,
        pulsed_together=len(names),
        interlock_volts=42,
        settling=_SETTLING,
        offsets=_OFFSETS,
    )
    return Spec(
        model, f"Keysight {model}", "b2900", rf"{model}\b", dict.fromkeys(names, channel),
        nplc=Span(0.001, 100), max_points=2500, exchange_seconds=0.001, point_seconds=1e-4,
    )  # fmt: skip


SPECS = tuple(
    _b2900(f"{number}{letter}", names)
    for number, names in (("B2901", "1"), ("B2902", "12"), ("B2911", "1"), ("B2912", "12"))
    for letter in "AB"
)
