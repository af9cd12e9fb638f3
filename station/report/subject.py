"""What a report is about. It holds the model's answers, so that only the bands evaluate a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray
from pandas import DataFrame

from extraction.data.kinds import Kind
from extraction.data.polarity import polarity
from extraction.intervals.extent import Extent
from extraction.intervals.predict import Predictor
from extraction.result import Fit
from models.base.protocol import Array
from station.charts.chart import Chart
from station.charts.families import Family, families
from station.charts.sizes import Sizes, short_size, size_text, sizes_of
from station.charts.views import View, chart


@dataclass(frozen=True)
class Subject:
    name: str
    record: Mapping[str, Any]  # run.json
    table: DataFrame  # a row with a `status` was not fitted
    fit: Fit
    answers: Mapping[str, Array]  # modelled, for each row of the table
    kinds: NDArray[np.object_]  # the `Kind` of each row
    library: str  # model.lib
    findings: Sequence[Mapping[str, Any]] = ()  # of screening: device, kind, message, left_out
    predictor: Predictor | None = None
    affordable_points: int = 1000  # at which to work out intervals; a slow model's flow fits few

    @property
    def extent(self) -> Extent | None:
        return self.predictor.known.extent if self.predictor else None

    @cached_property
    def polarity(self) -> int:
        return polarity(self.table)

    @cached_property
    def all_families(self) -> list[Family]:
        return families(self.table)

    @cached_property
    def families(self) -> list[Family]:
        """The sweeps of fresh devices."""
        return [family for family in self.all_families if family.is_fresh_sweep]

    @cached_property
    def sizes(self) -> dict[str, Sizes]:
        return sizes_of(self.table)

    def kind(self, family: Family) -> Kind:
        return cast(Kind, self.kinds[family.rows[0]])

    def chart(self, family: Family, view: View) -> Chart:
        model = {name: values[family.rows] for name, values in self.answers.items()}
        return chart(family, view, self.polarity, model)

    def device_text(self, device: str) -> str:
        """Its name and size."""
        return ", ".join(filter(None, (device, short_size(self.sizes[device]))))

    def size_text(self, device: str) -> str:
        return size_text(self.sizes[device])
