"""A table's families of curves, with a model laid over them for any parameter values."""

from collections.abc import Collection
from functools import cached_property, lru_cache

import numpy as np
from pandas import DataFrame

from extraction.data.polarity import polarity
from extraction.fit import pulsed
from extraction.fit.problem import Problem
from models.base.protocol import Evaluator, Values
from station.charts.chart import Chart
from station.charts.families import families
from station.charts.views import View, chart, views


class Viewer:
    """Only one thread at a time may ask for charts with values: a back end need not be re-entrant."""

    def __init__(self, table: DataFrame, problem: Problem | None = None) -> None:
        self.table, self.problem = table, problem
        self.families = families(table)
        self.polarity = polarity(table)
        self._evaluator = lru_cache(maxsize=16)(self._bind)

    def charts(self, index: int, values: Values | None, only: Collection[View] = ()) -> list[Chart]:
        """The views of one family: those in `only`, if it has any of them."""
        family, answers = self.families[index], None
        shown = [view for view in views(family) if view in only] or views(family)
        if self.problem and values is not None and not family.stress:
            columns = {view.column for view in shown}
            answers = self._evaluator(index)(values, (), sorted(columns)).answers
        return [chart(family, view, self.polarity, answers) for view in shown]

    def holding(self, curves: Collection[str]) -> list[int]:
        """The sweeps of fresh devices that have any of these curves."""
        wanted = set(curves)
        return [index for index, labels in enumerate(self._labels) if labels & wanted]

    @cached_property
    def _labels(self) -> list[set[str]]:
        labels = np.asarray(self.table["curve"], dtype=object)
        return [
            {labels[curve.rows[0]] for curve in family.curves if family.is_fresh_sweep}
            for family in self.families
        ]

    def _bind(self, index: int) -> Evaluator:
        assert self.problem
        return pulsed.bind(self.problem.model, self.problem.data, self.families[index].rows)
