"""The plan: every curve with its hookup, checked, and in the order in which it is taken."""

import hashlib
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from station.measure.methods.contact import Contact
from station.measure.methods.hookup import Hookup
from station.measure.methods.request import Request
from station.measure.planning.limits import needs_interlock
from station.measure.schema.bench import Bench, split_port


@dataclass(frozen=True, eq=False)
class Curve:
    """A request with its place in the plan, from 1. Its device is checked through the hookup `check`, if any.

    Of its `seconds`, those of `approach` go to changing temperature and device, and to corrections.
    """

    number: int
    request: Request
    hookup: Hookup
    check: Hookup | None
    seconds: float = 0.0
    approach: float = 0.0

    @property
    def device(self) -> str:
        return str(self.request.contact)

    @property
    def temp(self) -> float:
        return self.request.temp

    @property
    def test(self) -> str:
        return self.request.test

    @property
    def label(self) -> str:
        return self.request.label

    def __str__(self) -> str:
        return f"{self.device} at {self.temp:g} °C, {self.test}" + (f" ({self.label})" if self.label else "")


class LeftOut(NamedTuple):
    """The curves of one test that the bench cannot take, with the reason for the first."""

    name: str
    curves: int
    why: str

    def __str__(self) -> str:
        return f"{self.name}{f' ({self.curves:,} curves)' * (self.curves > 1)}: {self.why}"


@dataclass(frozen=True)
class Plan:
    """It never changes: `grown` gives a longer one, in which its curves keep their numbers."""

    bench: Bench
    curves: tuple[Curve, ...]
    dummies: Mapping[str, Contact]
    left_out: tuple[LeftOut, ...]
    notes: tuple[str, ...]

    @property
    def seconds(self) -> float:
        """About how long it takes, without the operator."""
        return sum(curve.seconds for curve in self.curves)

    @property
    def points(self) -> int:
        return sum(curve.request.points for curve in self.curves)

    @cached_property
    def instruments(self) -> set[str]:
        """Those that the run cannot do without."""
        hookups = {hookup for curve in self.curves for hookup in (curve.hookup, curve.check) if hookup}
        bench = self.bench
        prober = bench.prober if any(probed(bench, c.request.contact) for c in self.curves) else None
        needed = {name for hookup in hookups for name in hookup.instruments} | {bench.thermostat, prober}
        if bench.matrix:  # no relay may move while a source on the matrix could be live
            wired = {split_port(lead)[0] for lead in bench.matrix.inputs} & bench.instruments.keys()
            needed |= {bench.matrix.switch, *(name for name in wired if bench.spec(name).channels)}
        return set(filter(None, needed))

    @cached_property
    def interlocked(self) -> set[str]:
        """The instruments whose interlock must be closed."""
        needs = (
            needs_interlock(self.bench, c.hookup, bias) for c in self.curves for bias in c.request.biases
        )
        return {split_port(port)[0] for ports in needs for port in ports}

    @property
    def fingerprint(self) -> str:
        """Changes if a curve's number would come to mean something else."""
        text = "\n".join(f"{c} {c.request.points}" for c in self.curves)
        return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]


def probed(bench: Bench, contact: Contact) -> bool:
    """Whether the prober can find a contact by itself."""
    return bool(bench.prober) and (contact.subsite is not None or contact.die is not None)


def landing(bench: Bench, contact: Contact, hookup: Hookup) -> Hashable:
    """The same for all that one touch-down reaches: the matrix tells apart those under a probe card."""
    shared = probed(bench, contact) or (hookup.switched and contact.pins)
    return (contact.die, contact.subsite) if shared else (contact.die, contact.kind, contact.name)
