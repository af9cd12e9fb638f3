"""From a model file to a library and its description, both kept in the cache under the file's hash."""

import json
import re
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

from models.base.errors import InputError, LdmosError
from models.base.textfile import read_bytes, write_atomic
from models.base.trusted import content_hash
from models.osdi.tools import find_program, message, run_program

MAX_BYTES = 200_000_000
COMPILE_SECONDS, PROBE_SECONDS = 900, 120
LAYOUT = 2  # of the cached description
LINKER = (
    "Install a linker: 'sudo apt install binutils gcc' on Debian or Ubuntu, "
    "'xcode-select --install' on macOS, the Visual Studio Build Tools on Windows."
)
_INCLUDE = re.compile(rb'`include\s+"([^"\n\0]+)"')


def is_source(path: Path) -> bool:
    return path.suffix.lower() == ".va"


def source_hash(path: Path) -> str:
    """The hash of a library, or of Verilog-A with every file that it includes."""
    files, contents = [path], []
    for file in files:
        contents.append(read_bytes(file, MAX_BYTES))
        for name in _INCLUDE.findall(contents[-1]) if is_source(path) else ():
            included = (file.parent / name.decode(errors="replace")).resolve()
            if included.is_file() and included not in files:  # the standard headers are the compiler's own
                files.append(included)
    return content_hash(*contents)


def built(path: Path, module: str) -> tuple[Path, dict[str, Any]]:
    """The library and its description. The library is a copy, so the user may rebuild theirs meanwhile."""
    from llvmlite.binding import get_host_cpu_name  # slow to load, and an export may not need it

    name = module.removeprefix("sha256:") + (f"-{get_host_cpu_name()}" if is_source(path) else "")
    folder = _folder()
    library, described = folder / f"{name}.osdi", folder / f"{name}-{LAYOUT}.json"
    try:
        description = json.loads(described.read_bytes())
        if description["library"] == content_hash(library.read_bytes()):
            return library, description
    except (OSError, ValueError, KeyError):
        pass  # not built yet, or damaged
    content = _compile(path) if is_source(path) else read_bytes(path, MAX_BYTES)
    write_atomic(library, content)
    try:
        description = _describe(library, path) | {"library": content_hash(content)}
    except LdmosError:
        library.unlink(missing_ok=True)
        raise
    write_atomic(described, json.dumps(description))
    return library, description


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="ldmos-modules-", ignore_cleanup_errors=True)


def _folder() -> Path:
    from models.compiler.cache import cache_folder  # loads Numba

    folder = cache_folder().resolve() / "modules"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:  # a read-only home costs compile time, not the run
        return Path(_scratch().name)
    return folder


def _compile(source: Path) -> bytes:
    compiler = find_program("openvaf-r", "openvaf")
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch) / "module.osdi"
        done = run_program(
            "OpenVAF", [compiler, source.resolve(), "-o", output], output.parent, COMPILE_SECONDS, source
        )
        if not done.returncode and output.is_file():
            return output.read_bytes()
    if re.search(r"linker not found|linking failed|failed to link", done.stderr):
        raise LdmosError(f"OpenVAF cannot link it:\n{message(done)}", where=source, remedy=LINKER)
    raise InputError(
        f"OpenVAF cannot compile it:\n{message(done)}", where=source, remedy="Mend the Verilog-A."
    )


def _describe(library: Path, source: Path) -> dict[str, Any]:
    packages = Path(__file__).resolve().parents[2]
    words = [sys.executable, "-m", "models.osdi.probe", str(library)]
    done = run_program("the module", words, packages, PROBE_SECONDS, source)
    if done.returncode:
        remedy = "Name a MOS model that OpenVAF built for this computer, or its .va source."
        raise InputError(f"the module cannot be used: {message(done)}", where=source, remedy=remedy)
    description: dict[str, Any] = json.loads(done.stdout.splitlines()[-1])
    return description
