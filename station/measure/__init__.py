"""Measuring: from a recipe and a bench to curves in a run folder.

recipe + bench -> requests (`expand`) -> plan (`hookup`, `limits`, `plan`) -> `runner`, which arranges the
`stage`, takes each curve through the `rack`, and stores its `rows`.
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
