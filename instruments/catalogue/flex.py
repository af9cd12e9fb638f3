"""The mainframes that take FLEX commands: the B1500 and 4155 series."""

from collections.abc import Mapping
from dataclasses import replace

from instruments.spec import Channel, Corner, Meter, Span, Spec, area

CMU, SCUU = "B1520A", "N1301A"  # the C-V unit, and the switch that shares two outputs between it and two SMUs
SLOT_LIST = r"[^,;]+,[^,;]+(;[^,;]+,[^,;]+)*"  # the reply to UNT?: a module and its revision for each slot


def _flex(module: str, *corners: tuple[float, float], lowest: float = 1e-12, old: bool = False) -> Channel:
    """An SMU of the B1500 series or, if `old`, of the 4155 series."""
    return Channel(
        module,
        area(*corners),
        area(*corners, width=0.1 if old else 2.0),
        min_width=5e-4,
        width_step=1e-4,
        min_period=5e-3,
        min_rest=4e-3 if old else 1e-2,
        max_period=1.0 if old else 5.0,
        min_current_limit=lowest,
        interlock_volts=40 if old else 42,
    )


_MEDIUM = ((20, 0.1), (40, 0.05), (100, 0.02))
_HIGH = ((20, 1.0), (40, 0.5), (100, 0.125), (200, 0.05))
_B1510 = replace(
    _flex("B1510A", *_HIGH),
    slots=2,
    offsets=((2, 4e-4), (20, 3e-3), (40, 6e-3), (100, 0.015), (200, 0.03)),  # B1500A User's Guide, table 4-7
)
_B1511 = _flex("B1511B", *_MEDIUM)
_B1517 = replace(_flex("B1517A", *_MEDIUM), min_current_range=1e-11)
_B1513 = replace(_flex("B1513C", (1500, 0.008), (3000, 0.004)), slots=2, senses=False)
_B1512 = replace(
    _flex("B1512A", (40, 1.0), lowest=1e-6),
    pulsed=(Corner(40, 1.0, 2.0), Corner(20, 20.0, 1e-3, 0.01)),
    min_width=5e-5,
    width_step=2e-6,
    slots=2,
    min_current_range=1e-5,
)
_SMU4155 = replace(_flex("MPSMU", *_MEDIUM, old=True), senses=False)
_SMU4156 = replace(_flex("HRSMU", *_MEDIUM, old=True), min_current_range=1e-11)
_HPSMU = _flex("HPSMU", *_HIGH, old=True)
_CMU = Meter(
    Span(1e3, 5e6), Span(0.01, 0.25), Span(-25, 25), {"short": 0.005, "medium": 0.02, "long": 0.2}, 1001,
    correction_seconds=25,
)  # fmt: skip


def _b1500(model: str, usual: dict[str, Channel], modules: tuple[Channel, ...], *meters: str) -> Spec:
    return Spec(
        model, f"Keysight {model}", "b1500", model, usual, tuple(str(slot) for slot in range(1, 11)), modules,
        meter_modules=meters, nplc=Span(0.01, 100), max_points=1001, meter=_CMU,
    )  # fmt: skip


def _hp4155(model: str, smu: Channel) -> Spec:
    channels = dict.fromkeys("1234", smu)
    return Spec(
        model, f"Agilent {model}B/C", "agilent4156", f"{model}[BC]", channels, tuple("123456"),
        (smu, _SMU4155, _HPSMU), nplc=Span(0.01, 100), max_points=1001, exchange_seconds=0.01,
    )  # fmt: skip


SPECS = (
    _b1500("B1500A", dict.fromkeys("1234", _B1517), (_B1510, _B1511, _B1517), CMU, f"{CMU}/{SCUU}"),
    _b1500(
        "B1505A", {"1": _B1510, "3": _B1510, "5": _B1512, "7": _B1513}, (_B1510, _B1511, _B1512, _B1513), CMU
    ),
    _hp4155("4155", _SMU4155),
    _hp4155("4156", _SMU4156),
)


def slot_list(reply: str) -> dict[str, str]:
    """The name in each slot that has one, from the reply to UNT?. What is attached follows a slash."""
    names = (entry.partition(",")[0].strip() for entry in reply.split(";"))
    return {str(slot): name for slot, name in enumerate(names, 1) if name != "0"}


def listed_as(spec: Spec, name: str) -> str:
    """The catalogue's name for a module that UNT? names, or nothing. The last letter is only a revision."""
    if name.startswith(CMU[:5]):
        return spec.meter_modules[-1 if SCUU in name else 0]
    return next((module.module for module in spec.modules if module.module[:5] in name), "")


def behind_scuu(names: Mapping[str, str]) -> tuple[str, ...]:
    """The SMUs whose outputs an SCUU shares with the C-V unit: those in the two slots below it."""
    return tuple(str(int(slot) - down) for slot, name in names.items() if SCUU in name for down in (1, 2))


def scuu_refusal(spec: Spec) -> str:
    """Why the SCUU of this mainframe cannot work; nothing if it can, or if there is none."""
    for slot in behind_scuu(spec.meter_slots):
        if spec.channels.get(slot) not in (_B1511, _B1517):
            return f"an SCUU needs a B1511B or a B1517A in each of the two slots below the {CMU}"
    return ""
