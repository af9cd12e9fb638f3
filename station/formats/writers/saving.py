"""Saving imported data under a name that the user chose, without losing anything that is there."""

import shutil
import uuid
from pathlib import Path

import pandas as pd

from extraction.data.stress import stressed
from extraction.data.table import COLUMNS
from models.base.errors import InputError, LdmosError
from models.base.protocol import ANSWERS
from models.base.textfile import write_atomic
from station.formats.writers.mdm_writing import MARK, mdm_texts
from station.formats.writers.writing import write_table


def require_replaceable(out: Path) -> None:
    """Refuse a name of another format, and any existing file but one that an import wrote."""
    if out.suffix.lower() not in (".csv", ".mdm"):
        raise InputError(
            "the table is written as .csv or .mdm", where=out, remedy="End the name in one of them."
        )
    if out.is_file():
        with out.open("rb") as stream:
            start = stream.read(500).decode(errors="replace")
        if not start or start.startswith(",".join(COLUMNS)) or MARK in start:
            return
    if out.exists():
        raise InputError("this exists already", where=out, remedy="Choose another name, or remove it first.")


def save(table: pd.DataFrame, out: Path) -> list[str]:
    """Write a complete table as CSV or .mdm, by the ending of `out`. Returns what the user should know."""
    if out.suffix.lower() != ".mdm":
        write_table(table, out)
        return []
    notes = []
    # Without their charge or their age, these rows would read back as currents of a fresh device.
    lost = stressed(table) | (table["qg"].notna().to_numpy() if "qg" in table else False)
    if lost.any():
        why = "an .mdm file has no place for gate charge, a stress or an aged device"
        if lost.all():
            raise InputError(why, where=out, remedy="End the name in .csv.")
        notes.append(f"{out}: {why}, so those rows are left out ({lost.sum()}); a .csv file keeps them")
        table = table[~lost].reset_index(drop=True)
    if not (texts := mdm_texts(table)):
        raise InputError("no point has a reading, so there is nothing for an .mdm file", where=out)
    if empty := int(table[list(ANSWERS)].isna().all(axis=1).sum()):
        notes.append(f"{out}: rows without a reading are left out ({empty})")
    if any("\n! STATUS " in text for text in texts.values()):
        notes.append(f"{out}: suspect points are marked in comments, which IC-CAP does not read")
    if len(texts) == 1:
        write_atomic(out, *texts.values())
        return notes
    draft = out.parent / f".{uuid.uuid4().hex[:12]}.part"
    try:
        for name, text in texts.items():
            write_atomic(draft / name, text)
        out.unlink(missing_ok=True)
        draft.rename(out)
    except OSError as error:
        raise LdmosError(f"the folder cannot be written ({error.strerror})", where=out) from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return [*notes, f"{out} is a folder of {len(texts)} files, since an .mdm file holds one grid of biases"]
