"""What the data could not determine, and the measurement that would."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np

from extraction.data.kinds import CV, FLOW_CHOICES, PRESENCE
from extraction.data.stress import stress_note
from extraction.data.vocabulary import ROLES, listed
from extraction.direct.flow_figures import resistive
from extraction.fit import sag
from extraction.fit.problem import Problem
from extraction.flow.flow import holds
from extraction.flow.steps import Group, Step
from extraction.result import Gap, ParameterReport
from extraction.screening.findings import shown
from extraction.syntax.expression import Expression
from models.base.protocol import Values

Cause = tuple[str, str]  # what the data lack, and what to measure

# For each figure that a flow may ask about, the cause if it falls short. The weightiest come first.
NEEDS: dict[str, Cause] = {
    "has_cv": ("no C-V against Vg", "Cgg, Cgs and Cgd against Vg"),
    "temperatures": ("too few temperatures", "Id-Vg and Id-Vd at more temperatures, cold and hot"),
    "vds_max": ("too low a Vds", "Id-Vd up to the rated drain voltage"),
    "has_avalanche": ("no avalanche current", "Id and Ib up to the rated drain voltage"),
    "lengths": ("too few channel lengths", "devices of more channel lengths, spaced evenly in 1/L"),
    "widths": ("too few widths", "devices of more widths, spaced evenly in 1/W"),
    "sizes": ("too few sizes", "all four corners: wide and narrow, each long and short"),
    "has_body_bias": ("no body bias", "Id-Vg at several Vbs, on a device with its own bulk contact"),
    "has_ib": ("no avalanche current in Ib", "Ib at high Vds, on a device with its own bulk contact"),
    **{name: (f"no {it.wording}", it.wording) for name, it in PRESENCE.items() if name != "has_cv"},
    "has_third_quadrant": ("no third quadrant", "Id-Vd at negative Vds, with the gate off and on"),
    "drift_lengths": ("too few drift lengths", "the wide, short device at another drift length"),
    "cv_lengths": ("C-V at too few lengths", "C-V on a long and a short structure"),
    "cv_widths": ("C-V at too few widths", "C-V on a wide and a narrow structure"),
}
# What cannot be asked of a packaged part
ON_A_CHIP = {
    "lengths",
    "widths",
    "sizes",
    "drift_lengths",
    "cv_lengths",
    "cv_widths",
    "has_body_bias",
    "has_ib",
}


def gaps(problem: Problem, reports: Mapping[str, ParameterReport], values: Values) -> tuple[Gap, ...]:
    """Unstated sizes, unmeasured biases, missing curves and weak parameters, each listed once."""
    return (
        *_unstated_sizes(problem),
        *_unmeasured_regions(problem),
        *_ageing(problem),
        *_sag(problem, values),
        *_missing(problem, reports),
        *_weak(problem, reports),
    )


def _unstated_sizes(problem: Problem) -> Iterator[Gap]:
    used = [name for name in ("w", "l", "ldrift") if name in problem.centres]
    if names := tuple(name for name in used if np.isnan(problem.data.size(name)[problem.data.valid]).all()):
        taken = ", ".join(f"{name} = {shown(problem.centres[name], 'm')}" for name in names)
        what = (
            f"The data do not state every size, so these are nominal: {taken}. The card holds for them alone."
        )
        yield Gap(what, "If there is a layout, take the sizes from it, and give them in devices.csv.", names)


def _unmeasured_regions(problem: Problem) -> Iterator[Gap]:
    data, masks, figures = problem.data, problem.targets.masks, problem.figures
    on = masks["on"]
    if problem.start or not on.any():
        return
    if not masks["low"].any():
        what = "No curve shows the device turning on, so the card is not checked near and below threshold."
        yield Gap(what, "Measure Id-Vg at Vds = 0.1 V from off to fully on.")
    # A channel saturates at no more than its overdrive, and is a resistor well below it.
    overdrive = data.vgs - figures.get("vth_short", 0.0)
    if not (on & (data.vds > min(0.5 * overdrive[on].max(), 0.9))).any():
        what = "There is no current in saturation, so the card holds only at low Vds."
        yield Gap(what, "Measure Id-Vd at several gate voltages, up to the rated drain voltage.")
    linear = resistive(problem.targets, figures.get("vth_short", 0.0))
    if linear.any() and (missed := np.setdiff1d(data.temperature[on], data.temperature[linear])).size:
        temps = listed([f"{temp:.3g}" for temp in missed])
        what = f"There is no current at low Vds at {temps} °C, so the on-resistance there is not checked."
        yield Gap(what, "Measure Id-Vd at those temperatures too.")
    if not linear.any():
        yield Gap(
            "There is no current at low Vds, so the on-resistance is a guess.",
            "Measure Id-Vg at Vds = 0.1 V.",
        )

    if data.gate_swept[on].all() and np.ptp(data.vds[on]) > 1:
        what = "There are only transfer curves, so the knee between their drain voltages is a guess."
        yield Gap(what, "Measure Id-Vd at several gate voltages.")
    if figures["nominal_sizes"] and masks["qg"].any() and not masks["cap"].any():
        what = "Only the gate charge tells of the capacitances, so Cds, Coss and Eoss are a guess."
        yield Gap(what, "Measure Ciss, Coss and Crss up to the rated drain voltage.")
    elif figures["nominal_sizes"] and not masks["cap"].any():
        what = "No capacitance was measured, so the card's are a guess and it is not fit for switching."
        yield Gap(what, "Measure Ciss, Coss and Crss up to the rated drain voltage.")


def _ageing(problem: Problem) -> Iterator[Gap]:
    if note := stress_note(problem.data.table):
        yield Gap(f"{note}.", "For a card of the aged device, give its rows alone, with --set stress_time=0.")


def _sag(problem: Problem, values: Values) -> Iterator[Gap]:
    if resistance := values.get(sag.RESISTANCE):
        what = f"The pulsed Id-Vg fits with {resistance:.3g} Ω in series, which the card leaves out."
        yield Gap(what, "Measure it with Vds read back at the device.")
    elif problem.data.unsensed[problem.targets.masks["on"]].any() and not problem.figures["has_sag"]:
        what = (
            "Vds of the pulsed Id-Vg was not read back, so any resistance in the pulser is now in the card."
        )
        yield Gap(what, "Measure Id-Vd up to that Vds, or read Vds back at the device.")


def _missing(problem: Problem, reports: Mapping[str, ParameterReport]) -> Iterator[Gap]:
    """The parameters that no step fitted for lack of data, by the first lack found."""
    flow, figures = problem.flow, problem.figures
    left = {name for name, report in reports.items() if report.state == "set"}
    found: dict[tuple[str, ...], list[str]] = {}

    def note(needs: tuple[str, ...], entries: Sequence[str | Group]) -> None:
        if needs and (names := [name for name in flow.free(entries, None, ()) if name in left]):
            found.setdefault(needs, []).extend(names)
            left.difference_update(names)

    def look_into(entries: Sequence[str | Group]) -> None:
        for entry in entries:
            if isinstance(entry, str):
                look_into(flow.spec.lists.get(entry, ()))
            elif holds(entry.when, figures):
                look_into(entry.free)
            else:
                note(_needs(entry.when, figures), entry.free)

    for step in flow.steps.values():
        if step.id in flow.spec.skip:
            continue
        if not problem.missing(step):
            look_into(step.parameters)
        elif step.when and not holds(step.when, figures):
            note(_needs(step.when, figures), step.parameters)
        elif not any(figures[kind.figure] for kind in step.kinds):
            kind = step.kinds[0]
            note(("has_cv" if kind in CV and not figures["has_cv"] else kind.figure,), step.parameters)
    for needs in sorted(found, key=lambda needs: (len(needs), list(NEEDS).index(needs[0]))):
        if figures["nominal_sizes"] and ON_A_CHIP & set(needs):
            continue
        lacks, measures = zip(*map(NEEDS.__getitem__, needs), strict=True)
        yield Gap(
            f"The data have {listed(lacks)}.", f"Measure {'; and '.join(measures)}.", tuple(found[needs])
        )


def _weak(problem: Problem, reports: Mapping[str, ParameterReport]) -> Iterator[Gap]:
    """The parameters that were fitted but are held by their priors, under the first step that freed them."""
    for step in problem.flow.steps.values():
        names = [
            name
            for name, report in reports.items()
            if report.state == "prior" and report.steps[:1] == (step.id,)
        ]
        if names:
            what = "one parameter is" if len(names) == 1 else f"{len(names)} parameters are"
            title = step.title or f"Step {step.id}"
            yield Gap(
                f"{title}: {what} only weakly determined.", f"Measure {_more(step, problem)}.", tuple(names)
            )


def _needs(condition: Expression, figures: Mapping[str, float]) -> tuple[str, ...]:
    """The figures that must grow for `condition` to hold; none if it only picks between two ways."""
    lacking = [name for name in NEEDS if name in condition.names]
    lacking = [name for name in lacking if not (name.startswith("has_") and figures[name])]
    for names in (names for count in range(len(lacking)) for names in combinations(lacking, count + 1)):
        if holds(condition, {**figures, **dict.fromkeys(names, 1e3)}):
            return tuple(names)
    return ()


def _more(step: Step, problem: Problem) -> str:
    curves = listed([FLOW_CHOICES[name].wording for name in step.data])
    if problem.figures["nominal_sizes"]:
        return f"{curves} over a wider range"
    if "all" in step.devices:
        return f"{curves} on more sizes, and over a wider range"
    return f"{curves} over a wider range, on {listed([ROLES[role] for role in step.devices])}"
