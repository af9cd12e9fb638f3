"""Help pages and usage errors. typer's own name Python's types (`<bool>`, `<list[Path]>`) and draw boxes."""

import shutil
import textwrap
from collections.abc import Mapping
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

_MOST_COLUMNS = 110
_STATUSES = "Exit status: 0 done, 1 the work failed, 2 bad input, 130 interrupted."

Rows = list[tuple[str, str]]


class Command(TyperCommand):
    def get_usage(self, ctx: Any) -> str:
        """The arguments, then the options that must be given."""
        arguments = [str(one.metavar) for one in self.params if one.param_type_name == "argument"]
        needed = [f"{one.opts[0]} {one.metavar}" for one in _options(self, ctx) if one.required]
        return " ".join(["Usage:", ctx.command_path, *arguments, *needed, "[OPTIONS]"])

    def get_help(self, ctx: Any) -> str:
        arguments = [_row(one) for one in self.params if one.param_type_name == "argument"]
        options = [_row(one) for one in _options(self, ctx)]
        return _page(self.get_usage(ctx), self.help, {"Arguments": arguments, "Options": options})


class Group(TyperGroup):
    def get_usage(self, ctx: Any) -> str:
        return f"Usage: {ctx.command_path} [COMMAND] [OPTIONS]"

    def get_help(self, ctx: Any) -> str:
        panels: dict[str, Rows] = {}
        for name, command in self.commands.items():
            summary = (command.help or "").partition("\n\n")[0]
            panels.setdefault(getattr(command, "rich_help_panel", ""), []).append((name, summary))
        panels["Options"] = [_row(one) for one in _options(self, ctx)]
        more = f"'{ctx.command_path} COMMAND --help' lists a command's options."
        return f"{_page(self.get_usage(ctx), self.help, panels)}\n\n{more}\n{_STATUSES}"


def _options(command: TyperCommand | TyperGroup, ctx: Any) -> list[Any]:
    return [one for one in command.get_params(ctx) if one.param_type_name == "option"]


def _row(parameter: Any) -> tuple[str, str]:
    if parameter.param_type_name == "argument":
        return parameter.metavar, parameter.help or ""
    names = ", ".join(sorted(parameter.opts, key=len))
    words = parameter.help or ""
    if parameter.is_flag:
        return names, words
    if parameter.default not in (None, "") and not parameter.required:
        words += f" Default: {parameter.default}."
    return f"{names} {parameter.metavar}", words + (" May be repeated." if parameter.multiple else "")


def _page(usage: str, about: str | None, panels: Mapping[str, Rows]) -> str:
    """typer drops the styles where the output is not a terminal."""
    width = min(max(shutil.get_terminal_size().columns, 60), _MOST_COLUMNS) - 1
    indent = max(len(name) for rows in panels.values() for name, _ in rows) + 4
    blocks = [typer.style(usage, bold=True)]
    blocks += (textwrap.fill(paragraph, width) for paragraph in (about or "").split("\n\n"))
    for title, rows in panels.items():
        lines = [typer.style(title, bold=True)]
        for name, words in rows:
            wrapped = ("\n" + " " * indent).join(textwrap.wrap(words, width - indent, break_on_hyphens=False))
            lines.append(f"  {typer.style(name.ljust(indent - 2), fg='cyan')}{wrapped}")
        if rows:
            blocks.append("\n".join(lines))
    return "\n\n".join(blocks)
