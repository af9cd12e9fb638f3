"""One data set, one model and one flow: what each step fits, and the fit of a single step."""

from collections.abc import Callable, Sequence

import pandas as pd

from extraction.data.dataset import Dataset
from extraction.data.kinds import Kind
from extraction.data.targets import Targets
from extraction.data.vocabulary import NUISANCES, some
from extraction.direct.flow_figures import figures
from extraction.fit import pulsed, sag
from extraction.fit.bows import Bows
from extraction.fit.objective import Objective
from extraction.fit.selection import NoData, Selection, choose, thin
from extraction.fit.solver import Point, descend
from extraction.fit.variables import Variables
from extraction.flow.flow import Flow, holds
from extraction.flow.start import start_values
from extraction.flow.steps import Effort, Step
from extraction.result import StepReport
from models.base.card import Card
from models.base.errors import InputError
from models.base.protocol import Model, Values

FEWEST_POINTS = 10
WHAT_TO_MEASURE = (
    "Measure at least Id-Vg at Vds = 0.1 V from off to fully on, and Id-Vd at several gate voltages."
)


class Problem:
    """`centres` holds the start values, about which the priors lie; a step's `start` moves them."""

    def __init__(self, table: pd.DataFrame, model: Model, flow: Flow, start: Card | None = None) -> None:
        parameters = flow.parameters(model)
        self.model, self.start = model, start
        self.targets = usable_targets(table, flow)
        self.data = self.targets.data
        self.parameters = parameters | pulsed.nuisances(self.data)
        self.figures = figures(self.targets)
        self.flow = flow.knowing(parameters).suited_to(self.figures)
        self.centres = start_values(model, flow, parameters, self.figures, start)
        self._selections: dict[str, Selection | str] = {}
        self._objectives: dict[str, Objective] = {}

    def card(self, values: Values) -> Card:
        """The values that have been set, in the model's order."""
        of_model = {name: float(values[name]) for name in self.model.parameters if name in values}
        return Card(self.model.name, of_model)

    def missing(self, step: Step) -> str:
        """Why the step cannot run, or nothing if it can."""
        selection = self._selection(step)
        return selection if isinstance(selection, str) else ""

    def require_data(self) -> None:
        """Refuses data that lack what a `required` step needs, and names the files that should hold it."""
        for step in self.flow.steps.values():
            needed = (
                step.required and step.id not in self.flow.spec.skip and holds(step.required, self.figures)
            )
            if needed and (missing := self.missing(step)):
                table = self.data.table[self.data.of_kind(step.kinds)]
                files = [name for name in table.get("file", table["device"]).unique() if name]
                where = some(files, 3)
                why = f"step {step.id} needs {step.needs}, which the data lack" if step.needs else missing
                remedy = (
                    "Measure that too, and check the biases that are stated for these files. To do without, "
                    f"give --flow a file with 'extends: {self.flow.name}' and 'skip: [{step.id}]'."
                )
                raise InputError(why, where=where, remedy=remedy)

    def free(self, step: Step) -> list[str]:
        """The parameters that the step fits, given what the data hold."""
        fitted: dict[str, None] = {}
        for earlier in self.flow.steps.values():
            if earlier.id == step.id:
                break
            if not self.missing(earlier):
                fitted |= dict.fromkeys(self.flow.free(earlier.parameters, self.figures, fitted))
        names = self.flow.free(step.parameters, self.figures, fitted)
        needs = dict.fromkeys(NUISANCES, Kind.IDVD_PULSE.figure) | {sag.RESISTANCE: "has_sag"}
        return [name for name in names if name not in needs or self.figures[needs[name]]]

    def objective(self, step: Step) -> Objective:
        """Kept from pass to pass, so that the model starts from its last solution."""
        if step.id not in self._objectives:
            selection = self._selection(step)
            if isinstance(selection, str):
                raise InputError(f"step {step.id} cannot run: {selection}", remedy="Measure that first.")
            self._objectives[step.id] = Objective(self.model, self.targets, selection, self.flow.scales(step))
        return self._objectives[step.id]

    def thinned(self, step: Step, most: int) -> Objective:
        """The step's objective on at most about this many points."""
        rows = choose(self.targets, step, self.figures)
        selection = thin(self.data, rows, min(self.flow.effort(step).points, most))
        return Objective(self.model, self.targets, selection, self.flow.scales(step))

    def variables(self, names: Sequence[str]) -> Variables:
        return Variables(names, self.parameters, self.centres)

    def _selection(self, step: Step) -> Selection | str:
        if step.id not in self._selections:
            try:
                if step.id in self.flow.spec.skip:
                    raise NoData("the flow skips it")
                if not holds(step.when, self.figures):
                    raise NoData(f"needs {step.needs or step.when}")
                rows = choose(self.targets, step, self.figures)
                self._selections[step.id] = thin(self.data, rows, self.flow.effort(step).points)
            except NoData as missing:
                self._selections[step.id] = str(missing)
        return self._selections[step.id]


def usable_targets(table: pd.DataFrame, flow: Flow) -> Targets:
    """Refuses a table with next to nothing to fit, or that no transistor could give."""
    if table.empty:
        raise InputError("there are no measured points to fit", remedy=WHAT_TO_MEASURE)
    targets = Targets(Dataset(table, flow.spec.floors))
    if (count := int(targets.scored.sum())) < FEWEST_POINTS:
        why = f"too little data: only {count} of the {len(table)} points are valid and above the noise"
        remedy = f"Check the contact, and that the gate passes the threshold. {WHAT_TO_MEASURE}"
        flags = table["status"][table["status"] != ""]
        if len(flags) > len(table) / 2:
            why = f"too little data: {len(flags)} of the {len(table)} points are flagged ({flags.mode()[0]})"
            remedy = "Flagged points are never fitted. Measure again within the instruments' limits."
        raise InputError(why, remedy=remedy)
    data, on = targets.data, targets.masks["on"]
    if (empty := on & ((data.size("w") <= 0) | (data.length <= 0))).any():
        where = data.devices_in(empty)[0]
        raise InputError(
            "w and l must be above 0", where=where, remedy="State the sizes, or leave them empty."
        )
    if (on & (data.polarity * data.measured["id"] * data.vds < 0)).sum() > on.sum() / 2:
        remedy = (
            "Give currents into the terminals and voltages with their true signs; p-type has both negative. "
            "If source and bulk were not at 0 V, state vs and vb."
        )
        raise InputError("the drain current flows against the drain voltage", remedy=remedy)
    return targets


def fit_step(
    step: Step,
    objective: Objective,
    variables: Variables,
    values: Values,
    effort: Effort,
    improved: Callable[[int, Point], None] = lambda iteration, point: None,
    bows: Bows | None = None,
    bow_weight: float = 0.0,
) -> StepReport:
    points = descend(objective, variables, values, effort, bows, bow_weight)
    first = last = next(points)
    iteration = 0
    for iteration, last in enumerate(points, 1):
        improved(iteration, last)
    return StepReport(
        step.id,
        step.title,
        devices=objective.data.devices_in(objective.rows),
        points=len(objective.rows),
        iterations=iteration,
        before=objective.errors(first.residuals),
        after=objective.errors(last.residuals),
        misfit=objective.misfit(last.residuals),
        values={name: last.values[name] for name in variables.names},
        bow_weight=bow_weight,
    )
