"""What the evaluator needs to know of a loaded module."""

from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from models.base.protocol import Parameter


@dataclass(frozen=True)
class Declared:
    """A parameter as the module knows it."""

    index: int
    spelling: str
    integer: bool
    on_instance: bool


class LoadedModule(Protocol):
    name: str
    source: Path
    library: Path
    parameters: dict[str, Parameter]
    declared: dict[str, Declared]
    accepted: set[int]

    @property
    def ports(self) -> str: ...
