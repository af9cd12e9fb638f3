"""The commands of the Keysight B2900 series."""

import contextlib
import copy
import itertools
import re
from collections.abc import Iterator, Sequence

from instruments.simulators.b2900_channel import MOST, OTHER, Settings, Taken, conflict
from instruments.simulators.b2900_engine import NOTHING, Engine
from instruments.simulators.base import Rejected
from instruments.simulators.scpi import boolean, choice, command, quoted, real, whole
from instruments.spec import LINE_PERIOD

FUNCTIONS = ("VOLTage", "CURRent")
SOURCE, SENSE = "[:SOURce[#]]:<VOLTage|CURRent>", ":SENSe[#]:<VOLTage|CURRent>[:DC]"
LEVEL, TRIGGER = f"{SOURCE}[:LEVel][:IMMediate][:AMPLitude]", ":TRIGger[#][:<ACQuire|TRANsient|ALL>]"
SWITCHES = (
    ":OUTPut[#]:<ON|OFF>:AUTO",
    ":OUTPut[#]:<PROTection|HCAPacitance>[:STATe]",
    ":SENSe[#]:<REMote>",
    "[:SOURce[#]]:FUNCtion:TRIGgered:<CONTinuous>",
)
IDLE = {"1": 2 + 16, "2": 128 + 1024}  # bits of the operation register
LONGEST_LIST = 2500
# What its 2400 language has in common with its own, of all that is simulated.
AS_A_2400 = r"\*.*|:SYST:ERR\?|:ABOR|:OUTP1?[ ?].*|:SOUR1?:(FUNC:MODE|VOLT|CURR)[ ?].*"


class B2900(Engine):
    IDENTITY = "Keysight Technologies,{model},0,simulated"

    def power_on(self) -> None:
        self.language = "DEF"  # or "2400"; chosen on the front panel, and kept through *RST
        self.can_group = True  # early firmware cannot
        super().power_on()

    def preset(self) -> None:
        super().preset()
        self.elements = list(Taken._fields)

    def is_abort(self, message: str) -> bool:
        """Its abort takes its turn. A sweep leaves it listening, unless something waits for the end."""
        return False

    def execute(self, message: str) -> None:
        self.keep_watch()
        if self.language == "2400" and not re.fullmatch(AS_A_2400, message.upper()):
            raise Rejected(-113, "Undefined header")
        super().execute(message)

    def _channel(self, name: str) -> Settings:
        if name not in self.channels:
            raise Rejected(-114, "Header suffix out of range")
        return self.channels[name]

    def _listed(self, text: str) -> list[str]:
        names = sorted(set(re.findall(r"\d", text)))
        if not re.fullmatch(r"\(@\d([,:]\d)?\)", text) or not set(names) <= set(self.channels):
            raise Rejected(-224, "Illegal parameter value")
        return names

    @contextlib.contextmanager
    def _changing(self, name: str) -> Iterator[Settings]:
        """A change reaches the output at once, unless it conflicts with the other settings."""
        before = self._channel(name)
        self.channels[name] = changed = copy.copy(before)
        for setting in ("levels", "limits", "source_ranges", "sense_ranges"):
            setattr(changed, setting, dict(getattr(before, setting)))
        try:
            yield changed
            changed.check()
            self.switch(name, name in self.drives)
        except Rejected:
            self.channels[name] = before
            raise

    # The output.

    @command(":OUTPut[#][:STATe]")
    def set_output(self, name: str, state: str) -> None:
        self._channel(name)
        self.switch(name, boolean(state))

    @command(":OUTPut[#][:STATe]?")
    def get_output(self, name: str) -> int:
        self._channel(name)
        return int(name in self.drives)

    @command(":OUTPut[#]:LOW")
    def set_low(self, name: str, state: str) -> None:
        if name in self.drives:
            raise conflict("the output is on")
        self._channel(name).low = choice(state, "FLOat", "GROund")

    @command(":OUTPut[#]:LOW?")
    def get_low(self, name: str) -> str:
        return self._channel(name).low

    @command(*SWITCHES)
    def set_switch(self, name: str, switch: str, state: str) -> None:
        switches = self._channel(name).switches
        (switches.add if boolean(state) else switches.discard)(switch)

    @command(*(f"{header}?" for header in SWITCHES))
    def get_switch(self, name: str, switch: str) -> int:
        return int(switch in self._channel(name).switches)

    @command(":SYSTem:INTerlock:TRIPped?")
    def get_interlock(self) -> int:
        return int(not self.bench.interlock_closed)

    # The source.

    @command("[:SOURce[#]]:FUNCtion:MODE")
    def set_function(self, name: str, function: str) -> None:
        with self._changing(name) as channel:
            channel.function = choice(function, *FUNCTIONS)

    @command("[:SOURce[#]]:FUNCtion:MODE?")
    def get_function(self, name: str) -> str:
        return self._channel(name).function

    @command("[:SOURce[#]]:FUNCtion[:SHAPe]")
    def set_shape(self, name: str, shape: str) -> None:
        with self._changing(name) as channel:
            channel.shape = choice(shape, "DC", "PULSe")

    @command(LEVEL)
    def set_source_level(self, name: str, function: str, text: str) -> None:
        with self._changing(name) as channel:
            channel.levels[function] = _level(function, text)

    @command(f"{LEVEL}?")
    def get_source_level(self, name: str, function: str) -> float:
        return float(self._channel(name).levels[function])

    @command(f"{SOURCE}[:LEVel]:TRIGgered[:AMPLitude]")
    def set_triggered_level(self, name: str, function: str, text: str) -> None:
        self._channel(name).triggered[function] = _level(function, text)

    @command(f"{SOURCE}:MODE")
    def set_mode(self, name: str, function: str, mode: str) -> None:
        self._channel(name).modes[function] = choice(mode, "FIXed", "LIST")

    @command(f"{SOURCE}:RANGe")
    def set_source_range(self, name: str, function: str, text: str) -> None:
        with self._changing(name) as channel:
            channel.source_ranges[function] = channel.range_of(function, real(text))

    @command(f"{SOURCE}:RANGe?")
    def get_source_range(self, name: str, function: str) -> float:
        channel = self._channel(name)
        return channel.source_ranges[function] or channel.range_of(function, channel.levels[function])

    @command(f"{SOURCE}:RANGe:AUTO")
    def set_source_autorange(self, name: str, function: str, state: str) -> None:
        fixed = 0.0 if boolean(state) else self.get_source_range(name, function)
        self._channel(name).source_ranges[function] = fixed

    @command("[:SOURce[#]]:SWEep:RANGing")
    def set_sweep_ranging(self, name: str, ranging: str) -> None:
        """A sweep is simulated on the source's own range."""
        self._channel(name)
        choice(ranging, "FIXed")

    @command("[:SOURce[#]]:LIST:<VOLTage|CURRent>")
    def set_list(self, name: str, function: str, *texts: str) -> None:
        self._channel(name).lists[function] = []
        self.extend_list(name, function, *texts)

    @command("[:SOURce[#]]:LIST:<VOLTage|CURRent>:APPend")
    def extend_list(self, name: str, function: str, *texts: str) -> None:
        levels = self._channel(name).lists[function]
        if not 1 <= len(texts) <= LONGEST_LIST - len(levels):
            raise Rejected(-223, "Too much data")
        levels += [_level(function, text) for text in texts]

    @command("[:SOURce[#]]:PULSe:<DELay|WIDTh>")
    def set_pulse(self, name: str, part: str, text: str) -> None:
        self._channel(name).pulse[part] = real(text, 50e-6 if part == "WIDT" else 0, 1e5)

    @command("[:SOURce[#]]:WAIT[:STATe]")
    def set_source_wait(self, name: str, state: str) -> None:
        self.set_switch(name, "SOUR WAIT", state)

    # The meter.

    @command(f"{SENSE}:PROTection[:LEVel]")
    def set_limit(self, name: str, function: str, text: str) -> None:
        with self._changing(name) as channel:
            channel.limits[function] = real(text, 0.02 if function == "VOLT" else 1e-9, MOST[function])

    @command(f"{SENSE}:PROTection[:LEVel]?")
    def get_limit(self, name: str, function: str) -> float:
        return float(self._channel(name).limits[function])

    @command(f"{SENSE}:PROTection:TRIPped?")
    def get_limited(self, name: str, function: str) -> int:
        applies = function == OTHER[self._channel(name).function] and name in self.drives
        return int(applies and self.solve(stored=False)[name].limited[0])

    @command(f"{SENSE}:RANGe[:UPPer]")
    def set_sense_range(self, name: str, function: str, text: str) -> None:
        with self._changing(name) as channel:
            channel.sense_ranges[function] = channel.range_of(function, real(text))

    @command(f"{SENSE}:RANGe:AUTO")
    def set_sense_autorange(self, name: str, function: str, state: str) -> None:
        channel = self._channel(name)
        channel.sense_ranges[function] = 0.0 if boolean(state) else channel.meter_ranges(function)[-1]

    @command(f"{SENSE}:RANGe:AUTO:LLIMit")
    def set_lowest_range(self, name: str, function: str, text: str) -> None:
        channel = self._channel(name)
        lowest = channel.range_of(function, 0 if text.upper() in ("MIN", "MINIMUM") else real(text))
        if lowest > channel.range_of(function, channel.limits[function]):
            raise conflict("the lowest range is above that of the limit")
        channel.lowest_ranges[function] = lowest

    @command(f"{SENSE}:NPLCycles")
    def set_nplc(self, name: str, function: str, text: str) -> None:
        self._channel(name).aperture = real(text, 4e-4, 100) * LINE_PERIOD  # one for both functions

    @command(f"{SENSE}:APERture")
    def set_aperture(self, name: str, function: str, text: str) -> None:
        self._channel(name).aperture = real(text, 8e-6, 2)

    @command(":SENSe[#]:FUNCtion[:ON]")
    def add_sensed(self, name: str, *functions: str) -> None:
        self._channel(name).sensed |= {choice(quoted(function), *FUNCTIONS) for function in functions}

    @command(":SENSe[#]:FUNCtion:OFF:ALL")
    def clear_sensed(self, name: str) -> None:
        self._channel(name).sensed = set()

    @command(":SENSe[#]:WAIT[:STATe]")
    def set_sense_wait(self, name: str, state: str) -> None:
        self.set_switch(name, "SENS WAIT", state)

    @command(":SENSe[#]:WAIT:AUTO")
    def set_automatic_wait(self, name: str, state: str) -> None:
        self.set_switch(name, "WAIT AUTO", state)

    @command(":SENSe[#]:WAIT:<GAIN|OFFSet>")
    def set_wait(self, name: str, term: str, text: str) -> None:
        self._channel(name).wait[term] = real(text, 0, 100 if term == "GAIN" else 1)

    # Triggers.

    @command(":ARM[#][:ALL][:LAYer]:COUNt")
    def set_arm_count(self, name: str, text: str) -> None:
        self._channel(name).arm_count = whole(text, 1, 1e5)

    @command(":ARM[#][:ALL][:LAYer]:SOURce[:SIGNal]")
    def set_arm_source(self, name: str, source: str) -> None:
        self._channel(name)
        choice(source, "AINT")

    @command(f"{TRIGGER}:COUNt")
    def set_count(self, name: str, side: str, text: str) -> None:
        self._channel(name).counts |= dict.fromkeys(_sides(side), whole(text, 1, 1e5))

    @command(f"{TRIGGER}:DELay")
    def set_delay(self, name: str, side: str, text: str) -> None:
        self._channel(name).delays |= dict.fromkeys(_sides(side), real(text, 0, 1e5))

    @command(f"{TRIGGER}:TIMer")
    def set_timer(self, name: str, side: str, text: str) -> None:
        self._channel(name).timers |= dict.fromkeys(_sides(side), real(text, 2e-5, 1e5))

    @command(f"{TRIGGER}:SOURce[:SIGNal]")
    def set_trigger(self, name: str, side: str, source: str) -> None:
        self._channel(name).triggers |= dict.fromkeys(_sides(side), choice(source, "AINT", "TIMer"))

    @command(":SYSTem:GROup[:DEFine]")
    def set_groups(self, *groups: str) -> None:
        if not self.can_group:
            raise Rejected(-113, "Undefined header")
        self.grouped = any(len(self._listed(group)) > 1 for group in groups)

    @command(":INITiate[:IMMediate][:<ACQuire|ALL>]")
    def start(self, side: str, channels: str = "(@1)") -> None:
        self.initiate(self._listed(channels), steps=side != "ACQ")

    @command(":ABORt[:ALL]")
    def end(self, channels: str = "(@1)") -> None:
        self.stop(self._listed(channels))

    @command(":STATus:OPERation:CONDition?")
    def get_operation(self) -> int:
        busy = self.busy if self.running() else ()
        return sum(IDLE[name] for name in self.channels if name not in busy)

    # Readings.

    @command(":FORMat[:DATA]", ":FORMat:SREGister")
    def set_format(self, form: str) -> None:
        choice(form, "ASCii")

    @command(":FORMat:ELEMents:SENSe")
    def set_elements(self, *elements: str) -> None:
        chosen = {
            choice(element, *FUNCTIONS, "RESistance", "TIME", "STATus", "SOURce") for element in elements
        }
        self.elements = [element for element in Taken._fields if element in chosen]

    @command(":SYSTem:TIME:TIMer:COUNt:RESet:AUTO")
    def set_timer_reset(self, state: str) -> None:
        """Times are simulated from the start of a run."""
        choice(state, "ON", "1")

    @command(":FETCh:ARRay?")
    def fetch(self, channels: str = "(@1)") -> str:
        self.wait_for_run()
        return self._rows(self._listed(channels), self.elements)

    @command(":MEASure?")
    def measure_all(self, channels: str = "(@1)") -> str:
        self.spot(names := self._listed(channels), stored=True)
        return self._rows(names, self.elements)

    @command(":MEASure:<VOLTage|CURRent>[:DC]?")
    def measure(self, function: str, channels: str = "(@1)") -> str:
        names = self._listed(channels)
        self.spot(names, stored=any(self.channels[name].function != function for name in names))
        return self._rows(names, [function])

    def _rows(self, names: Sequence[str], elements: Sequence[str]) -> str:
        """Point by point, and in each the channels in turn; the shorter one is padded."""
        columns = (self.channels[name].readings or [NOTHING] for name in names)
        rows = itertools.chain.from_iterable(itertools.zip_longest(*columns, fillvalue=NOTHING))
        return ",".join(self.text(getattr(row, element)) for row in rows for element in elements)


def _level(function: str, text: str) -> float:
    return real(text, -MOST[function], MOST[function])


def _sides(side: str) -> tuple[str, ...]:
    return (side,) if side in ("ACQ", "TRAN") else ("ACQ", "TRAN")


SIMULATOR = B2900
