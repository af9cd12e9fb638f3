"""The sizes of devices, and how a caption gives them."""

from collections.abc import Mapping

from pandas import DataFrame

from models.base.protocol import SIZES
from station.text import quantity

Sizes = Mapping[str, float]

_NAMED = {"w": "W", "l": "L", "ldrift": "Ldrift"}


def sizes_of(table: DataFrame) -> dict[str, Sizes]:
    """The stated sizes of each device."""
    first = table.groupby("device", sort=False)[list(SIZES)].first()
    return {str(device): row.dropna().to_dict() for device, row in first.iterrows()}


def size_text(sizes: Sizes) -> str:
    """Such as "W 25 µm, L 1 µm, nf 2"."""
    parts = [f"{mark} {quantity(sizes[name], 'm')}" for name, mark in _NAMED.items() if name in sizes]
    return ", ".join(parts + [f"{name} {sizes[name]:g}" for name in ("nf", "m") if sizes.get(name, 1) != 1])


def width_by_length(sizes: Sizes) -> str:
    """Such as "25/1", in µm; empty if neither is stated."""
    microns = (f"{1e6 * sizes[name]:.4g}" if name in sizes else "–" for name in "wl")
    return "/".join(microns) if "w" in sizes or "l" in sizes else ""


def short_size(sizes: Sizes) -> str:
    """Such as "W/L 25/1 µm"."""
    return f"W/L {both} µm" if (both := width_by_length(sizes)) else ""
