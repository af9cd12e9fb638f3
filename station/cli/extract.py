from typing import Annotated

from typer import Option

from station.cli.options import Columns, Constants, Data, FlowName, ModelName, Out, Plain, pairs
from station.cli.work import perform


def extract(
    data: Data,
    out: Out,
    model: ModelName = None,
    flow: FlowName = None,
    start: Annotated[str | None, Option(metavar="CARD", help="Start from this card's values.")] = None,
    keep_suspect: Annotated[
        bool, Option("--keep-suspect", help="Also fit what screening would leave out.")
    ] = False,
    column: Columns = None,
    constant: Constants = None,
    plain: Plain = False,
) -> None:
    """Fit a model to measured data, and write its card and report."""
    from station.jobs.job import prepare_extract

    job = prepare_extract(
        data,
        out,
        model=model,
        flow=flow,
        start=start,
        columns=pairs("--column", column),
        constants=pairs("--set", constant),
        keep_suspect=keep_suspect,
    )
    perform(job, plain)
