"""Creating, opening and filling a run folder."""

import json
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TextIO

from models.base.errors import InputError, LdmosError
from models.base.textfile import write_atomic
from station.runs.archive import is_archive, unpacked
from station.runs.lock import Lock
from station.runs.record import new_record, now, read_json, read_record
from station.text import command

if TYPE_CHECKING:
    from pandas import DataFrame

_RECORD = "run.json"
_LOCK = ".lock"
_CURVE_FILE = re.compile(r"(\d+)(-.*)?\.csv")


def is_run(path: Path) -> bool:
    return (path / _RECORD).is_file()


def how_to_resume(path: Path) -> str:
    return (
        "To go on, unpack it and resume it." if is_archive(path) else f"To go on: {command('resume', path)}"
    )


def how_to_extract(path: Path) -> str:
    return f"To fit a model: {command('extract', path, '--out', 'NEW')}"


def require_new(path: Path) -> None:
    """Refuse a place that holds anything already."""
    if is_run(path):
        remedy = "Choose another folder."
        with suppress(InputError):
            if Run.open(path).remaining:
                remedy = f"Choose another folder, or continue this run with: {command('resume', path)}"
        raise InputError("there is a run here already, and none is overwritten", where=path, remedy=remedy)
    if path.exists() and (not path.is_dir() or any(item.name != _LOCK for item in path.iterdir())):
        what = "folder is not empty" if path.is_dir() else "is a file"
        raise InputError(f"this {what}", where=path, remedy="Choose a new folder for the run.")


class Run:
    """A run folder. `Run.open` reads one; `create` and `reopen` also lock it, for use in a `with` block."""

    def __init__(self, path: Path, record: dict[str, Any], lock: Lock | None = None) -> None:
        self.path = path
        self.named = path  # as the user knows it: the zip file, if `path` is only its unpacked copy
        self._record = record
        self._lock = lock

    def __repr__(self) -> str:
        return f"Run({str(self.path)!r}, state={self.state!r})"

    @classmethod
    def open(cls, path: str | Path) -> Self:
        """An existing run, to read."""
        path = Path(path)
        if is_archive(path):
            raise InputError("this is a zip file", where=path, remedy="Unpack it, and name the run's folder.")
        if not is_run(path):
            why = f"this is not a run folder: it has no {_RECORD}" if path.exists() else "no such folder"
            raise InputError(why, where=path, remedy="Name the folder that was given to --out.")
        return cls(path, read_record(path / _RECORD))

    @classmethod
    @contextmanager
    def reading(cls, path: Path) -> Iterator[Self]:
        """An existing run, which may be a zip file, to read within the block."""
        with unpacked(path) if is_archive(path) else nullcontext(path) as folder:
            run = cls.open(folder)
            run.named = path
            yield run

    @classmethod
    def create(cls, path: Path, command: str, stages: list[str], **fields: Any) -> Self:
        """A new run that is to go through `stages`. `fields` go into run.json."""
        require_new(path)
        try:
            path.mkdir(parents=True, exist_ok=True)
            lock = _hold(path)
        except OSError as error:
            why = f"cannot make the folder ({error.strerror})"
            raise InputError(why, where=path, remedy="Choose a place where you may write.") from None
        run = cls(path, new_record(command, stages), lock)
        try:
            require_new(path)  # another process may have been quicker
            (path / "data").mkdir()
            run.update(**fields)
        except BaseException:
            lock.release()
            raise
        return run

    @classmethod
    def reopen(cls, path: Path) -> Self:
        """An existing run, to continue."""
        cls.open(path)
        try:
            lock = _hold(path)
        except OSError as error:
            why = f"cannot write in the folder ({error.strerror})"
            raise InputError(why, where=path, remedy="Copy it to a place where you may write.") from None
        try:
            return cls(path, read_record(path / _RECORD), lock)
        except BaseException:
            lock.release()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._lock:
            self._lock.release()
            self._lock = None

    @property
    def record(self) -> Mapping[str, Any]:
        """The content of run.json."""
        return self._record

    @property
    def state(self) -> str:
        """`running` (also after a crash), `interrupted`, `failed` or `done`."""
        return str(self._record["state"])

    @property
    def remaining(self) -> list[str]:
        """The names of the stages that are still to do."""
        return [stage for stage in self._record["stages"] if stage not in self._record["finished"]]

    @property
    def card(self) -> Path:
        """model.lib, once the run has been extracted."""
        return self.path / "model.lib"

    @property
    def report(self) -> Path:
        """report.html, once the run has been extracted."""
        return self.path / "report.html"

    def fit(self) -> dict[str, Any]:
        """The content of fit.json."""
        return read_json(self.path / "fit.json")

    def table(self) -> "DataFrame":
        """The measured points."""
        from station.formats import Entry, read_files

        return read_files([Entry(path, {}, True) for path in self.data_files()], {}, [], self.path).table

    def update(self, **fields: Any) -> None:
        """Set entries of run.json. They hold no absolute path, so that the folder can be moved."""
        record = self._record | fields | {"updated": now()}
        self.write(_RECORD, json.dumps(record, indent=2) + "\n")
        self._record = record

    def write(self, name: str, content: str | bytes) -> Path:
        """Write one file of the run, atomically."""
        assert self._lock, "the run was opened to read"
        path = self.path / name
        path.parent.mkdir(exist_ok=True)
        write_atomic(path, content)
        return path

    @contextmanager
    def emptied_on_failure(self) -> Iterator[None]:
        """A new run with half of its input cannot be resumed, but an empty one can be started again."""
        assert self._lock and not self._record["finished"] and not self.curves()
        try:
            yield
        except BaseException:
            shutil.rmtree(self.path / "data", ignore_errors=True)
            for path in self.path.iterdir():
                if path.name != _LOCK:
                    with suppress(OSError):
                        path.unlink()
            raise

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Record in run.json how the work done in this block ends."""
        self.update(state="running")
        try:
            yield
        except BaseException as error:
            # The disk may be what failed; the first error is the one to report.
            with suppress(OSError, LdmosError):
                self.update(state="failed" if isinstance(error, Exception) else "interrupted")
            raise
        state = "done" if self.remaining == [name] else "running"
        self.update(finished=[*self._record["finished"], name], state=state)

    def add_curve(self, number: int, label: str, table: "DataFrame") -> None:
        """Put a finished curve on disk. `number` is its place in the plan; measuring it again replaces it."""
        from station.formats import write_table

        assert self._lock, "the run was opened to read"
        slug = re.sub(r"[^A-Za-z0-9_.+]+", "-", label).strip("-.")[:60]
        write_table(table, self.path / "data" / f"{number:05d}{'-' if slug else ''}{slug}.csv")

    def curves(self) -> dict[int, Path]:
        """The finished curves, by their place in the plan."""
        matches = ((_CURVE_FILE.fullmatch(path.name), path) for path in self.data_files())
        return dict(sorted((int(match[1]), path) for match, path in matches if match))

    def data_files(self) -> list[Path]:
        """The files of the table, in the order of measurement."""
        files = (path for path in (self.path / "data").glob("*.csv") if not path.name.startswith("."))
        return sorted(files, key=lambda path: (len(path.stem.partition("-")[0]), path.name))

    def traffic(self) -> TextIO:
        """traffic.log, opened to append a line at a time, so that it is complete after a crash."""
        return (self.path / "traffic.log").open("a", encoding="utf-8", errors="backslashreplace", buffering=1)


def _hold(path: Path) -> Lock:
    remedy = "Wait for it to end, or stop it first."
    return Lock(path / _LOCK, InputError("another process is working on this run", where=path, remedy=remedy))
