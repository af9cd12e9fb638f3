"""A card as files for a circuit simulator."""

from pathlib import Path

from models.base.errors import InputError
from models.base.textfile import read_bytes, write_atomic
from models.export import export_files
from models.registry import open_card
from station.runs import is_run
from station.shipped import find


def export(
    card: str | Path, folder: str | Path, *, format: str = "veriloga", model: str | Path | None = None
) -> list[Path]:
    """Write the model, the card and an example netlist into `folder`, and return their paths.

    `card` may be a run folder. A file that is there already, with other content, is never replaced.
    """
    path = find("card", Path(card) / "model.lib" if is_run(Path(card)) else card)
    folder = Path(folder)
    files = {folder / name: text for name, text in export_files(*open_card(path, model), format).items()}
    if folder.exists() and not folder.is_dir():
        raise InputError("this is a file, not a folder", where=folder, remedy="Name a folder after -o.")
    for file, text in files.items():
        if file.exists() and read_bytes(file) != text.encode():
            remedy = "Name another folder after -o, or remove the file."
            raise InputError("the file is there already, with other content", where=file, remedy=remedy)
    for file, text in files.items():
        write_atomic(file, text)
    return list(files)
