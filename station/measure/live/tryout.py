"""Trying a plan on its instruments, step by step. A step that fails keeps no other from being tried."""

from dataclasses import replace

from instruments.errors import Refused
from instruments.protocols import BIAS, ON_GRID
from models.base.errors import LdmosError
from station.measure.hardware.access import Access
from station.measure.hardware.arranger import Scene
from station.measure.live import judging
from station.measure.live.checkup import Checkup
from station.measure.live.log import Log
from station.measure.live.steps import Step, Steps
from station.measure.live.trials import Trial, contacts_of, has_compliance, over, reference, trials_of
from station.measure.methods.admittance import AdmittanceMethod
from station.measure.methods.bias import UP
from station.measure.methods.contact import LIFTED
from station.measure.methods.hookup import Hookup
from station.measure.methods.sweep import Readings
from station.measure.methods.two_port import TwoPortMethod
from station.measure.planning.plan import Plan
from station.measure.running.take import take
from station.measure.schema.bench import split_port
from station.text import quantity


class Tryout:
    def __init__(self, plan: Plan, access: Access, log: Log, steps: Steps) -> None:
        self.plan, self.bench, self.access, self.log, self.steps = plan, plan.bench, access, log, steps
        self.trials = trials_of(plan)
        self.checkup = Checkup(plan, access, log, steps)
        self.rack, self.supervisor = self.checkup.rack, self.checkup.supervisor
        self._scouted: set[Hookup] = set()  # those whose load a source with no compliance can drive

    def work(self) -> None:
        """However it ends, the outputs are off, or else it raises `OutputsUnverified`."""
        with self.rack.connected(self.access.reach, self.log.traffic):
            try:
                self.checkup.introduce()
                self.checkup.ask_the_others()
                self.checkup.prepare(self.trials)
                for hookup, trials in self.trials.items():
                    self._try_hookup(hookup, trials)
            finally:
                self.checkup.restore()
        if self.rack.caution:
            self.steps.add(Step("outputs off", "DIFFERS", self.rack.caution))
        else:
            self.steps.add(Step("outputs off", "ok", "ramped down, and verified"))

    def _try_hookup(self, hookup: Hookup, trials: list[Trial]) -> None:
        self.steps.tell(f"{str(hookup)[0].upper()}{str(hookup)[1:]}:")
        self._route(hookup)
        for trial in trials:
            with self.checkup.step(trial.title) as step:
                if self.checkup.can(step, [*hookup.instruments, *(feed.port for feed in hookup.feeds)]):
                    self._try(trial, step)
            self.checkup.power_down()
        if isinstance(trials[0].method, AdmittanceMethod) and hookup is self._last_cv_hookup():
            self._try_corrections(trials[0])

    def _route(self, hookup: Hookup) -> None:
        if not (matrix := self.bench.matrix):
            return
        with self.checkup.step(f"{matrix.switch}, routes") as step:
            if self.checkup.can(step, [matrix.switch], relays=True):
                for contact in contacts_of(self.plan, hookup) if hookup.switched else [LIFTED]:
                    pins = contact.pins or dict[str, int](matrix.pins.items())
                    routes = {(matrix.inputs[lead], pins[t]) for t, lead in hookup.leads if hookup.switched}
                    self.rack.instruments[matrix.switch].route(routes)
                step.text = ", ".join(f"{one} to {other}" for one, other in sorted(routes)) or "all open"

    def _try(self, trial: Trial, step: Step) -> None:
        hookup, calibrated = trial.hookup, False
        is_limited = has_compliance(self.bench, hookup)
        if not (is_limited or trial.scouts or hookup in self._scouted):
            step.end("not tried", f"{hookup.port('d')} has no compliance, and its load may be a short")
            return
        if self.access.enact:
            self.access.enact(Scene(LIFTED, hookup, self.bench.temperature.ambient, None))
        if isinstance(trial.method, AdmittanceMethod):
            trial = self._within_meter(trial)
        elif isinstance(trial.method, TwoPortMethod):
            analyser = self.rack.instruments[hookup.reader]
            if calibrated := analyser.calibrated():
                if not (frequencies := analyser.frequencies()):
                    step.end("not tried", "its sweep would have to change, which may undo its calibration")
                    return
                trial = trial.but(bias=over(trial.bias, frequencies))
        readings = self._take(trial)
        if trial.scouts and not any(readings.status):
            self._scouted.add(hookup)
        beside = reference(trial) if is_limited else None
        faults = [*judging.faults(self.bench, trial, readings, self._take(beside) if beside else None)]
        faults += filter(None, [judging.gain_fault(readings)] if calibrated else [])
        step.text = judging.seen(trial, readings)
        if faults:
            step.end("DIFFERS", faults[0])
        elif readings.raw:
            self._judge_calibration(trial, step, calibrated=calibrated)

    def _judge_calibration(self, trial: Trial, step: Step, *, calibrated: bool) -> None:
        curves = (curve for curve in self.plan.curves if curve.hookup.reader == trial.hookup.reader)
        asked = {frequency for curve in curves for frequency in curve.request.biases[0].frequencies}
        low, *_, high = trial.bias.frequencies * 2
        if not calibrated:
            step.end("note", f"{step.text}. It is not calibrated, and a run needs that")
        elif min(asked) < low * (1 - ON_GRID) or max(asked) > high * (1 + ON_GRID):
            span = f"{quantity(low, 'Hz')} to {quantity(high, 'Hz')}"
            step.end(
                "note", f"{step.text}. The plan goes beyond its sweep of {span}, and maybe its calibration"
            )

    def _within_meter(self, trial: Trial) -> Trial:
        """A meter without its bias option has nothing between 0 and 1.5 V."""
        try:
            for port, terminals in trial.hookup.feeds:
                if split_port(port)[1] == BIAS:
                    self.rack.at(port)[0].check_bias(trial.bias.levels[terminals[-1]])
        except Refused:
            return trial.but(bias=replace(trial.bias, levels=dict.fromkeys(UP, (0.0,) * len(trial.bias))))
        return trial

    def _last_cv_hookup(self) -> Hookup:
        return [
            hookup for hookup, (one, *_) in self.trials.items() if isinstance(one.method, AdmittanceMethod)
        ][-1]

    def _try_corrections(self, trial: Trial) -> None:
        assert self.bench.cv
        assert isinstance(trial.method, AdmittanceMethod)
        name, standards = self.bench.cv.meter, tuple(self.bench.cv.corrections)
        if not standards:
            return
        # A mainframe's C-V unit may refuse a correction that it has not measured.
        if not self.bench.spec(name).channels:
            with self.checkup.step(f"{name}, corrections on and off") as step:
                if self.checkup.can(step, [name]):
                    signal = replace(trial.method.signal, frequency=trial.bias.frequencies[0])
                    self.rack.energise(trial.hookup, 0.0)
                    for corrections in (standards, ()):
                        self.rack.instruments[name].prepare(replace(signal, corrections=corrections))
            self.checkup.power_down()
        title = f"{name}, measuring the {' and '.join(standards)} correction"
        self.steps.add(Step(title, "not tried", "it would overwrite yours"))

    def _take(self, trial: Trial) -> Readings:
        readings = Readings()
        try:
            take(self.rack, trial.request, trial.hookup, trial.bias, report=readings.extend)
        except LdmosError as error:
            # An instrument that was lost earlier fails every power-down, which is no fault of this trial.
            lost = self.checkup.unverified
            if error.where not in lost or lost & set(trial.hookup.instruments):
                raise
        self.log.write(
            f"    readings: {readings.columns if not readings.raw else '...'} {readings.status[:30]}"
        )
        return readings
