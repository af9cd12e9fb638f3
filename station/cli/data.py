"""The commands that read data and fit nothing."""

import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from typer import Option

from models.base.errors import InputError
from station.cli.options import Columns, Constants, Data, pairs
from station.text import count, printable


def import_(
    data: Data,
    out: Annotated[Path, Option("--out", "-o", metavar="OUT.csv", help="The .csv or .mdm file to write.")],
    column: Columns = None,
    constant: Constants = None,
) -> None:
    """Read measurement files in any lab format, and write them as one table."""
    from station.formats.writers.saving import require_replaceable, save
    from station.sources.search import read_data

    require_replaceable(out)
    read = read_data(data, pairs("--column", column), pairs("--set", constant))
    if out.exists() and any(out.samefile(path) for path in read.files):
        raise InputError(
            "the table would replace one of its inputs", where=out, remedy="Choose another name."
        )
    _warn([*read.notes, *save(read.table, out)])
    table = read.table
    tests = table.drop_duplicates("curve")["test"].value_counts(sort=False)
    print(
        printable(
            f"Wrote {count(len(table), 'point')} in {count(tests.sum(), 'curve')} of "
            f"{count(table['device'].nunique(), 'device')} to {out}"
        )
    )
    print(printable("  " + ", ".join(f"{number:,} {test}" for test, number in tests.head(12).items())))


def screen(
    data: Data,
    as_json: Annotated[bool, Option("--json", help="Print the findings as a JSON list.")] = False,
    column: Columns = None,
    constant: Constants = None,
) -> None:
    """List suspect devices and curves, with the evidence."""
    from extraction import screening
    from station.sources.search import read_data

    read = read_data(data, pairs("--column", column), pairs("--set", constant))
    _warn(read.notes)
    findings = screening.screen(read.table)
    if as_json:
        print(json.dumps([finding.as_json() for finding in findings], indent=2))
        return
    device = None
    for finding in findings:
        if finding.device != device:
            device = finding.device
            print(printable(device))
        fate = f"{count(len(finding.rows), 'point')} left out" if finding.left_out else "kept in the fit"
        print(printable(f"  {finding.kind}: {finding.message} [{fate}]"))
    suspects, devices = len({finding.device for finding in findings}), read.table["device"].nunique()
    left_out = len(read.table) - len(screening.without(read.table, findings))
    if findings:
        print(
            f"{suspects} of {count(devices, 'device')} suspect; extract leaves out "
            f"{left_out:,} of {count(len(read.table), 'point')} (--keep-suspect keeps them in)"
        )
    else:
        print(f"Nothing suspect in {count(devices, 'device')} and {count(len(read.table), 'point')}")
    if flagged := int((read.table["status"] != "").sum()):
        print(f"{count(flagged, 'point')} came with a status, such as compliance, and will not be fitted")


def _warn(notes: Iterable[str]) -> None:
    for note in notes:
        print(printable(f"warning: {note}"), file=sys.stderr)
