"""What can go wrong with an instrument. Each error says which one, why, and what to do."""


class InstrumentError(Exception):
    """The instrument reported a fault, or did not do what it was told."""

    def __init__(self, why: str, *, where: str = "", remedy: str = "") -> None:
        super().__init__(why)
        self.why = why
        self.where = where
        self.remedy = remedy

    def __str__(self) -> str:
        cause = f"{self.where}: {self.why}" if self.where else self.why
        return f"{cause}\n{self.remedy}" if self.remedy else cause


class Refused(InstrumentError):
    """The request is beyond the instrument. Nothing of it was sent."""


class InterlockOpen(InstrumentError):
    """The voltage asked for needs the safety interlock, and it is open."""


class Stranger(InstrumentError):
    """What answers at the address is of another family, and must get none of this one's commands."""


class LinkError(InstrumentError):
    """The conversation broke. The driver gets back in step by itself before its next exchange."""


class TimedOut(LinkError):
    """No reply came in time."""


class BadReply(LinkError):
    """A reply did not have the form that its query calls for."""


class Disconnected(LinkError):
    """The connection could not be made, or was lost."""


class NotOff(InstrumentError):
    """The outputs were told to go off, but that could not be verified. They may be live."""
