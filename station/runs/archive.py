"""A run folder that was zipped."""

import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from models.base.errors import InputError

_MOST_BYTES = 20e9  # unpacked


def is_archive(path: Path) -> bool:
    return path.suffix.lower() == ".zip" and path.is_file()


@contextmanager
def unpacked(archive: Path) -> Iterator[Path]:
    """The run in a zip file, as a folder that lasts as long as the block."""
    with tempfile.TemporaryDirectory(prefix="ldmos-", ignore_cleanup_errors=True) as scratch:
        try:
            with zipfile.ZipFile(archive) as packed:
                members = packed.infolist()
                for member in members:  # Windows PowerShell 5 parts folders with backslashes
                    member.filename = member.filename.replace("\\", "/")
                if sum(PurePosixPath(member.filename).name == "run.json" for member in members) != 1:
                    why = "this zip file does not hold exactly one run folder"
                    raise InputError(why, where=archive, remedy="Unpack it, and name what you need.")
                if sum(member.file_size for member in members) > _MOST_BYTES:
                    raise InputError("this zip file is too large", where=archive, remedy="Unpack it first.")
                packed.extractall(scratch, members)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            why = f"the zip file cannot be read ({error})"
            raise InputError(why, where=archive, remedy="Copy it again, or unpack it yourself.") from None
        yield next(Path(scratch).rglob("run.json")).parent
