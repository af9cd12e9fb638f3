"""Measuring: from a recipe and a bench to curves in a run folder.

`schema` reads a recipe and a bench, `planning` makes a checked plan of them, and `running` takes each curve
by its `methods`, through the `hardware`.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from station.measure.control import Control, Stopped
    from station.measure.hardware.rack import OutputsUnverified
    from station.measure.preparing import prepare, prepare_resume
    from station.measure.replay import prepare_replay
    from station.measure.running.measurement import Measurement

__all__ = [
    "Control",
    "Measurement",
    "OutputsUnverified",
    "Stopped",
    "prepare",
    "prepare_replay",
    "prepare_resume",
]

# They load on first use: `ldmos check` needs none of them.
_HOMES = {
    "Control": "control",
    "Measurement": "running.measurement",
    "OutputsUnverified": "hardware.rack",
    "Stopped": "control",
    "prepare": "preparing",
    "prepare_replay": "replay",
    "prepare_resume": "preparing",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
