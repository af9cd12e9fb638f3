"""Measure an LDMOS transistor and extract its SPICE model card.

The names in `__all__` are the public Python interface; docs/python.md describes them. All else is internal.
"""

import importlib
from typing import Any

# Each public name and its module. They load on first use, so that `ldmos --help` answers at once.
_HOMES = {
    "InputError": "models.base.errors",
    "LdmosError": "models.base.errors",
    "Run": "station.runs",
    "demo": "station.jobs.api",
    "export": "station.jobs.exporting",
    "extract": "station.jobs.api",
    "fit_wafer": "station.jobs.api",
    "read_data": "station.sources.search",
    "replay": "station.jobs.api",
    "resume": "station.jobs.api",
    "run": "station.jobs.api",
    "screen": "extraction.screening",
    "simulate": "station.jobs.simulation",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'station' has no attribute '{name}'")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)
