"""The mainframes that take FLEX commands: the B1500 and 4155 series."""

from dataclasses import replace

from instruments.spec import Channel, Corner, Meter, Span, Spec, area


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
_CMU = Meter(
    Span(1e3, 5e6), Span(0.01, 0.25), Span(-25, 25), {"short": 0.005, "medium": 0.02, "long": 0.2}, 1001,
    correction_seconds=10,
)  # fmt: skip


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


SPECS = (
    _b1500("B1500A", (_B1517,) * 4, (_B1510, _B1511, _B1517)),
    _b1500("B1505A", (_B1510, _B1510, _B1512, _B1513), (_B1510, _B1511, _B1512, _B1513)),
    _hp4155("4155", _SMU4155),
    _hp4155("4156", _SMU4156),
)
