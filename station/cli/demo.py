import math
from pathlib import Path
from typing import Annotated

from typer import Option

from station.cli.options import Plain, Speed
from station.cli.work import on_terminal, perform


def demo(
    out: Annotated[
        Path | None, Option("--out", "-o", metavar="RUN", help="A new folder; by default runs/demo.")
    ] = None,
    speed: Speed = None,
    plain: Plain = False,
) -> None:
    """Measure a simulated device, extract its card and write the report."""
    from station.jobs.job import prepare_demo

    watched = on_terminal() and not plain
    perform(prepare_demo(out, math.inf if speed is None and not watched else speed), plain)
