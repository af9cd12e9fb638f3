"""The other command sets of a 2450: the 2400's, and as much of TSP as switches its source."""

from instruments.simulators import lua
from instruments.simulators.base import Rejected
from instruments.simulators.keithley2400 import Keithley2400
from instruments.simulators.scpi import command
from instruments.simulators.sourcemeter import CHANNEL, SourceMeter

CONSTANTS = ("smu.ON", "smu.OFF", "smu.FUNC_DC_VOLTAGE", "smu.FUNC_DC_CURRENT")
NUMBERS = {"localnode.DISABLE": 0.0, "localnode.ENABLE": 1.0, "eventlog.SEV_ERROR": 1.0}


class Emulation(Keithley2400):
    """The 2400's commands, acting on the state of another instrument."""

    language: str

    def __init__(self, host: SourceMeter) -> None:
        self.__dict__ = host.__dict__

    @command("*LANG?")
    def get_language(self) -> str:
        return self.language


class Tsp:
    def __init__(self, host: SourceMeter) -> None:
        self.host = host
        self.prompts = False

    def execute(self, line: str) -> None:
        try:
            for statement in [] if line == "abort" else lua.parse(line):  # that ends a script, not a sweep
                if isinstance(statement, lua.Assignment):
                    self._assign(statement.name, self._value(statement.value))
                else:
                    self._value(statement)
        finally:
            if self.prompts:
                self.host.answer("TSP>")

    def _assign(self, name: str, value: str | float | None) -> None:
        match name, value:
            case "smu.source.output", "smu.ON" | "smu.OFF":
                self.host.switch(value == "smu.ON")
            case "smu.source.func", "smu.FUNC_DC_VOLTAGE" | "smu.FUNC_DC_CURRENT":
                self.host.set_function(str(value).removeprefix("smu.FUNC_DC_"))
            case "smu.source.level", float():
                self.host.set_source_level(self.host.function, repr(value))
            case "localnode.prompts", float():
                self.prompts = bool(value)
            case "localnode.showevents", 0:
                pass
            case _:
                raise Rejected(-286, f"TSP Runtime error: cannot set {name}")

    def _value(self, expression: lua.Expression) -> str | float | None:
        host = self.host
        match expression:
            case float():
                return expression
            case "smu.source.output":
                return "smu.ON" if CHANNEL in host.drives else "smu.OFF"
            case "smu.source.func":
                return "smu.FUNC_DC_VOLTAGE" if host.function == "VOLT" else "smu.FUNC_DC_CURRENT"
            case "smu.source.level":
                return host.levels[host.function]
            case str():
                return expression if expression in CONSTANTS else NUMBERS.get(expression)
            case lua.Call("print", arguments):
                host.answer("\t".join(_printed(self._value(argument)) for argument in arguments))
            case lua.Call("trigger.model.abort", []):
                host.stop()
            case lua.Call("eventlog.next", _):
                error = host.errors.pop(0) if host.errors else Rejected(0, "No error")
                return f"{error.code}\t{error.text}\t{int(bool(error.code))}\t0\t0\t0"
            case _:
                raise Rejected(-286, "TSP Runtime error: attempt to call a nil value")
        return None


def _printed(value: str | float | None) -> str:
    return f"{value:.14g}" if isinstance(value, float) else value or "nil"
