"""A SPICE file as the statements that describe a circuit, and nothing that could run a command.

ngspice never sees a user's file. It gets only the statements that are let through here, so includes are
followed here too, and control blocks, `*#` command comments and analyses are left behind.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from models.base.errors import InputError, suggest
from models.base.numbers import plain_signs
from models.base.textfile import read_text

MAX_BYTES = 50_000_000
MOST_FILES = 500
CIRCUIT = (".subckt", ".ends", ".model", ".param", ".func", ".global", ".if", ".elseif", ".else", ".endif")
OPTIONS = (".option", ".options", ".opt")
# What a test bench around the subcircuit may hold
BENCH = (
    *(".op", ".dc", ".ac", ".tran", ".noise", ".sp", ".tf", ".pz", ".sens", ".disto", ".four", ".pss"),
    *(".print", ".plot", ".probe", ".save", ".meas", ".measure", ".width", ".csparam"),
    *(".temp", ".title", ".ic", ".nodeset", ".end"),
)
# Code models and numerical devices are missing on purpose: they can open files and start programs.
MODEL_KINDS = (
    *("nmos", "pmos", "vdmos", "d", "npn", "pnp", "njf", "pjf", "nmf", "pmf", "nhfet", "phfet"),
    *("r", "res", "c", "l", "sw", "csw", "urc", "ltra", "txl", "cpl"),
)
_COMMENT = re.compile(r";|//|(?:^|\s)\$")
_FILE = re.compile(r"""\S+\s+(?:"([^"]+)"|'([^']+)'|(\S+))\s*(\S*)""")


@dataclass
class Statement:
    place: str  # file:line
    lines: list[str]  # the first line and its continuations, without comments
    comments: list[str]  # from the end of each line
    heading: list[str] = field(default_factory=list)  # the comment lines above it

    @property
    def text(self) -> str:
        return " ".join(self.lines)

    @property
    def words(self) -> list[str]:
        return re.split(r"[\s(]+", self.text.lower())

    def comment_at(self, offset: int) -> str:
        """That of the line which holds this place in `text`."""
        return self.comments["\n".join(self.lines).count("\n", 0, offset)]

    def refuse(self, why: str, remedy: str) -> InputError:
        return InputError(why, where=self.place, remedy=remedy)


def read_statements(path: Path) -> list[Statement]:
    """The circuit's statements, with includes in place. Elements outside every subcircuit are left out."""
    kept: list[Statement] = []
    opened: list[Statement] = []
    for statement in _included(path, "", (), []):
        keyword = statement.words[0]
        if keyword in BENCH or not (opened or keyword.startswith(".")):
            continue
        if keyword in OPTIONS:
            kept += _options(statement)
            continue
        _check(statement)
        if keyword == ".subckt":
            opened.append(statement)
        elif keyword == ".ends":
            if not opened:
                raise statement.refuse("this .ends closes no .subckt", "Remove it.")
            opened.pop()
        kept.append(statement)
    if opened:
        raise opened[-1].refuse("this .subckt is never closed", "End it with a line '.ends'.")
    return kept


def _check(statement: Statement) -> None:
    keyword, *words = statement.words
    if odd := re.search(r"[^\t -~]|[`\\]", statement.text):
        raise statement.refuse(f"{odd[0]!r} has no meaning in a circuit", "Remove it, or make it a comment.")
    if keyword.startswith("."):
        if keyword not in CIRCUIT:
            raise statement.refuse(f"'{keyword[:40]}' does not describe a circuit", suggest(keyword, CIRCUIT))
        if keyword == ".model" and (len(words) < 2 or words[1] not in MODEL_KINDS):
            kind = "".join(words[1:2])
            raise statement.refuse(f"a model of kind '{kind[:40]}' is not run", suggest(kind, MODEL_KINDS))
    elif not keyword[:1].isalpha():
        raise statement.refuse(f"'{statement.text[:40]}' is not an element", "Begin a comment with '*'.")
    elif keyword[0] in "an":
        why = (
            f"{keyword[:40]} is a code model, which is not run because it could open files or start programs"
        )
        raise statement.refuse(why, "Use a B source, or give a Verilog-A file to --model.")


def _options(statement: Statement) -> Iterator[Statement]:
    """Only two options change what a circuit means."""
    for name, value in re.findall(r"\b(tnom|scale)\s*=\s*([\w.+-]+)", statement.text.lower(), re.ASCII):
        if name == "tnom":
            yield Statement(statement.place, [f".options tnom={value}"], [""])
        elif not re.fullmatch(r"1(\.0*)?", value):
            remedy = "Remove the option, and write the subcircuit's sizes in metres, such as l=0.5u."
            raise statement.refuse(f"scale={value} would misread the sizes, which are in metres", remedy)


def _included(
    path: Path, section: str, above: tuple[tuple[Path, str], ...], seen: list[Path]
) -> Iterator[Statement]:
    """The statements of a file, or of one `.lib` section of it."""
    above, within, found = (*above, (path.resolve(), section)), "", not section
    seen.append(path)
    for statement in _joined(path):
        keyword, named = statement.words[0], _FILE.match(statement.text)
        if keyword == ".lib" and named and not named[4] and not _beside(path, named).is_file():
            within = statement.words[1]
            found |= within == section
        elif keyword == ".endl":
            within = ""
        elif within != section:
            continue
        elif keyword in (".include", ".inc", ".lib"):
            if not named or not (other := _beside(path, named)).is_file():
                raise statement.refuse(
                    "the included file is not there", "Give its path from this file's folder."
                )
            part = named[4].lower() if keyword == ".lib" else ""
            if (other.resolve(), part) in above or len(seen) > MOST_FILES or len(above) > 50:
                raise statement.refuse("the includes never end", "Remove the one that leads back here.")
            yield from _included(other, part, above, seen)
        else:
            yield statement
    if not found:
        raise InputError(
            f"there is no section '.lib {section}'", where=path, remedy="Check the corner's name."
        )


def _beside(path: Path, named: re.Match[str]) -> Path:
    return path.parent / (named[1] or named[2] or named[3])


def _joined(path: Path) -> list[Statement]:
    statements: list[Statement] = []
    heading: list[str] = []
    in_control = continued = False
    for number, written in enumerate(read_text(path, MAX_BYTES).split("\n"), 1):
        line = written.strip()
        if in_control or line.lower().startswith(".control"):
            in_control = not line.lower().startswith(".endc")
            continue
        if line.startswith("*"):
            heading += [] if line.startswith("*#") else [line.lstrip("* ")]
            continue
        code, *comment = (part.strip() for part in _COMMENT.split(line, maxsplit=1))
        if not code:
            continue
        joins, continued = continued or code.startswith("+"), code.endswith("\\\\")
        code = code.removeprefix("+").removesuffix("\\\\").strip()
        code = code if code.lower().startswith((".inc", ".lib")) else plain_signs(code)
        code = re.sub(r"(?i)^(\.subckt\s+[^\s(]+)\(", r"\1 (", code)  # or ngspice takes the pins for the name
        if joins and statements:
            statements[-1].lines.append(code)
            statements[-1].comments.append("".join(comment))
        else:
            statements.append(Statement(f"{path}:{number}", [code], ["".join(comment)], heading))
        heading = []
    return statements
