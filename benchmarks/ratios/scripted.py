"""Time to the same error: a SciPy script with finite differences through OSDI, against our fitter.

The script gets all that we know but our solver and kernel: the same equations, start values, steps,
residuals, scaling and priors. Both sides run on one core, and stop at the same misfit over all points.
"""

import time
from dataclasses import dataclass
from itertools import takewhile

import numpy as np
import pandas as pd
from scipy.optimize import OptimizeResult, approx_fprime, least_squares

from extraction import events
from extraction.fit.objective import Objective
from extraction.fit.problem import Problem
from extraction.fit.selection import choose, thin
from extraction.fitter import Fitter
from extraction.flow.flow import load_flow
from extraction.flow.start import evaluate
from extraction.flow.steps import Step
from models.base.blas import one_blas_thread
from models.base.protocol import Model, Values
from models.registry import load_model

MARGIN = 1.1  # on our final misfit, so 5 % on the errors
MOST_SECONDS = 240.0
STEP = 1e-5  # spreads

Trail = list[tuple[float, Values]]  # processor time, and the card by then


@dataclass(frozen=True)
class Settings:
    """The script's. On sky130-n16, fewer iterations with more points, or no steps, gained more slowly."""

    step_points: int = 500  # 0 for no steps before the polish
    step_iterations: int = 8
    polish_points: tuple[int, ...] = (3000, 8000, 25000)  # each until it gains no more


def thinned(problem: Problem, step: Step, points: int) -> Objective:
    rows = thin(problem.data, choose(problem.targets, step, problem.figures), points)
    return Objective(problem.model, problem.targets, rows, problem.flow.scales(step))


def our_trail(table: pd.DataFrame) -> Trail:
    trail: Trail = []

    def note(event: events.Event) -> None:
        if isinstance(event, events.StepImproved | events.StepsEnded):
            trail.append((time.process_time() - began, event.values))

    for _ in range(2):  # the first may compile
        trail.clear()
        began = time.process_time()
        Fitter(table, load_model(), load_flow("xia")).run(note)
    return trail


class Script:
    def __init__(self, table: pd.DataFrame, module: Model, judge: Objective, goal: float) -> None:
        self.began, self.judge, self.goal = time.process_time(), judge, goal
        self.problem = Problem(table, module, load_flow("xia"))
        self.values = dict(self.problem.centres)
        self.trail = [(0.0, np.inf)]  # processor time, and the misfit by then

    @property
    def seconds(self) -> float:
        return time.process_time() - self.began

    @property
    def over(self) -> bool:
        return self.trail[-1][1] <= self.goal or self.seconds > MOST_SECONDS

    def run(self, settings: Settings) -> None:
        problem = self.problem
        polish = problem.flow.steps["polish"]
        steps = takewhile(lambda step: step is not polish, problem.flow.steps.values())
        for step in (step for step in steps if not problem.missing(step)):
            started = evaluate(step.start, problem.parameters, problem.figures, self.values)
            problem.centres.update(started)
            self.values |= started
            if settings.step_points and problem.free(step):
                self.fit(step, settings.step_points, settings.step_iterations)
            self.values |= evaluate(step.set, problem.parameters, problem.figures, self.values)
        for points in settings.polish_points:
            if not self.over:
                self.fit(polish, points, 1000)

    def fit(self, step: Step, points: int, iterations: int) -> None:
        problem, effort = self.problem, self.problem.flow.effort(step)
        objective, variables = thinned(problem, step, points), problem.variables(problem.free(step))
        pull = np.sqrt(effort.prior_weight * self.goal)

        def residuals(x: np.ndarray) -> np.ndarray:
            found = objective.weights * objective.residuals(self.values | variables.values(x))
            return np.concatenate([np.nan_to_num(found, nan=1.0), pull * x])

        def slopes(x: np.ndarray) -> np.ndarray:
            """SciPy's own step is too short for a model with an inner solve."""
            return approx_fprime(x, residuals, np.where(x + STEP < variables.high, STEP, -STEP))

        def improved(intermediate_result: OptimizeResult) -> None:
            self.values |= variables.values(intermediate_result.x)
            judging = time.process_time()
            self.trail.append((self.seconds, self.judge.misfit(self.judge.residuals(self.values))))
            self.began += time.process_time() - judging
            if self.over or intermediate_result.nit >= iterations:
                raise StopIteration

        inside = np.clip(variables.of(self.values), variables.low + 1e-3, variables.high - 1e-3)
        bounds = (variables.low, variables.high)
        least_squares(residuals, inside, slopes, bounds, ftol=0.001, callback=improved)


def ratios(table: pd.DataFrame, module: Model, settings: Settings = Settings()) -> dict[str, float]:
    problem = Problem(table, load_model(), load_flow("xia"))
    judge = thinned(problem, problem.flow.steps["polish"], len(table))
    ours = [(seconds, judge.misfit(judge.residuals(values))) for seconds, values in our_trail(table)]
    script = Script(table, module, judge, MARGIN * ours[-1][1])
    with one_blas_thread():
        script.run(settings)
    # If the script falls short, both are timed to about the best that it reached.
    level = max(script.goal, 1.02 * min(misfit for _, misfit in script.trail))
    seconds, theirs = (next(t for t, misfit in trail if misfit <= level) for trail in (ours, script.trail))
    print(
        f"to a misfit of {level:.3g} (ours ends at {ours[-1][1]:.3g}): {seconds:.1f} s against {theirs:.0f} s"
    )
    return {"fit_vs_scripted": theirs / seconds}
