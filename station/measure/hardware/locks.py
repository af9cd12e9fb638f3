"""One process at a time on an instrument, and a way for `ldmos off` to tell that process to stop."""

import hashlib
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from platformdirs import user_state_path

from models.base.errors import InputError, LdmosError
from station.measure.schema.bench import plain_address
from station.runs import Lock

LOOK = 0.2  # s between looks for a recall


class Busy(InputError):
    """Another process holds an instrument."""


def _paths(addresses: Mapping[str, str]) -> dict[Path, str]:
    """A file for each address, so that two bench files that share an instrument exclude each other."""
    folder = user_state_path("ldmos-station", ensure_exists=True)
    paths = {}
    for name, given in addresses.items():
        digest = hashlib.sha256(plain_address(given).encode()).hexdigest()
        paths[folder / f"{digest[:20]}.lock"] = name
    return paths


@contextmanager
def holding(addresses: Mapping[str, str]) -> Iterator[None]:
    """Raises `Busy`. The operating system frees the locks of a process that is killed."""
    remedy = "Wait for that run to end, or stop it: with Ctrl-C there, or with 'ldmos off'."
    with ExitStack() as stack:
        try:
            for path, name in _paths(addresses).items():
                why = f"another run is using {name}"
                stack.enter_context(Lock(path, Busy(why, where=addresses[name], remedy=remedy)))
                path.with_suffix(".recall").unlink(missing_ok=True)
        except OSError as error:
            why, remedy = f"the bench cannot be locked ({error.strerror})", "Make this place writable."
            raise LdmosError(why, where=error.filename or "", remedy=remedy) from None
        yield


class Recall:
    """A file beside each lock, which asks its holder to stop."""

    def __init__(self, addresses: Mapping[str, str]) -> None:
        self._files = [path.with_suffix(".recall") for path in _paths(addresses)]
        self._next_look = 0.0

    def send(self) -> None:
        for file in self._files:
            file.touch()

    def received(self) -> bool:
        if time.monotonic() < self._next_look:
            return False
        self._next_look = time.monotonic() + LOOK
        return any(file.exists() for file in self._files)
