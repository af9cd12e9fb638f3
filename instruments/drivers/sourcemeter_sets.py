"""How each command set of the SourceMeters finds, steps and switches off its output."""

from typing import NamedTuple

Query = tuple[str, str]  # and the form of its reply


class CommandSet(NamedTuple):
    off: str
    output: Query  # its group matches only if the output is on
    function: Query  # its group is VOLT or CURR
    error: Query  # its groups are the code and the text
    get_level: str
    set_level: str
    greeting: tuple[str, ...] = ()  # stops a sweep and any unasked replies


SCPI = CommandSet(
    off=":OUTP OFF",
    output=(":OUTP?", r"\+?(?:(1)|0)"),
    function=(":SOUR:FUNC?", "(VOLT|CURR)"),
    error=(":SYST:ERR?", r'([+-]?\d+),\s*"(.*)".*'),
    get_level=":SOUR:{function}?",
    set_level=":SOUR:{function} {level}",
)
SCPI2400 = SCPI._replace(set_level=":SOUR:{function} {level};:SOUR:{function}:MODE FIX")
TSP = CommandSet(
    off="smu.source.output = smu.OFF",
    output=("print(smu.source.output)", r"(smu\.ON|1)|smu\.OFF|0"),
    function=("print(smu.source.func)", r"smu\.FUNC_DC_(VOLT|CURR)[A-Z]+"),
    error=("print(eventlog.next(eventlog.SEV_ERROR))", r"(-?\d+)\s+([^\t]*).*"),
    get_level="print(smu.source.level)",
    set_level="smu.source.level = {level}",
    greeting=("trigger.model.abort()", "localnode.prompts = localnode.DISABLE", "localnode.showevents = 0"),
)
