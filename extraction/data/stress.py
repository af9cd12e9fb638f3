"""Rows of a stress test. A card is of the fresh device, so only those from before the stress serve it."""

import numpy as np
import pandas as pd

from extraction.data.groups import Mask
from extraction.data.vocabulary import listed


def stressed(table: pd.DataFrame) -> Mask:
    """The rows of a stress itself, and those of a device that it has aged."""
    return _under_stress(table) | _aged(table)


def stress_note(table: pd.DataFrame) -> str:
    """How many rows are `stressed`, and why that leaves them out; empty if none is."""
    during = _under_stress(table)
    counts = {"taken during a stress": during.sum(), "of an aged device": (_aged(table) & ~during).sum()}
    if not (total := sum(counts.values())):
        return ""
    parts = listed([f"{number:,} {what}" for what, number in counts.items() if number])
    return (
        f"{total:,} of {len(table):,} points are neither screened nor fitted, since a card is of the fresh "
        f"device: {parts}"
    )


def _under_stress(table: pd.DataFrame) -> Mask:
    if "stress" not in table:
        return np.zeros(len(table), dtype=bool)
    return np.asarray((table["stress"] != "") & (table["stress"] == table["test"]))


def _aged(table: pd.DataFrame) -> Mask:
    return (
        np.asarray(table["stress_time"] > 0) if "stress_time" in table else np.zeros(len(table), dtype=bool)
    )
