"""A live check from end to end: the bench's lock, the log, the steps and the verdict."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from pathlib import Path

from models.base.errors import LdmosError
from station.measure.control import stopping_on_signals
from station.measure.hardware.access import Access
from station.measure.hardware.locks import holding
from station.measure.live.log import opened
from station.measure.live.steps import Step, Steps
from station.measure.live.tryout import Tryout
from station.measure.planning.plan import Plan
from station.text import count, explain

OPENING = "Trying the instruments at 1 V or less. The probes should be up, or on a resistor."


def check_live(
    plan: Plan, access: Access, texts: Mapping[str, str], path: Path, say: Callable[[str], None]
) -> list[Step]:
    """Raises `LdmosError` if an instrument differs, once all else has been tried and all is off.

    `texts` go into the log, under their titles. `say` gets a line for each step.
    """
    with holding(access.addresses) if access.shared else nullcontext(), opened(path) as log:
        for title, text in texts.items():
            log.section(title, text)
        log.section("Steps and traffic")
        if log.earlier:
            say(f"The earlier {path.name} is kept as {log.earlier}.")
        say(OPENING)
        steps, ending = Steps(log, say), ""
        tryout = Tryout(plan, access, log, steps)
        try:
            with stopping_on_signals(tryout.supervisor.control, live=access.shared):
                tryout.work()
                tryout.supervisor.check_stop()
        except BaseException as error:
            ending = explain(error) if isinstance(error, Exception) else "Interrupted."
            error.add_note(f"What was tried is in {path}.")
            raise
        finally:
            log.section("Results", "\n".join([*steps.lines, "", f"{steps.tally}.", ending]))
    say(f"\n{steps.tally}.")
    if log.failure:
        raise log.failure
    if differing := steps.having("DIFFERS"):
        remedies = [step.remedy for step in differing]
        remedies.append(
            f"If the bench file and the cables are right, please send in {path}: it has all the traffic."
        )
        why = f"the bench differs from what the drivers expect, in {count(len(differing), 'step')}"
        raise LdmosError(why, remedy="\n".join(dict.fromkeys(filter(None, remedies))))
    say(f"All that was tried works as the drivers expect, and all outputs are off. The log is {path}.")
    return steps.done
