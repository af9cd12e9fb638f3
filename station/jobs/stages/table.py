"""The stages of a run. Each name in `runs.record.STAGES` is a module here, whose `STAGE` is the class."""

from importlib import import_module

from station.jobs.stages.protocol import Stage
from station.runs import Run


def stages_of(run: Run) -> dict[str, type[Stage]]:
    """By name and in their order, finished or not. Opening the run has checked the names."""
    return {name: import_module(f"station.jobs.stages.{name}").STAGE for name in run.record["stages"]}


def in_terminal_ui(run: Run) -> bool:
    """Whether the terminal UI can browse and resume it."""
    return all(stage.in_terminal_ui for stage in stages_of(run).values())
