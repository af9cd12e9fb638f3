"""The supported models. docs/instruments.md says which figures were confirmed, and against what."""

import re
from collections.abc import Mapping
from dataclasses import replace

from instruments.errors import Refused
from instruments.spec import Analyser, Channel, Corner, Matrix, Meter, Span, Spec


def _area(
    *corners: tuple[float, float], width: float = float("inf"), duty: float = 1.0
) -> tuple[Corner, ...]:
    return tuple(Corner(volts, amps, width, duty) for volts, amps in corners)


def _sourcemeter(model: str, family: str, top: tuple[float, float], interlock: float) -> Spec:
    corners = [(21, 1.05), (210, 0.105), top] if model == "2470" else [(21, 1.05), top]
    channel = Channel(model, _area(*corners), interlock_volts=interlock)
    identity = "240[01]" if model == "2400" else model
    points = 2500 if family == "keithley2400" else 2000  # the 2450's list also has to hold two ramps
    return Spec(model, f"Keithley {model}", family, f"MODEL {identity}", {"a": channel}, max_points=points)


def _tsp(model: str, names: str, dc: tuple[Corner, ...], extra: tuple[Corner, ...], interlock: float) -> Spec:
    lowest = 1e-10 if model.startswith("263") else 1e-9 if model == "2657A" else 1e-8
    channel = Channel(
        model,
        dc,
        dc + extra,
        min_width=1e-3 if model == "2657A" else 2e-4,
        min_rest=5e-4,
        pulsed_together=len(names),
        min_current_limit=lowest,
        interlock_volts=interlock,
    )
    channels = dict.fromkeys(names, channel)
    return Spec(
        model, f"Keithley {model}", "keithley2600", f"Model {model}", channels, nplc=Span(0.001, 25),
        exchange_seconds=0.001, point_seconds=0.001,
    )  # fmt: skip


def _flex(module: str, *corners: tuple[float, float], lowest: float = 1e-12, old: bool = False) -> Channel:
    """An SMU of the B1500 series or, if `old`, of the 4155 series."""
    return Channel(
        module,
        _area(*corners),
        _area(*corners, width=0.1 if old else 2.0),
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
_B1510, _B1511, _B1517 = _flex("B1510A", *_HIGH), _flex("B1511B", *_MEDIUM), _flex("B1517A", *_MEDIUM)
_B1513 = _flex("B1513C", (1500, 0.008), (3000, 0.004))
_B1512 = replace(
    _flex("B1512A", (40, 1.0), lowest=1e-6),
    pulsed=(Corner(40, 1.0, 2.0), Corner(20, 20.0, 1e-3, 0.01)),
    min_width=5e-5,
    width_step=2e-6,
)
_SMU4155, _HPSMU = _flex("MPSMU", *_MEDIUM, old=True), _flex("HPSMU", *_HIGH, old=True)
_SMU4156 = _flex("HRSMU", *_MEDIUM, old=True)
_SMU4200 = Channel("4200-SMU", _area((21, 0.105), (210, 0.0105)), min_current_limit=1e-8, interlock_volts=20)
_SMU4210 = replace(_SMU4200, module="4210-SMU", dc=_area((21, 1.05), (210, 0.105)))
# The pulse unit is at most 40 V behind 50 Ω, so the more current flows, the less voltage reaches the device.
_PMU = Channel(
    "4225-PMU",
    (),
    _area((10, 0.6), (20, 0.4), (30, 0.2), (35, 0.1), (39, 0.02), width=0.5),
    min_width=2.5e-7,
    width_step=1e-8,
    min_rest=2.5e-7,
    max_period=1.0,
    pulsed_together=2,
    min_current_limit=1e-6,
    forces_current=False,
    has_compliance=False,
)

# The 4284A divides one of three clocks: a multiple of them, by a whole number in a range.
_DIVIDERS = ((1, 13, 3750), (2, 13, 29), (4, 13, 29), (8, 2, 29), (16, 2, 4), (32, 2, 4))
_GRID = tuple(
    clock * multiple / n
    for clock in (60e3, 62.5e3, 75e3)
    for multiple, first, last in _DIVIDERS
    for n in range(first, last + 1)
    if 20 <= clock * multiple / n <= 1e6
)
_CMU = Meter(
    Span(1e3, 5e6), Span(0.01, 0.25), Span(-25, 25), {"short": 0.005, "medium": 0.02, "long": 0.2}, 1001,
    correction_seconds=10,
)  # fmt: skip
_E4980 = Meter(
    Span(20, 2e6), Span(1e-3, 2), Span(-40, 40), {"short": 0.006, "medium": 0.09, "long": 0.22}, 201
)
_4284 = Meter(
    Span(20, 1e6), Span(5e-3, 2), Span(-40, 40), {"short": 0.03, "medium": 0.18, "long": 0.82}, 10, _GRID
)


def _b1500(model: str, fitted: tuple[Channel, ...], modules: tuple[Channel, ...]) -> Spec:
    channels = {str(slot): module for slot, module in enumerate(fitted, 1)}
    slots = tuple(str(slot) for slot in range(1, 11))
    return Spec(
        model, f"Keysight {model}", "b1500", model, channels, slots, modules, Span(0.01, 100), 1001, _CMU
    )


def _hp4155(model: str, smu: Channel) -> Spec:
    channels = dict.fromkeys("1234", smu)
    return Spec(
        model, f"Agilent {model}B/C", "agilent4156", f"{model}[BC]", channels, tuple("123456"),
        (smu, _SMU4155, _HPSMU), Span(0.01, 100), 1001, exchange_seconds=0.01,
    )  # fmt: skip


def _temptronic(model: str, span: Span) -> Spec:
    return Spec(
        model, f"Temptronic {model}", "temptronic", "TEMPTRONIC|inTEST", temperature=span, move_seconds=1.0
    )


_40V = _area((40.4, 1.0), (6.06, 3.0)), (Corner(40, 1.5, 0.1, 0.25), Corner(20, 10, 1.8e-3, 0.01))
_200V = _area((20.2, 1.5), (202, 0.1)), (Corner(180, 1, 8.5e-3, 0.01), Corner(5, 10, 1e-3, 0.022))
_NONE = float("inf")

_SPECS = (
    _sourcemeter("2400", "keithley2400", (210, 0.105), _NONE),
    _sourcemeter("2410", "keithley2400", (1100, 0.021), _NONE),
    _sourcemeter("2450", "keithley2450", (210, 0.105), 21),
    _sourcemeter("2470", "keithley2450", (1100, 0.0105), 21),
    _tsp("2601B", "a", *_40V, _NONE),
    *(_tsp(model, "ab", *_40V, _NONE) for model in ("2602B", "2604B")),
    *(_tsp(model, "a", *_200V, 20.2) for model in ("2611B", "2635B")),
    *(_tsp(model, "ab", *_200V, 20.2) for model in ("2612B", "2614B", "2634B", "2636B")),
    _tsp("2657A", "a", _area((1500, 0.12), (3000, 0.02)), (), 0),
    _b1500("B1500A", (_B1517,) * 4, (_B1510, _B1511, _B1517)),
    _b1500("B1505A", (_B1510, _B1510, _B1512, _B1513), (_B1510, _B1511, _B1512, _B1513)),
    _hp4155("4155", _SMU4155),
    _hp4155("4156", _SMU4156),
    Spec(
        "4200A", "Keithley 4200A-SCS", "keithley4200", "KI4200",
        {"1": _SMU4210, "2": _SMU4210, "3": _SMU4200, "4": _SMU4200, "pmu1": _PMU, "pmu2": _PMU},
        (*"123456789", "pmu1", "pmu2"), (_SMU4200, _SMU4210, _PMU), max_points=1024,
    ),
    Spec("E4980A", "Keysight E4980A", "lcr", "E4980A", meter=_E4980),
    Spec("4284A", "Agilent 4284A", "lcr", "4284A", meter=_4284, exchange_seconds=0.01),
    _temptronic("ATS-525", Span(-60, 225)),
    _temptronic("ATS-545", Span(-80, 225)),
    _temptronic("ECO-560", Span(-60, 200)),
    Spec("B2200A", "Keysight B2200A", "matrix", "B220[01]A", matrix=Matrix(14, 48, 200, 1), move_seconds=0.1),
    Spec("E5250A", "Keysight E5250A", "matrix", "E5250A", matrix=Matrix(10, 48, 200, 1), move_seconds=0.1),
    Spec("Velox", "FormFactor Velox prober", "velox", "Velox|FormFactor", prober=True, move_seconds=1.5),
    Spec(
        "E5062A", "Agilent E5062A", "network", "E5062A",
        analyser=Analyser(Span(3e5, 3e9), Span(-45, 10), Span(10, 3e4), 1601),
    ),
    Spec(
        "PNA", "Keysight PNA", "network", r"N52\d\d[AB]|E836\d[ABC]",
        analyser=Analyser(Span(1e7, 6.7e10), Span(-90, 10), Span(1, 1e6), 20001),
    ),
)  # fmt: skip

MODELS: Mapping[str, Spec] = {spec.model: spec for spec in _SPECS}


def find(model: str, modules: Mapping[str, str] | None = None) -> Spec:
    """The spec of a model. `modules` says what is in each slot of a mainframe, if not the usual set."""
    spec = next((spec for spec in _SPECS if spec.model.lower() == model.lower()), None)
    if spec is None:
        raise Refused(f"there is no driver for '{model}'", remedy=f"Choose from: {', '.join(MODELS)}.")
    if not modules:
        return spec
    if not spec.slots:
        raise Refused(f"the {spec.title} takes no modules", remedy="Leave out the modules.")
    known = {module.module.lower(): module for module in spec.modules}
    for slot, module in modules.items():
        if slot not in spec.slots:
            raise Refused(f"the {spec.title} has no slot '{slot}'", remedy=f"Use {', '.join(spec.slots)}.")
        if module.lower() not in known or slot.startswith("pmu") == bool(known[module.lower()].dc):
            choices = ", ".join(
                dict.fromkeys(m.module for m in spec.modules if slot.startswith("pmu") != bool(m.dc))
            )
            raise Refused(f"slot {slot} of the {spec.title} takes no '{module}'", remedy=f"Use {choices}.")
    return replace(spec, channels={slot: known[module.lower()] for slot, module in modules.items()})


def recognise(identity: str) -> Spec | None:
    """The model that gives this reply to *IDN?."""
    matches = [spec for spec in _SPECS if re.search(spec.identity, identity, re.IGNORECASE)]
    return next((spec for spec in matches if spec.model in identity), matches[0] if matches else None)
