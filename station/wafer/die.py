"""The work on one die: read it, screen it, and refit the process parameters. Any process can do it."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from importlib.metadata import version
from pathlib import Path

import numpy as np

from extraction.data.dataset import Dataset
from extraction.data.groups import Rows
from extraction.data.kinds import TRANSISTOR
from extraction.data.roles import roles
from extraction.data.stress import stress_note
from extraction.direct.characteristics import of_rows
from extraction.fit.refit import Refit
from extraction.flow.flow import load_flow
from extraction.screening import screen, without
from models.base.errors import LdmosError
from models.base.protocol import Array
from models.registry import open_card
from station.sources.search import read_data

GOOD = "ok"
FIGURES = ("vth", "ron", "idsat")
CARD, FLOW = "start.lib", "flow.yaml"


@dataclass(frozen=True)
class Task:
    """What all dies share. It holds the text of the card and the flow, so a worker needs no shared disk."""

    files: tuple[tuple[str, str], ...]
    names: tuple[str, ...]
    release: str = field(default_factory=lambda: version("ldmos-station"))


@dataclass(frozen=True)
class Result:
    """`values` has the figures, the fitted parameters and `error` (%), as far as they were found.

    `layout` says what was measured: the size and temperature of the device that the figures are of, and the
    number of devices.
    """

    status: str
    note: str = ""
    values: dict[str, float] = field(default_factory=dict)
    layout: str = ""


@lru_cache(maxsize=4)
def _prepared(task: Task) -> tuple[Refit, int]:
    if (installed := version("ldmos-station")) != task.release:
        why = f"a worker has ldmos-station {installed}, and this is {task.release}"
        raise LdmosError(why, remedy="Install the same release on every machine.")
    with tempfile.TemporaryDirectory() as folder:
        for name, text in task.files:
            Path(folder, name).write_text(text, encoding="utf-8")
        card, model = open_card(Path(folder, CARD))
        refit = Refit(model, load_flow(Path(folder, FLOW)), card, task.names)
    return refit, -1 if card.values.get("type", 1) < 0 else 1


def fit_die(task: Task, files: Sequence[tuple[str, bytes]]) -> Result:
    """A bad die is a result like any other. Only what is wrong with the task is raised."""
    refit, polarity = _prepared(task)
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files:
            Path(folder, name).write_bytes(content)
        try:
            # Nothing here reads `test`, and working it out takes time.
            table = read_data([Path(folder, name) for name, _ in files], constants={"test": "die"}).table
        except LdmosError as error:
            return Result(
                "unreadable", f"{error.where.replace(folder, 'data')}: {error.why}".replace("\\", "/")
            )
    findings = screen(table, polarity, compare=False)
    kept = without(table, findings) if findings else table
    for finding in findings:
        # Losing a curve or two does no harm; losing a device would change what the parameters mean.
        loses_currents = finding.left_out and table["id"].iloc[finding.rows].notna().any()
        if loses_currents and kept["id"][kept["device"] == finding.device].isna().all():
            message = finding.message.removeprefix(f"{finding.evidence.get('die')}: ")
            return Result(finding.kind, f"{finding.device}: {message}")
    try:
        targets = refit.targets(kept)
        report = refit.fit(targets)
    except LdmosError as error:
        return Result("not fitted", error.why)
    reference = Reference(targets.data)
    values = reference.figures(reference.data.measured["id"]) | report.values
    if "on" in report.after:
        values["error"] = report.after["on"]
    note = ", ".join(dict.fromkeys(finding.kind for finding in findings))
    notes = [note and f"screening found: {note}", stress_note(table)]
    return Result(GOOD, "; ".join(filter(None, notes)), values, reference.layout)


class Reference:
    """The device whose figures stand for a die: the widest short one, at the reference temperature."""

    def __init__(self, data: Dataset) -> None:
        self.data = data
        usable = data.of_kind(TRANSISTOR) & np.isfinite(data.measured["id"])
        self.rows: Rows = np.zeros(0, np.intp)
        self.layout = ""
        if usable.any():
            alike = roles(data, usable & (data.temperature == data.temp_ref))["WS"]
            name = min(data.devices_in(alike))
            self.rows = data.rows(alike & (data.device == data.device_names.index(name)))
            sizes = {size: data.size(size)[self.rows[0]] for size in ("w", "l", "ldrift")}
            stated = ", ".join(f"{size} {value * 1e6:.4g} µm" for size, value in sizes.items() if value > 0)
            devices = len(data.devices_in(usable))
            self.layout = (
                f"{stated or 'the device'} at {5 * round(data.temp_ref / 5)} °C, of {devices} measured"
            )

    def figures(self, current: Array) -> dict[str, float]:
        """From a drain current on each row of the table. Vth has its true sign."""
        found = of_rows(self.data, current, self.rows)
        signs = {"vth": self.data.polarity}
        return {name: signs.get(name, 1) * found[name] for name in FIGURES if name in found}
