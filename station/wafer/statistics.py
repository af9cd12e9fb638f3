"""The spread of the good dies, and the corners that follow from it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from pandas import DataFrame

from models.base.errors import LdmosError
from models.base.protocol import Array, Values
from models.base.space import Space

CORNERS = {"typical": 0, "slow": 1, "fast": -1}  # slow has the higher |Vth| and Ron
AIMED = ("vth", "ron")
ROUNDS = 12
STEP = 0.1  # sigmas, for slopes. Vth is read from the steepest chord, so it is smooth only piecewise.


@dataclass(frozen=True)
class Corner:
    values: dict[str, float]  # of the process parameters
    figures: dict[str, float]  # simulated
    sigmas: dict[str, float]  # of each figure from the dies' mean, towards greater magnitude
    distance: float  # of the parameters from their mean, in sigmas of their joint distribution


class Statistics:
    """Of the rows of dies.csv that are given. Parameters are normal in the coordinates of `space`."""

    def __init__(self, good: DataFrame, space: Space, figures: list[str]) -> None:
        self.good, self.space, self.figures = good, space, figures
        self.points = np.array([space.point(row) for row in good[space.names].to_dict("records")])
        self.mean = self.points.mean(axis=0)
        self.sigma = self.points.std(axis=0, ddof=1)
        # A parameter that does not vary is correlated with nothing.
        scores = (self.points - self.mean) / np.where(self.sigma > 0, self.sigma, 1.0)
        correlation = scores.T @ scores / (len(good) - 1)
        # The parameters are mean + factor @ z, for independent standard normal z.
        self.factor = self.sigma[:, None] * np.linalg.cholesky(correlation + 1e-12 * np.eye(len(self.mean)))

    def correlations(self) -> DataFrame:
        """Between the figures' magnitudes and the parameters; NaN for one that does not vary."""
        parameters = DataFrame(self.points, columns=self.space.names, index=self.good.index)
        return self.good[self.figures].abs().join(parameters).corr()

    def corner(self, sigmas: float, simulate: Callable[[Values], dict[str, float]]) -> Corner:
        """The likeliest parameters whose simulated Vth and Ron both lie `sigmas` above the measured mean.

        Moving every parameter by its own sigma would overshoot, and would ignore their correlations.
        """
        measured = self.good[self.figures].abs()
        mean, sigma = measured.mean(), np.maximum(measured.std(), 1e-9 * measured.mean())
        aimed = [name for name in AIMED if name in self.figures]

        def at(z: Array) -> Corner:
            values = self.space.values(self.mean + self.factor @ z)
            figures = simulate(values)
            found = {
                name: float((abs(figures[name]) - mean[name]) / sigma[name])
                for name in figures
                if name in mean
            }
            return Corner(values, figures, found, float(np.linalg.norm(z)))

        def misses(z: Array) -> Array:
            found = at(z).sigmas
            return np.array([found.get(name, np.nan) - sigmas for name in aimed])

        z = np.zeros(len(self.mean))
        miss = misses(z)
        if not np.isfinite(miss).all():
            why = "with the dies' mean parameters, the model's curves give no Vth or Ron"
            raise LdmosError(why, remedy="Start from a card that was extracted from one of these dies.")
        for _ in range(ROUNDS):
            slopes = np.array([misses(z + step) - miss for step in STEP * np.eye(len(z))]).T / STEP
            # The cut-off gives up a direction in which the dies hardly vary, rather than go far out in it.
            goal = np.linalg.pinv(np.nan_to_num(slopes), rcond=0.05) @ (np.nan_to_num(slopes) @ z - miss)
            trials = (z + share * (goal - z) for share in (1, 0.5, 0.2))
            better = next(
                (trial for trial in trials if np.linalg.norm(misses(trial)) < np.linalg.norm(miss)), None
            )
            if better is None:
                break
            z, miss = better, misses(better)
            if np.abs(miss).max() < 1e-4:
                break
        return at(z)
