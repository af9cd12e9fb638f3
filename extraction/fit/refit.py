"""A small fit that is prepared once and repeated on many tables, such as the dies of a wafer."""

from collections.abc import Sequence

import pandas as pd

from extraction.data.targets import Targets
from extraction.fit.objective import Objective
from extraction.fit.problem import fit_step, usable_targets
from extraction.fit.selection import thin
from extraction.fit.variables import Variables
from extraction.flow.flow import Flow, require_fittable
from extraction.flow.steps import Step
from extraction.result import StepReport
from models.base.blas import one_blas_thread
from models.base.card import Card
from models.base.errors import InputError
from models.base.protocol import Model


class Refit:
    """Fits the parameters in `names` from `card`, with the flow's scales, floors, bounds and priors."""

    def __init__(
        self,
        model: Model,
        flow: Flow,
        card: Card,
        names: Sequence[str],
        targets: Sequence[str] = ("on", "low", "cap"),
    ) -> None:
        parameters = flow.parameters(model)
        if not names:
            raise InputError("there is no parameter to refit", remedy="Name at least one.")
        require_fittable(names, parameters)
        self._model, self._flow, self._values = model, flow, card.values
        self._variables = Variables(list(dict.fromkeys(names)), parameters, card.values)
        # Hardly any prior: it would pull every die towards the card, and so narrow their spread.
        given = {"parameters": names, "targets": targets, "prior_weight": 1e-6, "tolerance": 1e-3}
        self._step = Step.model_validate({"id": "refit", **given})
        self._effort = flow.effort(self._step)

    def __call__(self, table: pd.DataFrame) -> StepReport:
        """The same table always gives the same result. Raises `LdmosError` if it has too little to fit."""
        return self.fit(self.targets(table))

    def targets(self, table: pd.DataFrame) -> Targets:
        """The table made ready for `fit`, for a caller that reads more from it."""
        return usable_targets(table, self._flow)

    def fit(self, targets: Targets) -> StepReport:
        scales = self._flow.scales(self._step)
        if not any(rows.any() for rows in targets.counted(scales).values()):
            raise InputError(f"the data have no points for {', '.join(scales)}", remedy="Measure Id-Vg.")
        selection = thin(targets.data, targets.used(scales), self._effort.points)
        objective = Objective(self._model, targets, selection, scales)
        with one_blas_thread():
            return fit_step(self._step, objective, self._variables, self._values, self._effort)
