"""Making a bench safe, whatever left it as it is."""

import time
from contextlib import ExitStack
from pathlib import Path

from models.base.errors import LdmosError
from station.measure import events
from station.measure.control import stopping_on_signals
from station.measure.hardware.access import Access, remote_access
from station.measure.hardware.locks import Busy, Recall, holding
from station.measure.hardware.rack import OutputsUnverified, Rack, cause
from station.measure.planning.load import load_bench
from station.measure.supervisor import Supervisor

PATIENCE = 20.0  # s for a run that holds the bench to ramp down and let go


def switch_off(bench: str | Path, listener: events.Listener | None = None) -> None:
    """Ramp down and switch off every instrument; raises `OutputsUnverified` unless all sources confirm it."""
    loaded = load_bench(bench)
    access, supervisor = remote_access(loaded.content, loaded.file.where("instruments")), Supervisor(listener)
    rack = Rack(loaded.content, access.clock, supervisor)
    with ExitStack() as stack:
        try:
            alone = _take_over(stack, access, supervisor)
        except (OSError, LdmosError) as error:  # a full disk must not keep the outputs on
            supervisor.note(f"If a run is using this bench, end it: {error}", warning=True)
            alone = True
        stack.enter_context(stopping_on_signals(supervisor.control, live=True))
        stack.enter_context(rack.connected(access.reach, None))
        if silent := {name: cause(error) for name, error in rack.unreachable.items() if rack.biasing(name)}:
            raise OutputsUnverified(silent)
    if not alone:
        why = "the outputs are off, but the run that holds the bench has not stopped, and may switch them on"
        raise LdmosError(why, remedy="End that process, and run 'ldmos off' again.")


def _take_over(stack: ExitStack, access: Access, supervisor: Supervisor) -> bool:
    """Tell a run that holds the bench to stop, or it would switch the outputs on again. False if it stays."""
    deadline, told = time.monotonic() + PATIENCE, False
    while time.monotonic() < deadline:
        try:
            stack.enter_context(holding(access.addresses))
        except Busy:
            Recall(access.addresses).send()
            if not told:
                supervisor.note("A run is using this bench. Telling it to stop.", warning=True)
            told = True
            time.sleep(0.1)
        else:
            return True
    return False
