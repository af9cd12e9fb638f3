"""ngspice as a separate program that stays loaded, takes one circuit after another, and has a deadline."""

import atexit
import os
import re
import select
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.base.errors import LdmosError

DEADLINE = 30.0  # s for one circuit, which usually takes milliseconds
MOST_CIRCUITS = 2000  # ngspice loses a little memory with each, so it is started afresh after these
INSTALL = (
    "Install it: 'sudo apt install ngspice' (Debian, Ubuntu), 'sudo dnf install ngspice' (Fedora) "
    "or 'brew install ngspice' (macOS)."
)
_SETUP = (
    "unset interactive",  # or it would ask what to do about a wrong formula, and wait for the answer
    "set num_threads=1",  # its threads only spin on so small a circuit
    "optran 1 1 1 0 0 0",  # keeps a transient from standing in for a DC solution
    *("set norefvalue", "set nomoremode", "set appendwrite", "set filetype=binary"),
)
_DONE = "ldmos-circuit-done"
_CHATTER = re.compile(
    r"(?i)no graphics|x-server|compiled properly|compatibility mode|^circuit:|^doing analysis|^no\. of data"
    r"|raw file|^\*\*|^ngspice \d+ ->|stepping|^trying gmin|^supplies reduced|^note:|ldmos-circuit"
    r"|^using sparse"
)
_HEADER = re.compile(rb"Flags: (\w+).*?No\. Variables: (\d+)\s+No\. Points: (\d+)(.*?)Binary:\n", re.DOTALL)

Plot = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Outcome:
    plots: list[Plot]  # the vectors of each analysis, as far as it came
    output: bytes

    @property
    def message(self) -> str:
        """What ngspice said, without its usual chatter."""
        lines = (" ".join(line.split())[:200] for line in self.output.decode(errors="replace").splitlines())
        said = list(dict.fromkeys(line for line in lines if line and not _CHATTER.search(line)))
        grave = [at for at, line in enumerate(said) if re.search(r"(?i)error|fatal|undefined", line)]
        return " | ".join(said[min(grave, default=0) :][:5]) or "nothing"


def program() -> str:
    if found := shutil.which("ngspice"):
        return str(Path(found).absolute())
    raise LdmosError("ngspice is not installed, and subcircuits need it", remedy=INSTALL)


def deadline() -> float:
    """`LDMOS_NGSPICE_SECONDS`, or else `DEADLINE`."""
    asked = os.environ.get("LDMOS_NGSPICE_SECONDS", "")
    return float(asked) if re.fullmatch(r"\d{1,6}(\.\d+)?", asked) else DEADLINE


class Ngspice:
    """It works in an empty folder of its own, which is also its home, and reads no user's start-up file."""

    def __init__(self) -> None:
        command = [program(), "--no-spiceinit", "--pipe"]
        self.owner, self.circuits = os.getpid(), 0
        self.folder = Path(tempfile.mkdtemp(prefix="ldmos-ngspice-"))
        kept = {name: os.environ[name] for name in ("PATH", "LD_LIBRARY_PATH") if name in os.environ}
        try:
            self.process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                bufsize=0,
                cwd=self.folder,
                env=kept | {"HOME": str(self.folder), "LC_ALL": "C", "OMP_NUM_THREADS": "1"},
                start_new_session=True,  # Ctrl-C is ours to handle
            )
        except OSError as error:
            shutil.rmtree(self.folder, ignore_errors=True)
            raise LdmosError(f"ngspice does not start ({error.strerror})", remedy=INSTALL) from None
        atexit.register(self.close)

    def run(self, deck: str, analyses: Sequence[str]) -> Outcome:
        netlist, results = self.folder / "deck.cir", self.folder / "results.raw"
        for old in (netlist, results):
            old.unlink(missing_ok=True)  # a file that is overwritten goes to the disk; a new one does not
        netlist.write_text(deck, encoding="ascii")
        commands = [*(() if self.circuits else _SETUP), f"source {netlist.name}"]
        for analysis in analyses:
            commands += [analysis, f"write {results.name}", "destroy all"]
        self.circuits += 1
        output = self._exchange("\n".join([*commands, "remcirc", f"echo {_DONE}", ""]))
        return Outcome(list(_plots(results.read_bytes())) if results.exists() else [], output)

    def close(self) -> None:
        if self.owner != os.getpid():  # a forked child must leave its parent's simulator alone
            return
        atexit.unregister(self.close)
        if self.process.poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(self.process.pid, signal.SIGKILL)
        with self.process:
            shutil.rmtree(self.folder, ignore_errors=True)

    def _exchange(self, commands: str) -> bytes:
        """`commands` must fit a pipe's buffer, since nothing is read until all are sent."""
        assert self.process.stdin and self.process.stdout
        with suppress(BrokenPipeError):  # its last words are still to be read
            self.process.stdin.write(commands.encode())
        output, end = b"", time.monotonic() + deadline()
        while not re.search(rf"(?<!echo ){_DONE}\r?\n".encode(), output[-200:]):
            left = end - time.monotonic()
            if left <= 0 or not select.select([self.process.stdout], [], [], left)[0]:
                why = (
                    f"ngspice gave no result within {deadline():g} s. It said: {Outcome([], output).message}"
                )
                remedy = "Try the subcircuit in ngspice alone. If it is only slow, set LDMOS_NGSPICE_SECONDS."
                raise LdmosError(why, remedy=remedy)
            if not (more := self.process.stdout.read(65536)):
                why = f"ngspice ended. It said: {Outcome([], output).message}"
                raise LdmosError(why, remedy="Mend the subcircuit, and try it in ngspice alone.")
            output = output[:20_000] + output[20_000:][-200:] + more
        return output


@cache
def _idle(process: int) -> list[Ngspice]:
    return []


@contextmanager
def simulator() -> Iterator[Ngspice]:
    """A loaded ngspice that no other thread is using. After any error it is ended, not used again."""
    idle = _idle(os.getpid())
    try:
        ngspice = idle.pop()
    except IndexError:
        ngspice = Ngspice()
    try:
        yield ngspice
    except BaseException:
        ngspice.close()
        raise
    if ngspice.circuits < MOST_CIRCUITS:
        idle.append(ngspice)
    else:
        ngspice.close()


def close_idle() -> None:
    idle = _idle(os.getpid())
    while idle:
        idle.pop().close()


def _plots(raw: bytes) -> Iterator[Plot]:
    """The plots of a binary raw file."""
    at = 0
    while header := _HEADER.search(raw, at):
        kind = np.dtype(complex if header[1] == b"complex" else float)
        columns, rows = int(header[2]), int(header[3])
        at = header.end() + rows * columns * kind.itemsize
        if at > len(raw):
            raise LdmosError(
                "ngspice's results are cut short", remedy="Free some space in the temporary folder."
            )
        table = np.frombuffer(raw, kind, rows * columns, header.end()).reshape(rows, columns)
        names = re.findall(r"^\s+\d+\s+(\S+)", header[4].decode(errors="replace"), re.MULTILINE)
        yield dict(zip(names, table.T, strict=True))
