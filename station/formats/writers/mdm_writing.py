"""Writing the table as IC-CAP .mdm files.

IC-CAP takes the sweeps from the header, and needs every block to have the same shape. So one file holds
one device, one temperature and one full grid of biases, and most tables need several files.
"""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from extraction.data.kinds import TRANSFER
from extraction.data.table import DIE, VOLTAGES, curve_codes, group_codes, usual_test_names
from models.base.numbers import number_text
from models.base.protocol import ANSWERS, SIZES, Array
from station.formats.mapping.constants import KELVIN_FROM

MARK = "! Written by ldmos-station"
_BIASES = (*VOLTAGES, "freq")
_VALUES = ("device", "test", *DIE, *SIZES, "temp", "pulse_width", "high", "low")


@dataclass(frozen=True)
class _Block:
    rows: dict[str, Array]  # the columns, with the swept one first
    constants: dict[str, float]
    status: list[str]


def mdm_texts(table: pd.DataFrame) -> dict[str, str]:
    """The files that hold a complete table, by name. Rows without any reading are left out."""
    table = table[table[list(ANSWERS)].notna().any(axis=1)]
    if table.empty:
        return {}
    # Id-Vg curves at low and high Vds are one grid, and reading them tells the two apart again.
    transfer = table["test"].isin([kind.test for kind in TRANSFER])
    transfer &= table["test"] == usual_test_names(table)
    table = table.assign(test=table["test"].mask(transfer, ""))
    setups = group_codes(table.assign(**{name: table[name].isna() for name in ANSWERS}), (*_VALUES, *ANSWERS))
    columns = {name: table[name].to_numpy() for name in table}
    families: dict[object, tuple[int, list[_Block]]] = {}
    for (setup, _), rows in sorted(
        table.groupby([setups, curve_codes(table)]).indices.items(), key=lambda item: item[1][0]
    ):
        block = _block({name: column[rows] for name, column in columns.items()})
        shape = (setup, tuple(block.rows), next(iter(block.rows.values())).tobytes())
        families.setdefault(shape, (rows[0], []))[1].append(block)
    texts: dict[str, str] = {}
    for first, blocks in families.values():
        values = {name: columns[name][first] for name in _VALUES if name in columns}
        for grid in _grids(blocks):
            label = re.sub(
                r"[^A-Za-z0-9_.-]+", "_", f"{values['device'][:60]}_{str(values['test'])[:30] or 'idvg'}"
            )
            texts[f"{len(texts) + 1:04d}_{label}.mdm"] = "\n".join(_lines(grid, values)) + "\n"
    return texts


def _block(curve: dict[str, Array]) -> _Block:
    biases = [name for name in _BIASES if np.isfinite(curve[name]).all()]
    moving = [name for name in biases if np.ptp(curve[name]) > 0] or biases[:1]
    moving.sort(key=lambda name: -np.ptp(curve[name]))
    answers = [name for name in ANSWERS if np.isfinite(curve[name][0])]
    constants = {name: float(curve[name][0]) for name in biases if name not in moving}
    return _Block(
        {name: curve[name] for name in (*moving, *answers)}, constants, list(map(str, curve["status"]))
    )


def _steps(blocks: list[_Block]) -> dict[str, list[float]]:
    """The values of each stepped input, the one that changes most often first."""

    def changes(name: str) -> int:
        return sum(a.constants[name] != b.constants[name] for a, b in itertools.pairwise(blocks))

    names = sorted(blocks[0].constants, key=changes, reverse=True)
    return {name: list(dict.fromkeys(block.constants[name] for block in blocks)) for name in names}


def _grids(blocks: list[_Block]) -> Iterator[list[_Block]]:
    """The blocks in sets that each have every combination of their steps once, in IC-CAP's order."""
    steps = _steps(blocks)
    by_bias = {tuple(block.constants[name] for name in reversed(steps)): block for block in blocks}
    stepped = [name for name in steps if len(steps[name]) > 1]
    if len(blocks) == len(by_bias) == math.prod(map(len, steps.values())):
        yield [by_bias[bias] for bias in itertools.product(*reversed(steps.values()))]
    elif not stepped:
        yield from ([block] for block in blocks)
    else:
        name = min(stepped, key=lambda name: len(steps[name]))
        for value in steps[name]:
            yield from _grids([block for block in blocks if block.constants[name] == value])


def _lines(blocks: list[_Block], values: dict[str, str | float]) -> Iterator[str]:
    swept, *outputs = blocks[0].rows
    yield from ("! VERSION = 6.00", MARK, "BEGIN_HEADER", " ICCAP_INPUTS")
    yield _input(swept, blocks[0].rows[swept].tolist(), 1)
    for order, (name, steps) in enumerate(_steps(blocks).items(), 2):
        yield (
            _input(name, steps, order) if len(steps) > 1 else f"{_declared(name)} CON {number_text(steps[0])}"
        )
    yield " ICCAP_OUTPUTS"
    for name in outputs:
        if name in ("c", "g"):
            high, low = (str(values[side])[:1].upper() or "GROUND" for side in ("high", "low"))
            yield f"  {name} {name.upper()} {high} {low} CM M"
        elif name == "freq":
            yield "  freq U"
        else:
            yield f"  {name} {name[0].upper()} {name[1].upper()} GROUND SMU_{name[1].upper()} M"
    yield " ICCAP_VALUES"
    for name, value in values.items():
        if isinstance(value, str) and value:
            yield f'  {name.upper()} "{_one_line(value)}"'
        elif not isinstance(value, str) and np.isfinite(value):
            unit = " C" if name == "temp" and value >= KELVIN_FROM else ""
            yield f'  {name.upper()} "{number_text(value)}{unit}"'
    yield "END_HEADER"
    for block in blocks:
        yield ""
        yield from (f"! STATUS {row} {_one_line(why)}" for row, why in enumerate(block.status, 1) if why)
        yield "BEGIN_DB"
        yield from (f" ICCAP_VAR {name} {number_text(value)}" for name, value in block.constants.items())
        yield "\n #" + " ".join(f"{name:<14}" for name in block.rows).rstrip()
        for row in zip(*(column.tolist() for column in block.rows.values()), strict=True):
            yield "  " + " ".join(f"{number_text(value):<14}" for value in row).rstrip()
        yield "END_DB"


def _one_line(text: str) -> str:
    return " ".join(text.splitlines())


def _declared(name: str) -> str:
    return "  freq F" if name == "freq" else f"  {name} V {name[1].upper()} GROUND SMU_{name[1].upper()} 0"


def _input(name: str, values: list[float], order: int) -> str:
    count, step = len(values), (values[-1] - values[0]) / max(len(values) - 1, 1)
    if step and np.allclose(values, np.linspace(values[0], values[-1], count), rtol=0, atol=1e-9 * abs(step)):
        ends = f"{number_text(values[0])} {number_text(values[-1])}"
        return f"{_declared(name)} LIN {order} {ends} {count} {step:.12g}"
    return f"{_declared(name)} LIST {order} {count} {' '.join(map(number_text, values))}"
