"""What each step of the flow did, or why it was skipped."""

from markupsafe import Markup

from extraction.result import StepReport
from station.report.html import Section, note, table, tag
from station.report.subject import Subject
from station.wording import error_number, error_text, step_name


def section(subject: Subject) -> Section:
    runs: dict[str, list[StepReport]] = {}
    for step in subject.fit.steps:
        runs.setdefault(step.id, []).append(step)
    ran = [made for passes in runs.values() if (made := [step for step in passes if not step.skipped])]
    parts = [
        note("Errors are on the step's own data: before its first pass, and after its last."),
        table(["Step", "Devices", "Points", "Passes", "Errors"], map(_row, ran), "tnnn-", wide=True),
    ]
    parts += [note(_bows(passes[-1])) for passes in ran if passes[-1].bow_trials]
    skipped = [passes[0] for passes in runs.values() if all(step.skipped for step in passes)]
    if skipped:
        rows = ([step_name(step.id, step.title), step.skipped] for step in skipped)
        parts += [tag("h3", "Skipped"), table(["Step", "Why"], rows, "t-", wide=True)]
    return Section("Flow", parts)


def _bows(step: StepReport) -> str:
    tried = ", ".join(f"{error_text('on', error)} with {weight}" for weight, error in step.bow_trials.items())
    return (
        f"{step_name(step.id, step.title)} held the current straight between the measured sizes with a "
        f"weight of {step.bow_weight:g}. Inner sizes, left out in turn, were off by {tried}."
    )


def _row(passes: list[StepReport]) -> list[str]:
    first, last = passes[0], passes[-1]
    changes = []
    for target, error in last.after.items():
        before = f"{error_number(first.before[target])} → " if target in first.before else ""
        words = tag("span", f"{target} {before}", style_class="soft"), error_text(target, error)
        changes.append(tag("span", *words, style_class="change"))
    numbers = (f"{number:,}" if number else "" for number in (len(last.devices), last.points, len(passes)))
    return [step_name(first.id, first.title), *numbers, Markup(" ").join(changes)]
