"""What screening reports."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from models.base.numbers import significant

Rows = NDArray[np.intp]


@dataclass(frozen=True)
class Finding:
    """Something suspect about a device. `rows` are positions in the screened table."""

    device: str
    kind: str
    message: str
    evidence: dict[str, float | str]  # in SI units
    rows: Rows = field(compare=False, repr=False)
    left_out: bool  # whether the fit should do without `rows`

    def as_json(self) -> dict[str, object]:
        evidence = {
            name: value if isinstance(value, str) else significant(value, 6) if math.isfinite(value) else None
            for name, value in self.evidence.items()
        }
        facts = {"device": self.device, "kind": self.kind, "message": self.message, "evidence": evidence}
        return facts | {"points": len(self.rows), "left_out": self.left_out}


def without(table: pd.DataFrame, findings: Iterable[Finding]) -> pd.DataFrame:
    """The table less the rows that the findings leave out, indexed from 0."""
    keep = np.full(len(table), True)
    for finding in findings:
        if finding.left_out:
            keep[finding.rows] = False
    return table[keep].reset_index(drop=True)


def shown(value: float, unit: str) -> str:
    """A value with an SI prefix and three digits."""
    rounded = significant(value, 3)
    step = (
        min(3, max(-5, math.floor(math.log10(abs(rounded)) / 3))) if rounded and math.isfinite(rounded) else 0
    )
    return f"{rounded / 1000.0**step:.3g} {'fpnµm kMG'[step + 5].strip()}{unit}"
