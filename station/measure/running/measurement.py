"""A measurement that has been checked and is ready, and how it is carried out."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial

from instruments.errors import InstrumentError
from models.base.errors import InputError, LdmosError
from station.measure import events
from station.measure.control import Control, stopping_on_signals
from station.measure.hardware.access import Access
from station.measure.hardware.arranger import Arranger
from station.measure.hardware.locks import Recall, holding
from station.measure.hardware.rack import Rack
from station.measure.methods.request import Request
from station.measure.planning.plan import Curve, Plan
from station.measure.planning.planner import grown
from station.measure.running.runner import Runner, Tabulate
from station.measure.running.tabulate import tabulate
from station.measure.running.traffic import traffic_log
from station.measure.supervisor import Supervisor
from station.runs import Run

# The files in a run folder from which a measurement is resumed.
RECIPE, BENCH, CARD, RECORD = "recipe.yaml", "bench.yaml", "simulated.lib", "recorded/table.csv"


@dataclass
class Measurement:
    """`files` and `facts` go into the run folder and its run.json; `model` and `flow` are the recipe's.

    `ask` puts the operator's questions to the listener on a simulated bench too. A sweep is cut into parts of
    at most `part_seconds`, after each of which its points are reported.

    Whenever the plan is worked through, `more` is asked for further curves, with the outputs off, until it
    adds none. They are checked like the first. The run folder does not keep them: to resume, the caller must
    grow the `plan` again by the same batches.
    """

    plan: Plan
    access: Access
    files: Mapping[str, str]
    facts: Mapping[str, object] = field(default_factory=dict)
    model: str | None = None
    flow: str | None = None
    ask: bool = False
    part_seconds: float = 10.0
    tabulate: Tabulate = tabulate
    follower: Callable[[events.Event], None] | None = None
    more: Callable[[Plan], Iterable[Request]] | None = None
    _reserved: bool = False

    @property
    def simulated(self) -> bool:
        return self.access.enact is not None

    @contextmanager
    def reserved(self) -> Iterator[None]:
        """Keep other runs off the bench; raises InputError if one is on it."""
        with ExitStack() as stack:
            if self.access.shared and not self._reserved:
                stack.enter_context(holding(self.access.addresses))
                stack.callback(setattr, self, "_reserved", False)
                self._reserved = True
            yield

    def measure(
        self, run: Run, listener: events.Listener | None = None, control: Control | None = None
    ) -> events.MeasurementFinished:
        """Measure the curves that are not yet in `run`. However it ends, outputs ramp down and go off."""

        def tell(event: events.Event) -> None:
            for hearer in filter(None, (self.follower, listener)):
                hearer(event)

        recalled = Recall(self.access.addresses).received if self.access.shared else lambda: False
        supervisor = Supervisor(tell, control, recalled)
        with stopping_on_signals(supervisor.control, live=self.access.shared), self.reserved():
            self._keep(run)
            supervisor.emit(events.MeasurementStarted(self.plan, frozenset(run.curves()), self.simulated))
            for text in _warnings(self.plan):
                supervisor.note(text, warning=True)
            try:
                finished = self._work(run, supervisor)
            except InstrumentError as error:
                raise LdmosError(error.why, where=error.where, remedy=error.remedy) from error
            supervisor.emit(finished)
            supervisor.check_stop()
        return finished

    def _work(self, run: Run, supervisor: Supervisor) -> events.MeasurementFinished:
        rack = Rack(self.plan.bench, self.access.clock, supervisor)
        with traffic_log(run, self.access.now, supervisor) as log, rack.connected(self.access.reach, log):
            supervisor.check_stop()
            rack.require(self.plan.instruments)
            run.update(instruments={name: found.identity for name, found in rack.instruments.items()})
            arranger = Arranger(self.plan, rack, self.access.enact, ask=self.ask)
            arranger.require_meter_bias()
            rack.once_off = arranger.park
            grow = partial(self._grow, run, arranger)
            return Runner(arranger, run, self.tabulate, self.part_seconds, self.access.now, grow).work()

    def _grow(self, run: Run, arranger: Arranger) -> tuple[Curve, ...]:
        """The curves that `more` adds. If one is refused, the run keeps the plan that it had."""
        if not self.more:
            return ()
        supervisor, before = arranger.rack.supervisor, self.plan
        supervisor.check_stop()
        plan = grown(before, self.more(before))
        if added := plan.curves[len(before.curves) :]:
            arranger.adopt(plan)
        self.plan = plan
        self._record_plan(run)
        if added:
            supervisor.emit(events.PlanGrew(plan, added))
        said = set(_warnings(before))
        for text in _warnings(plan):
            if text not in said:
                supervisor.note(text, warning=True)
        return added

    def _keep(self, run: Run) -> None:
        """Put in the folder what `resume` needs. One that has it already must hold the same plan."""
        if run.curves() and run.record.get("plan") != self.plan.fingerprint:
            why = "the recipe or the bench has changed, so that the curves on disk no longer fit the plan"
            raise InputError(why, where=run.path, remedy="Undo the change, or start a new run.")
        for name, text in self.files.items():
            if not (run.path / name).exists():
                run.write(name, text)
        self._record_plan(run, **self.facts, simulated=self.simulated)

    def _record_plan(self, run: Run, **facts: object) -> None:
        run.update(**facts, plan=self.plan.fingerprint, left_out=list(map(str, self.plan.left_out)))


def _warnings(plan: Plan) -> list[str]:
    return [*(f"Left out: {entry}" for entry in plan.left_out), *plan.notes]
