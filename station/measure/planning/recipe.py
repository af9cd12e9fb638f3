"""The recipe file, whose tests may have the keys of any method."""

from typing import Literal, Self

from pydantic import Field, model_validator

from extraction.syntax.yamlfile import Refusal, Strict
from models.base.errors import suggest
from station.measure.methods.catalogue import METHODS
from station.measure.methods.request import Method
from station.measure.schema.diemap import DieMap
from station.measure.schema.fields import Celsius, Description, Formula, Several, Standard, Text, Version
from station.measure.schema.parts import Checks, Device, Place, Ratings, Simulation, Sizes, TestKeys

VERSION = 2


class Test(*(method.KEYS for method in METHODS), TestKeys):  # type: ignore[misc]
    @property
    def method(self) -> type[Method]:
        return next(method for method in METHODS if method.claims(self))

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        self.method.check(self)
        if self.swept not in self.given:
            remedy = "Give one a range, as in vg: {from: 0, to: 5, step: 0.1}, and name it with 'sweep: vg'."
            raise Refusal("it is not clear which quantity is swept", remedy=remedy, at=["sweep"])
        return self


class Recipe(Strict):
    version: Version
    description: Description = ""
    model: Text | None = None
    flow: Text | None = None
    simulation: Simulation = Simulation()
    type: Literal["n", "p"] | None = None
    constants: dict[str, Formula] = Field(default_factory=dict)
    ratings: Ratings
    temperatures: Several[Celsius] | None = None
    wafer: DieMap | None = None
    sizes: Sizes = Sizes()
    devices: dict[Text, Device] = Field(min_length=1)
    dummies: dict[Standard, Place] = Field(default_factory=dict)
    checks: Checks = Checks()
    order: Literal["quickest", "written"] = "quickest"
    tests: dict[Text, Test] = Field(min_length=1)

    def devices_of(self, test: Test) -> list[str]:
        """The devices that a test names, itself or through their groups; all of them if it names none."""
        return [
            name
            for name, device in self.devices.items()
            if test.devices is None or {name, *device.groups} & set(test.devices)
        ]

    @model_validator(mode="after")
    def _names_exist(self) -> Self:
        known = {*self.devices, *(group for device in self.devices.values() for group in device.groups)}
        for name, test in self.tests.items():
            for wanted in test.devices or ():
                if wanted not in known:
                    why = f"there is no device or group '{wanted}'"
                    raise Refusal(why, remedy=suggest(wanted, known), at=["tests", name, "devices"])
            readings = [other for other, candidate in self.tests.items() if not candidate.stress]
            for wanted in test.between or ():
                if wanted not in readings:
                    why = (
                        f"'{wanted}' is a stress itself"
                        if wanted in self.tests
                        else f"there is no test '{wanted}'"
                    )
                    raise Refusal(why, remedy=suggest(wanted, readings), at=["tests", name, "between"])
                if unread := set(self.devices_of(test)) - set(self.devices_of(self.tests[wanted])):
                    why, remedy = f"'{wanted}' is not for {min(unread)}", "Add it to that test's 'devices'."
                    raise Refusal(why, remedy=remedy, at=["tests", name, "between"])
            if test.stress and len(set(test.temperatures or self.temperatures or ())) > 1:
                why = "a stress has one temperature, since the device is no longer fresh at the next"
                remedy = "Give this test its own 'temperatures'. For another, write a test on another device."
                raise Refusal(why, remedy=remedy, at=["tests", name])
        return self
