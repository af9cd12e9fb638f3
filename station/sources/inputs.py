"""The data that a job is given, and the copy that its run keeps."""

import hashlib
import os
import re
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np
from pandas import DataFrame

from station.formats import PointsFile, frame_points, read_frame, read_points, write_table
from station.runs import Run, is_run
from station.runs.archive import is_archive, unpacked
from station.sources.search import Paths, listed, read_data

DataLike: TypeAlias = Paths | DataFrame


@dataclass(frozen=True)
class Sources:
    """`notes` are for the user now; `record` goes into run.json, and names no folder of this machine."""

    table: DataFrame
    notes: list[str]
    record: dict[str, Any]

    @classmethod
    def read(
        cls, data: DataLike, columns: Mapping[str, str] | None, constants: Mapping[str, object] | None
    ) -> Self:
        if isinstance(data, DataFrame):
            read = read_frame(data, columns or {}, constants or {})
            return cls(read.table, read.notes, {})
        given = listed(data)
        with ExitStack() as copies:
            roots = [copies.enter_context(unpacked(path)) if is_archive(path) else path for path in given]
            return cls._of_files(roots, columns, constants)

    @classmethod
    def _of_files(
        cls, roots: list[Path], columns: Mapping[str, str] | None, constants: Mapping[str, object] | None
    ) -> Self:
        read = read_data(roots, columns, constants)
        folders = sorted(
            {f"{root.parent}{os.sep}" for root in roots if root.parent.name}, key=len, reverse=True
        )

        def local(text: str) -> str:
            for folder in folders:
                text = re.sub(rf"(?<![\w./\\-]){re.escape(folder)}", "", text)  # only where a path begins
            return text

        files = [{"name": local(str(path)), "sha256": _digest(path)} for path in read.files]
        record: dict[str, Any] = {"sources": files, "notes": [local(note) for note in read.notes]}
        if any(is_run(root) and Run.open(root).record.get("simulated") for root in roots):
            record["simulated"] = True
        return cls(read.table, read.notes, record)

    def keep(self, run: Run) -> None:
        write_table(self.table, run.path / "data" / "table.csv")
        # The noise floor is judged file by file, so a resumed fit must know which rows came together.
        files = self.table["file"].tolist() if "file" in self.table else []
        run.update(rows_by_file=[len(list(rows)) for _, rows in groupby(files)])


def points_of(points: str | Path | DataFrame) -> PointsFile:
    """The sizes and biases that `simulate` is asked for."""
    return frame_points(points) if isinstance(points, DataFrame) else read_points(points)


def table_of(run: Run) -> DataFrame:
    """A run's table as its extraction first saw it."""
    table = run.table()
    if (counts := run.record.get("rows_by_file")) == []:
        return table.drop(columns="file", errors="ignore")
    if counts and sum(counts) == len(table):
        return table.assign(file=np.arange(len(counts)).astype(str).repeat(counts))
    return table


def _digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
