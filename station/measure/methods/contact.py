"""What the probes can be on."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple


class Die(NamedTuple):
    wafer: str
    x: int
    y: int


@dataclass(frozen=True)
class Contact:
    """What the probes are on: a device, a dummy, or nothing. With no `die`, the one that the prober is at.

    A device is `stressed` if the recipe stresses it at some time.
    """

    name: str
    sizes: Mapping[str, float] = field(default_factory=dict, hash=False)
    subsite: int | None = None
    pins: Mapping[str, int] = field(default_factory=dict, hash=False)
    die: Die | None = None
    kind: Literal["device", "open", "short", "lifted"] = "device"
    stressed: bool = False

    def __str__(self) -> str:
        name = self.name if self.kind == "device" else f"the {self.name} dummy"
        return f"{name} on die ({self.die.x}, {self.die.y})" if self.die else name


LIFTED = Contact("lifted", kind="lifted")
