"""What a card knows: all that its intervals need, and the content of uncertainty.json."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from pydantic import TypeAdapter, ValidationError

from extraction.intervals.extent import Extent
from extraction.intervals.misfit import Misfit
from models.base.card import Card
from models.base.errors import InputError
from models.base.protocol import Array
from models.base.textfile import read_text

FILE_NAME = "uncertainty.json"
FORMAT_VERSION = 1
MAX_BYTES = 100_000_000


@dataclass(frozen=True)
class Uncertainty:
    """The covariance of the parameters `names`, in the card's units, is F Fᵀ, with F the `factor`.

    Its columns are independent combinations of the parameters. Away from the measured sizes each is larger
    by its entry in `at_new_sizes`.
    """

    version: int
    card: str  # `fingerprint`
    extent: Extent
    fully_on: tuple[float, float, float]  # Vgs and Vds (V, true signs) and °C at which levels are 1
    noise: float  # A; 95 % of the readings of no current lie within it
    guess: float  # the half-width in the logarithm of a current or capacitance of which none was measured
    misfits: dict[str, Misfit]  # of `id` and of `c`, where they were measured
    names: tuple[str, ...]
    factor: tuple[tuple[float, ...], ...]
    at_new_sizes: tuple[float, ...]

    @cached_property
    def matrix(self) -> Array:
        return np.array(self.factor).reshape(len(self.names), len(self.at_new_sizes))

    def text(self) -> str:
        entries = TypeAdapter(Uncertainty).dump_python(self, mode="json")
        lines = (f'"{key}": {json.dumps(value, separators=(",", ":"))}' for key, value in entries.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"


def fingerprint(card: Card) -> str:
    """A hash of what the card computes. Its comments, name, order and line ends may change."""
    values = sorted((name, float(value) + 0.0) for name, value in card.values.items())
    return "sha256:" + hashlib.sha256(json.dumps([card.model.lower(), values]).encode()).hexdigest()


def read_uncertainty(path: Path) -> Uncertainty:
    remedy = "Copy it again from the run folder, or extract again to write it anew."
    try:
        data = json.loads(read_text(path, MAX_BYTES))
    except json.JSONDecodeError as error:
        raise InputError(
            f"not valid JSON: {error.msg}", where=f"{path}:{error.lineno}", remedy=remedy
        ) from None
    version = data.get("version") if isinstance(data, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        why = f"the file has format version {version}, and this release reads up to {FORMAT_VERSION}"
        raise InputError(why, where=path, remedy="Upgrade ldmos-station.")
    try:
        found = TypeAdapter(Uncertainty).validate_python(data)
    except ValidationError as error:
        first = error.errors()[0]
        why = f"the file is damaged: {'.'.join(map(str, first['loc']))} {first['msg'].lower()}"
        raise InputError(why, where=path, remedy=remedy) from None
    whole = [len(row) for row in found.factor] == [len(found.at_new_sizes)] * len(found.names)
    if not (whole and np.isfinite(found.matrix).all()):
        raise InputError("the file is damaged: factor does not match names", where=path, remedy=remedy)
    return found
