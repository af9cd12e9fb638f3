from typing import Annotated

from typer import Option

from station.cli.options import Columns, Constants, Data, FlowName, ModelName, Out, Plain, pairs
from station.cli.work import perform, terminate_as_interrupt

Workers = Annotated[
    int | None, Option(metavar="N", help="Local processes for a wafer's dies; by default one per processor.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Fit a wafer's dies on this Dask cluster.")]


def wafer(
    data: Data,
    start: Annotated[str, Option(metavar="CARD", help="The typical card, from which each die starts.")],
    out: Out,
    parameters: Annotated[
        str | None,
        Option(metavar="A,B,...", help="What to refit; by default threshold, mobility and drift resistance."),
    ] = None,
    sigma: Annotated[float, Option(metavar="X", help="Put slow and fast this far out in Vth and Ron.")] = 3.0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    model: ModelName = None,
    flow: FlowName = None,
    column: Columns = None,
    constant: Constants = None,
    plain: Plain = False,
) -> None:
    """Refit a card on every die of a wafer, and write statistics and corners."""
    from station.jobs.job import prepare_wafer

    with terminate_as_interrupt():
        job = prepare_wafer(
            data,
            out,
            start=start,
            parameters=None if parameters is None else parameters.replace(",", " ").split(),
            sigma=sigma,
            model=model,
            flow=flow,
            workers=workers,
            scheduler=scheduler,
            columns=pairs("--column", column),
            constants=pairs("--set", constant),
        )
        perform(job, plain)
