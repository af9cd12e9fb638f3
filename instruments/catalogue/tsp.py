"""Keithley's System SourceMeters, which take Lua (TSP): the 2600 series."""

import math

from instruments.spec import Channel, Corner, Span, Spec, area


def _tsp(model: str, names: str, dc: tuple[Corner, ...], extra: tuple[Corner, ...], interlock: float) -> Spec:
    lowest = 1e-10 if model.startswith("263") else 1e-9 if model == "2657A" else 1e-8
    channel = Channel(
        model,
        dc,
        dc + extra,
        min_width={"2657A": 1e-3, "2651A": 3e-4}.get(model, 2e-4),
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


_40V = area((40.4, 1.0), (6.06, 3.0)), (Corner(40, 1.5, 0.1, 0.25), Corner(20, 10, 1.8e-3, 0.01))
_200V = area((20.2, 1.5), (202, 0.1)), (Corner(180, 1, 8.5e-3, 0.01), Corner(5, 10, 1e-3, 0.022))
_50A = (
    area((10.1, 20), (20.2, 10), (40.4, 5)),
    (
        Corner(40, 10, 1.5e-3, 0.4),
        Corner(20, 20, 1.5e-3, 0.4),
        Corner(10, 30, 1e-3, 0.5),
        Corner(10, 50, 1e-3, 0.35),
        Corner(20, 50, 330e-6, 0.1),
        Corner(40, 50, 300e-6, 0.01),
    ),
)

SPECS = (
    _tsp("2601B", "a", *_40V, math.inf),
    *(_tsp(model, "ab", *_40V, math.inf) for model in ("2602B", "2604B")),
    *(_tsp(model, "a", *_200V, 20.2) for model in ("2611B", "2635B")),
    *(_tsp(model, "ab", *_200V, 20.2) for model in ("2612B", "2614B", "2634B", "2636B")),
    _tsp("2651A", "a", *_50A, math.inf),
    _tsp("2657A", "a", area((1500, 0.12), (3000, 0.02)), (), 0),
)
