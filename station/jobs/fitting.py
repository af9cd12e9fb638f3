"""Data that have been screened, and are ready to be fitted."""

from typing import Any

from pandas import DataFrame

from extraction.fitter import Fitter
from extraction.screening import screen
from models.base.errors import InputError
from station.runs.setup import Setup


class ScreenedData:
    """Screened data, ready to be fitted. What screening leaves out stays in `table`, with a `status`."""

    def __init__(self, table: DataFrame, setup: Setup) -> None:
        self.setup = setup
        self.findings: list[dict[str, Any]] = []
        status = table["status"].to_numpy(dtype=object, copy=True)
        for finding in screen(table):
            left_out = finding.left_out and not setup.keep_suspect
            self.findings.append(finding.as_json() | {"left_out": left_out})
            if left_out:
                status[finding.rows[status[finding.rows] == ""]] = finding.kind
        self.table = table.assign(status=status)
        try:
            self.fitter = Fitter(self.table, setup.model, setup.flow, setup.start)
        except InputError as error:
            if dropped := [
                f"  {one['device']}: {one['message']}" for one in self.findings if one["left_out"]
            ]:
                error.add_note("\n".join(["Screening left out (--keep-suspect keeps it in):", *dropped[:5]]))
            raise
