"""S-parameters as an RF designer reads them: Smith charts, gains, fT and fmax."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from markupsafe import Markup

from models.base.protocol import Array
from station.charts.chart import Axis, Chart, Series
from station.formats.twoport import Z0
from station.report.gains import Admittances, TwoPort, two_ports
from station.report.html import Section, folded, grid, long_table, note, tag
from station.report.smith import smith
from station.report.subject import Subject
from station.text import count, quantity

_OPEN_DEVICES, _MOST_DEVICES = 2, 20
_FREQUENCY = Axis("f", "Hz", log=True)
_GAINS: dict[str, Callable[[Admittances], Array]] = {
    "|S21|²": lambda y: np.abs(y.s[:, 1, 0]) ** 2,
    "|H21|²": lambda y: y.current_gain,
    "Maximum gain (MSG, MAG)": lambda y: y.maximum_gain,
}
_CUT_OFFS: dict[str, Callable[[Admittances], float]] = {
    "fT": lambda y: y.ft,
    "fmax": lambda y: y.fmax,
}


def section(subject: Subject) -> Section | None:
    devices: dict[str, list[TwoPort]] = defaultdict(list)
    for port in two_ports(subject.table, subject.answers):
        devices[f"{port.device}, {port.temp:g} °C"].append(port)
    if not devices:
        return None
    parts = [
        note(
            f"Rings are measured and lines are the model, at {Z0:g} Ω with the gate on port 1. "
            "fT and fmax are extrapolated at 20 dB a decade, from |H21| and from Mason's unilateral gain."
        )
    ]
    with np.errstate(all="ignore"):
        for number, (title, ports) in enumerate(list(devices.items())[:_MOST_DEVICES]):
            figures = list(
                _device(sorted(ports, key=lambda port: (abs(port.vds), abs(port.vgs))), subject.polarity)
            )
            parts += [tag("h3", title), *figures] if number < _OPEN_DEVICES else [folded(title, *figures)]
    if len(devices) > _MOST_DEVICES:
        parts.append(note(f"Not shown: {count(len(devices) - _MOST_DEVICES, 'more device')}."))
    return Section("RF", parts)


def _device(ports: list[TwoPort], polarity: int) -> Iterator[Markup]:
    active = sorted((port for port in ports if port.measured.ft > 0), key=lambda port: -port.measured.ft)
    figures: list[Chart | Markup] = []
    if swept := [port for port in ports if len(port.measured.freq) > 1]:
        figures += _over_frequency(_telling(swept))
    if len(active) > 1:
        figures += (
            _over_bias(name, [port for port in ports if port in active], polarity) for name in _CUT_OFFS
        )
    yield grid(figures)
    if active:
        rows = [
            [f"{port.vgs:.3g} V", f"{port.vds:.3g} V"]
            + [_hertz(read(side)) for read in _CUT_OFFS.values() for side in (port.measured, port.modelled)]
            for port in active
        ]
        head = ["Vgs", "Vds", "fT measured", "fT modelled", "fmax measured", "fmax modelled"]
        yield long_table(head, rows, "nnnnnn", 4, "bias point")


def _telling(ports: list[TwoPort]) -> list[TwoPort]:
    """The coldest bias, and of those with gain: the fastest, the nearest to off and the deepest in triode."""
    chosen = [min(ports, key=lambda port: abs(port.vgs) + abs(port.vds))]
    if active := [port for port in ports if port.measured.ft > 0]:
        chosen.append(max(active, key=lambda port: port.measured.ft))
        chosen += (pick(active, key=lambda port: abs(port.vgs) - abs(port.vds)) for pick in (min, max))
    return list(dict.fromkeys(chosen))


def _over_frequency(ports: list[TwoPort]) -> Iterator[Chart | Markup]:
    series = [Series(f"{port.vgs:.3g}, {port.vds:.3g} V{_body(port)}", port.measured.freq) for port in ports]
    span = " to ".join(_hertz(end(end(one.x) for one in series)) for end in (min, max))
    chart = Chart("", _FREQUENCY, Axis("Gain", "dB"), series, legend="Vgs, Vds")
    for k in range(2):
        traces = [(port.measured.s[:, k, k], port.modelled.s[:, k, k]) for port in ports]
        yield smith(replace(chart, title=f"S{k + 1}{k + 1}", note=span), traces)
    for title, gain in _GAINS.items():
        gains = [
            replace(
                one, measured=10 * np.log10(gain(port.measured)), modelled=10 * np.log10(gain(port.modelled))
            )
            for one, port in zip(series, ports, strict=True)
        ]
        yield replace(chart, title=title, series=gains)


def _over_bias(name: str, ports: list[TwoPort], polarity: int) -> Chart:
    by_drain: dict[str, list[TwoPort]] = defaultdict(list)
    for port in ports:
        by_drain[f"{port.vds:.3g} V{_body(port)}"].append(port)
    read, series = _CUT_OFFS[name], []
    for label, curve in by_drain.items():
        columns = np.array(
            [(polarity * port.vgs, read(port.measured), read(port.modelled)) for port in curve]
        ).T
        series.append(Series(label, columns[0], columns[1], columns[2]))
    vgs = Axis("Vgs" if polarity > 0 else "−Vgs", "V")
    return Chart(f"{name}–Vgs", vgs, Axis(name, "Hz", from_zero=True), series, legend="Vds")


def _body(port: TwoPort) -> str:
    return f" (Vbs {port.vbs:.3g} V)" if port.vbs else ""


def _hertz(freq: float) -> str:
    return quantity(freq, "Hz") if math.isfinite(freq) else "–"
