from pathlib import Path
from typing import Annotated

from typer import Argument

from station.cli.options import MovedModel, Plain
from station.cli.work import on_terminal
from station.runs import Run


def view(
    run: Annotated[Path, Argument(metavar="RUN", help="A run folder, or a zip file of one.")],
    model: MovedModel = None,
    plain: Plain = False,
) -> None:
    """Browse a run's curves in the terminal UI, and try changes to its card."""
    with Run.reading(run) as opened:
        if model:
            from station.runs.setup import Setup

            Setup.of(opened, model)  # which enters the file in the user's list
        _show(opened, plain)


def _show(opened: Run, plain: bool) -> None:
    from station.jobs.stages.table import in_terminal_ui

    if on_terminal() and not plain and in_terminal_ui(opened):
        from station.tui.launch import launch
        from station.tui.state.reviewing import Reviewing

        launch(reviewing=Reviewing.open(opened))
    else:
        from station.jobs.narration import summary
        from station.jobs.progress import say

        say("\n".join(summary(opened)))
