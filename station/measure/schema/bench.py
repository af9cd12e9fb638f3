"""The bench file: which instruments there are, and how they can be wired to the device."""

import re
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from extraction.syntax.yamlfile import Number, Refusal, Strict
from instruments import catalogue
from instruments.connection import is_on_a_bus
from instruments.errors import Refused
from instruments.spec import Ability, Channel, Spec
from models.base.errors import suggest
from station.measure.schema.fields import (
    Celsius,
    Description,
    Guided,
    Pins,
    Positive,
    Seconds,
    Several,
    Standard,
    Terminal,
    Text,
    Version,
    in_seconds,
    renamed,
)

VERSION = 2
# What a file of version 1 means by no `modules`, where that is not the catalogue's usual set.
MODULES_OF_VERSION_1 = {"B1505A": {"1": "B1510A", "2": "B1510A", "3": "B1512A", "4": "B1513C"}}
WIDE_MODULES = "Such a module is named by its lower slot. 'ldmos scan' lists what is fitted."
GROUND = "ground"
TEE_HIGH, TEE_LOW = "tee.high", "tee.low"

RESERVED = (GROUND, "tee", "manual")
LONGEST_TIMEOUT = 60  # s
TERMINATIONS = {"LF": "\n", "CR": "\r", "CRLF": "\r\n", "NUL": "\0"}


def split_port(port: str) -> tuple[str, str]:
    """`smu.a` as the instrument and its channel."""
    instrument, _, channel = port.partition(".")
    return instrument, channel


def plain_address(address: str) -> str:
    """One spelling for the ways to write a VISA address."""
    plain = re.sub(r"^([A-Z]+)0?::", r"\1::", address.strip().upper()).removesuffix("::INSTR")
    return plain.removesuffix("::INST0").replace("::LOCALHOST", "::127.0.0.1")


def _respelt(given: object, names: dict[str, str]) -> object:
    """With each instrument's name spelt as in `names`, and its channel in small letters."""
    if isinstance(given, list):
        return [_respelt(item, names) for item in given]
    if isinstance(given, dict):  # the matrix has ports as keys
        keys = (_respelt(key, names) if "." in str(key) or key == "GROUND" else key for key in given)
        return dict(zip(keys, (_respelt(value, names) for value in given.values()), strict=True))
    name, dot, channel = str(given).lower().partition(".")
    return names[name] + dot + channel if isinstance(given, str) and name in names else given


class Entry(Strict):
    """One instrument. `timeout` is for an ordinary reply; sweeps get as long as they need."""

    model: Text
    address: Text = Field(min_length=1)
    modules: dict[Text, Text] = Field(default_factory=dict)
    timeout: Positive = 5.0
    termination: Literal["LF", "CR", "CRLF", "NUL"] | None = None
    baud: Annotated[int, Field(ge=50, le=4_000_000)] | None = None
    rpm: dict[Text, Text] = Field(default_factory=dict)

    @cached_property
    def spec(self) -> Spec:
        return replace(
            catalogue.find(self.model, self.modules), gpib="GPIB" in self.address.upper(), rpm=self.rpm
        )

    @model_validator(mode="after")
    def _known(self) -> Self:
        try:
            catalogue.find(self.model)
        except Refused as error:
            remedy = suggest(self.model.rpartition(" ")[2], catalogue.MODELS)  # without the maker's name
            raise Refusal(error.why, remedy=remedy, at=["model"]) from None
        try:
            catalogue.find(self.model, self.modules)
        except Refused as error:
            raise Refusal(error.why, remedy=error.remedy, at=["modules"]) from None
        if why := catalogue.keithley4200.rpm_refusal(self.spec):
            raise Refusal(why, remedy="Check it against the cables.", at=["rpm"])
        return self

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        if re.fullmatch(r"[\d.]+(:\d+)?", self.address):
            remedy = "Write one such as GPIB0::26::INSTR or TCPIP::HOST::5025::SOCKET."
            raise Refusal(f"'{self.address}' is not a VISA address", remedy=remedy, at=["address"])
        if self.baud and is_on_a_bus(self.address):
            raise Refusal("'baud' is for a serial line", remedy="Remove it.", at=["baud"])
        if self.timeout > LONGEST_TIMEOUT:
            why = f"waiting {self.timeout:g} s for a dead instrument would keep the others on that long"
            remedy = f"Give seconds, at most {LONGEST_TIMEOUT}. Sweeps get their own time."
            raise Refusal(why, remedy=remedy, at=["timeout"])
        return self


class PathRating(Guided):
    """What the cables, tees and probes of one setup tolerate, where that is not the bench's figure."""

    max_volts: Positive | None = None
    max_amps: Positive | None = None


def _sensed(given: object) -> object:
    """`true` is the drain alone: remote sensing on a channel without its sense leads drives it too high."""
    if isinstance(given, bool):
        return ["d"] * given
    return [given] if isinstance(given, str) else given


class DcSetup(PathRating):
    """The channel on each terminal. A `direct` setup is cabled past the matrix.

    `kelvin` are the terminals that have sense leads. Without it, the instruments stay as they are set.
    """

    HINTS = renamed(gate="g", drain="d", source="s", bulk="b", body="b", four_wire="kelvin", sense="kelvin")

    g: Text
    d: Text
    s: Text = GROUND
    b: Text = GROUND
    direct: bool = False
    kelvin: Annotated[list[Terminal] | None, BeforeValidator(_sensed)] = None

    @property
    def ports(self) -> dict[str, str]:
        return {"g": self.g, "d": self.d, "s": self.s, "b": self.b}

    @property
    def kelvin_ports(self) -> tuple[str, ...]:
        return tuple(port for terminal, port in self.ports.items() if terminal in (self.kelvin or ()))


class Tees(PathRating):
    """The channels that feed the bias tees in the meter's two leads."""

    high: Text | None = None
    low: Text | None = None


class CvSetup(Strict):
    """`own_bias` is false for a meter without its bias option. `cable` is the length of its leads (m)."""

    meter: Text
    cable: Annotated[Number, Field(ge=0)] | None = None
    own_bias: bool = True
    tees: Tees = Tees()
    corrections: list[Standard] = Field(default_factory=lambda: list[Standard](("open",)))


class RfSetup(PathRating):
    """Port 1 on the gate and port 2 on the drain, with the channels that feed their bias tees."""

    analyser: Text
    g: Text
    d: Text


class Switching(Strict):
    """The matrix input of each lead, and the output of each terminal unless the device has its own pins."""

    switch: Text
    inputs: dict[Text, Annotated[int, Field(ge=1)]]
    pins: Pins


class Temperature(Strict):
    """`control` is an instrument, or `manual` to ask the operator."""

    control: Text | None = None
    ambient: Celsius = 25.0
    tolerance: Annotated[Number, Field(ge=0.1, le=9.9)] = 0.5
    soak: Annotated[Seconds, Field(le=9999)] = 30.0
    deadline: Annotated[Positive, BeforeValidator(in_seconds)] = 1800.0


class Ramp(Strict):
    """No voltage changes by more than `step` at once, pulses apart; `dwell` seconds follow each step."""

    # Bounded, because nothing can interrupt the way down.
    step: Annotated[Number, Field(ge=0.01)] = 1.0
    dwell: Annotated[Seconds, Field(le=1)] = 0.002


class Served(Strict):
    """Written by `ldmos simulator`: the local port where the simulated operator takes orders."""

    port: int = Field(ge=1, le=65535)
    speed: Annotated[Number, Field(gt=0)] | None = None
    type: Literal["n", "p"] = "n"


class Bench(Strict):
    version: Version
    description: Description = ""
    instruments: dict[Text, Entry] = Field(min_length=1)
    max_volts: Positive
    max_amps: Positive = 1.0
    dc: Several[DcSetup] = Field(default_factory=list)
    cv: CvSetup | None = None
    rf: RfSetup | None = None
    matrix: Switching | None = None
    prober: Text | None = None
    temperature: Temperature = Temperature()
    ramp: Ramp = Ramp()
    visa_library: str = ""
    simulator: Served | None = None

    def spec(self, name: str) -> Spec:
        """The spec of an instrument, or of the one that has this port."""
        return self.instruments[split_port(name)[0]].spec

    def channel(self, port: str) -> Channel | None:
        """The source-measure channel at a port; None for an impedance meter's own bias."""
        return self.spec(port).channels.get(split_port(port)[1])

    def states_sensing(self, port: str) -> bool:
        """Whether the file says if a channel has sense leads."""
        return any(setup.kelvin is not None and port in setup.ports.values() for setup in self.dc)

    @property
    def remarks(self) -> list[str]:
        """What is wrong with a file of version 1, which still runs simulated."""
        return [
            f"The modules of '{name}' fit no real {entry.spec.title}: {why}. {WIDE_MODULES}"
            for name, entry in self.instruments.items()
            if (why := catalogue.overlap(entry.spec))
        ]

    @property
    def thermostat(self) -> str | None:
        """The instrument that sets the temperature."""
        return self.temperature.control if self.temperature.control in self.instruments else None

    @field_validator("instruments")
    @classmethod
    def _fitted(cls, entries: dict[str, Entry], info: ValidationInfo) -> dict[str, Entry]:
        for name, entry in entries.items():
            if info.data.get("version", 1) != 1:
                if why := catalogue.overlap(entry.spec):
                    raise Refusal(why, remedy=WIDE_MODULES, at=[name, "modules"])
            elif not entry.modules and (modules := MODULES_OF_VERSION_1.get(entry.spec.model)):
                entries[name] = Entry.model_validate(entry.model_dump() | {"modules": modules})
        return entries

    @field_validator("dc", "cv", "rf", "matrix", "prober", "temperature", mode="before")
    @classmethod
    def _in_any_case(cls, given: object, info: ValidationInfo) -> object:
        names = (*RESERVED, *info.data.get("instruments", ()))
        return _respelt(given, {name.lower(): name for name in names})

    @model_validator(mode="after")
    def _listed_soundly(self) -> Self:
        addresses: dict[str, str] = {}
        for name, entry in self.instruments.items():
            at = ["instruments", name]
            if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]*", name):
                remedy = "Start with a letter, and use only letters, digits, _ and -."
                raise Refusal(f"'{name}' cannot be an instrument's name", remedy=remedy, at=at)
            if name.lower() in RESERVED:
                raise Refusal(f"'{name}' is a reserved word", remedy="Rename it.", at=at)
            if sum(name.lower() == other.lower() for other in self.instruments) > 1:
                raise Refusal(f"'{name}' differs from another name only in case", remedy="Rename it.", at=at)
            if (other := addresses.setdefault(plain_address(entry.address), name)) != name:
                remedy = "List an instrument once, and use its channels."
                raise Refusal(f"'{other}' has this address too", remedy=remedy, at=at)
            # On a simulated bench nobody is asked to move the probes, and ramps do not wait.
            if self.simulator and not plain_address(entry.address).startswith("TCPIP::127.0.0.1::"):
                remedy = "For real instruments, remove the 'simulator' entry."
                raise Refusal("a simulated bench has addresses on 127.0.0.1 only", remedy=remedy, at=at)
        return self

    @model_validator(mode="after")
    def _wired_soundly(self) -> Self:
        for index, setup in enumerate(self.dc):
            self._require_ports({t: port for t, port in setup.ports.items() if port != GROUND}, "dc", index)
            self._require_sensing(setup, "dc", index, "kelvin")
        if self.cv:
            self._require(self.cv.meter, "impedance", "cv", "meter")
            self._require_cable(self.cv)
            self._require_ports(
                self.cv.tees.model_dump(include={"high", "low"}, exclude_none=True), "cv", "tees"
            )
        if self.rf:
            self._require(self.rf.analyser, "network", "rf", "analyser")
            self._require_ports({"g": self.rf.g, "d": self.rf.d}, "rf")
        if self.prober:
            self._require(self.prober, "prober", "prober")
        if self.temperature.control and self.temperature.control != "manual":
            self._require(self.temperature.control, "temperature", "temperature", "control")
        if self.matrix:
            self._require_matrix(self.matrix)
        return self

    def _ports(self) -> list[str]:
        return [f"{name}.{channel}" for name in self.instruments for channel in self.spec(name).channels]

    def _require(self, name: str, ability: Ability, *at: str) -> None:
        able = [known for known, entry in self.instruments.items() if ability in entry.spec.abilities]
        if name not in able:
            remedy = suggest(name, able) if able else "Add one under 'instruments'."
            raise Refusal(f"'{name}' is not one of the bench's {ability} instruments", remedy=remedy, at=at)

    def _require_ports(self, ports: dict[str, str], *at: str | int) -> None:
        for key, port in ports.items():
            if port not in self._ports():
                remedy = suggest(port, [*self._ports(), GROUND])
                raise Refusal(f"there is no source-measure channel '{port}'", remedy=remedy, at=[*at, key])
            if list(ports.values()).count(port) > 1:
                remedy = "Give each terminal its own channel, or 'ground'."
                raise Refusal(f"'{port}' is used twice", remedy=remedy, at=[*at, key])

    def _require_sensing(self, setup: DcSetup, *at: str | int) -> None:
        for port in setup.kelvin_ports:
            if port == GROUND:
                remedy = "Name the drain: its low sense lead goes to the grounded source."
                raise Refusal("a grounded terminal has no channel to sense it", remedy=remedy, at=at)
            if (channel := self.channel(port)) and not channel.senses:
                raise Refusal(f"the {channel.module} has no sense terminals", remedy="Leave it out.", at=at)
            if self.matrix and not setup.direct and set(setup.ports.values()) <= self.matrix.inputs.keys():
                remedy = "Cable this setup past the matrix, and add 'direct: true'."
                raise Refusal("the matrix routes no sense leads", remedy=remedy, at=at)

    def _require_cable(self, cv: CvSetup) -> None:
        spec = self.spec(cv.meter)
        assert spec.meter
        if cv.cable is not None and cv.cable not in spec.meter.cables:
            lengths = ", ".join(f"{length:g}" for length in spec.meter.cables)
            remedy = f"Give one of {lengths}, in metres and with no unit." if lengths else "Leave it out."
            why = f"the {spec.title} has no setting for a cable of {cv.cable:g} m"
            raise Refusal(why, remedy=remedy, at=["cv", "cable"])

    def _require_matrix(self, matrix: Switching) -> None:
        self._require(matrix.switch, "switch", "matrix", "switch")
        size = self.spec(matrix.switch).matrix
        assert size
        leads = [*self._ports(), GROUND]
        if self.cv:
            leads += [f"{self.cv.meter}.high", f"{self.cv.meter}.low", TEE_HIGH, TEE_LOW]
        for lead in matrix.inputs:
            if lead not in leads:
                at = ["matrix", "inputs", lead]
                raise Refusal(f"there is no lead '{lead}'", remedy=suggest(lead, leads), at=at)
        for key, numbers, most in (
            ("inputs", matrix.inputs, size.inputs),
            ("pins", matrix.pins, size.outputs),
        ):
            if len(set(numbers.values())) < len(numbers) or max(numbers.values(), default=0) > most:
                why = f"the {key} must be different numbers from 1 to {most}"
                raise Refusal(why, remedy="Check them against the cables.", at=["matrix", key])
