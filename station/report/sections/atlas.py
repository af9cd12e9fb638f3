"""Every curve of every device, folded away until asked for."""

from collections import defaultdict

from station.charts.families import Family
from station.charts.views import views
from station.report.html import Section, folded, grid, note, tag
from station.report.subject import Subject
from station.report.svg import figure
from station.text import count
from station.wording import errors_text, severity

_MOST_CURVES = 1500  # keeps the file under about 10 MB, however large the data


def section(subject: Subject) -> Section:
    shown, places = _shown(subject), anchors(subject)
    parts = [tag("p", "Open a device to see it, and to print it.", style_class="soft screen")]
    if missing := len({family.device for family in subject.families}) - len(shown):
        parts.append(
            note(f"The {count(missing, 'device')} that fit best are not drawn; `ldmos view` has all.")
        )
    for device, temps in shown.items():
        content = []
        for temp, families in sorted(temps.items()):
            figures = (figure(subject.chart(f, view), f.test) for f in families for view in views(f))
            content += [tag("h4", f"{device} at {temp:g} °C", id=places[device][temp]), grid(figures)]
        errors = errors_text(subject.fit.errors_by_device.get(device, {})) or "not fitted"
        about = " · ".join(filter(None, (subject.size_text(device), errors)))
        parts.append(folded(tag("b", device) + tag("span", f" {about}", style_class="soft"), *content))
    return Section("All curves", parts, style="folded")


def anchors(subject: Subject) -> dict[str, dict[float, str]]:
    """Where to link for a device and temperature."""
    return {
        device: {temp: f"curves-{number}-{temp:g}" for temp in temps}
        for number, (device, temps) in enumerate(_shown(subject).items())
    }


def _shown(subject: Subject) -> dict[str, dict[float, list[Family]]]:
    """The families by device and temperature. If there are too many, those of the worst devices."""
    devices: dict[str, dict[float, list[Family]]] = defaultdict(lambda: defaultdict(list))
    for family in subject.families:
        devices[family.device][family.temp].append(family)

    def worst(device: str) -> float:
        errors = subject.fit.errors_by_device.get(device, {})
        return max((severity(*error) for error in errors.items()), default=float("inf"))

    kept, curves = set(), 0
    for device in sorted(devices, key=worst, reverse=True):
        if curves >= _MOST_CURVES:
            break
        kept.add(device)
        curves += sum(len(family.curves) for families in devices[device].values() for family in families)
    return {device: temps for device, temps in devices.items() if device in kept}
