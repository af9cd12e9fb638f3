"""What the 4200A's units share: talking to KXCI on Ethernet or GPIB, what is fitted, and the RPMs' paths.

On Ethernet a message ends in NUL, and every command is answered, if only with ACK. On GPIB it is a line, and
only queries are answered.
"""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from instruments.catalogue import find
from instruments.catalogue.keithley4200 import CV_LEADS, rpm_conflict
from instruments.drivers.biasing import BiasingDriver
from instruments.errors import LinkError
from instruments.protocols import BIAS

OPTIONS = r"[\w, -]*(?:SMU(?:PA)?|PMU|CVU|V[SM])\d[\w, -]*"
SYNTAX_ERROR = 2  # of the status byte
FIRST_CLARIUS = (1, 13)  # with the error query and the :PMU: commands
PULSE_PATH, CV_PATH, SMU_PATH = 0, 1, 2  # an RPM's modes; 3 is for C-V on four wires
# The reset zeroes the bias and its offset. Setting a bias, even 0 V, would switch the unit on.
CVU_OFF = (":CVU:RESET", ":CVU:MODE 0", ":CVU:OUTPUT 0")


def short(value: float) -> str:
    """KXCI takes numbers of 12 characters at most."""
    return f"{value + 0.0:.6G}"


class Fitted(NamedTuple):
    smus: dict[str, str]  # channel: module
    amplified: list[str]  # the SMUs with a preamplifier
    pulsers: list[str]
    rpms: list[str]  # the channels of the first pulse unit that have one
    cvu: bool


def fitted(options: str) -> Fitted:
    """From a reply to *OPT?, such as SMU1,HPSMUPA2,PMU1RPM1-2,CVU1."""
    smus = re.findall(r"(HP)?SMU(PA)?(\d)", options)
    pulse_units = re.findall(r"PMU\d+(?:RPM([\d-]+))?", options)
    return Fitted(
        {channel: "4210-SMU" if high_power else "4200-SMU" for high_power, _, channel in smus},
        [channel for _, amplified, channel in smus if amplified],
        [f"pmu{n + 1}" for n in range(2 * len(pulse_units))],
        [f"pmu{n}" for rpms in pulse_units[:1] for n in re.findall(r"\d", rpms)],
        "CVU" in options,
    )


class Kxci(BiasingDriver):
    TERMINATOR = "\0"
    MARKER = "*OPT?", OPTIONS
    KIN = "KI4200"

    def _start(self) -> None:
        super()._start()
        self._fitted = fitted("")
        self._inspected = self._outdated = False
        if self.spec.gpib:
            self.link.end_with_lines()

    def _tell(self, command: str, seconds: float = 0.0) -> None:
        if self.spec.gpib:
            self.write(command)
        else:
            self._match(command, "ACK", seconds)

    def _complete(self, doing: str, seconds: float) -> None:
        """KXCI has no *OPC?, and while it works it may not even take a message. So ask until it answers."""

        def answers() -> bool:
            try:
                self._ask("*IDN?")
            except LinkError:
                return False
            return True

        self._tell(doing, seconds)
        if self.spec.gpib:
            self._poll(answers, f"'{doing}'", seconds)
            self.write("*OPT?")  # the earlier questions may be answered yet
            self._skip_to(OPTIONS)
        self._check(doing)

    def _status_byte(self) -> int:
        """Only on Ethernet."""
        return int(self._match("SP", r"\d+")[0])

    def _next_error(self) -> str:
        version = re.search(r",V(\d+)\.(\d+)", self.identity)
        if version and (int(version[1]), int(version[2])) < FIRST_CLARIUS:
            self._outdate()
        if self._outdated:
            return "KXCI command error" if not self.spec.gpib and self._status_byte() & SYNTAX_ERROR else ""
        reply = self._ask(":ERROR:LAST:GET")
        if reply == "ACK" and not self._inspected:  # as to any command that it does not know
            self._outdate()
            return self._next_error()
        if not reply or reply.startswith("No error"):
            return ""
        if not re.search(r"\(-?\d+\)", reply):
            raise self.link.bad_reply(reply)
        self._tell(":ERROR:LAST:CLEAR")
        return reply

    def _outdate(self) -> None:
        """Its status byte shows an unknown command, but not a refused level or limit: enough only for off."""
        self._outdated = True
        self._surprised(
            "its KXCI has no error query, so a level or a limit that it refused would go unnoticed",
            "Update Clarius to 1.13 or later.",
        )

    def _inspect(self) -> None:
        options = self._match("*OPT?", OPTIONS)[0]
        self._fitted = found = fitted(options)
        self._inspected = True
        for pulser in self.spec.rpm.values():
            if pulser not in found.rpms:
                why = f"{pulser} has no RPM; the instrument has {options}"
                self._surprised(why, "Correct 'rpm' in the bench file, or update the configuration in KCon.")
        modules = found.smus | dict.fromkeys(found.pulsers[:2], "4225-PMU")
        # A 4210-SMU does all that a 4200-SMU does.
        if wrong := [
            f"channel {name} is not a {listed.module}"
            for name, listed in self.spec.channels.items()
            if modules.get(name) not in (listed.module, "4210-SMU")
        ]:
            self._surprised(
                f"{wrong[0]}; the instrument has {options}", "List its modules in the bench file."
            )
            self._adopt(
                replace(self.spec, channels=find(self.spec.model, modules).channels if modules else {})
            )

    # The RPMs.

    def _require_free_rpms(self, *leads: str) -> None:
        """Refuse channels, or leads of the C-V unit, that cannot join those that are on."""
        if self.spec.rpm:
            on = [lead for name in self._on() for lead in (CV_LEADS if name == BIAS else [name])]
            remedy = "Use a channel that is cabled past the RPMs."
            self._refuse(rpm_conflict(self.spec, [*leads, *on]), remedy)

    def _route(self, leads: Collection[str], path: int) -> None:
        """Switch the RPMs that these leads pass, with what feeds them off. A path cannot be asked for."""
        for pulser in [self.spec.rpm[lead] for lead in leads if lead in self.spec.rpm]:
            commands: list[str] = []  # a pulse channel is on only within a sweep
            for lead in [lead for lead, passed in self.spec.rpm.items() if passed == pulser]:
                commands += CVU_OFF * self._fitted.cvu if lead in CV_LEADS else ["US", f"DV{lead}"]
            self._command(*commands)
            self._command(self._path_command(pulser, path))

    def _path_command(self, pulser: str, path: int) -> str:
        return f":PMU:RPM:CONFIGURE PMU1-{pulser.removeprefix('pmu')}, {path}"
