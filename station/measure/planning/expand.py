"""From a recipe to the curves that it asks for: formulas evaluated, families unrolled, p-type mirrored."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial

from extraction.syntax.expression import Expression
from extraction.syntax.yamlfile import Key, Refusal, YamlFile
from models.base.errors import InputError
from models.base.numbers import significant
from station.measure.methods.bias import UP, Bias
from station.measure.methods.contact import Contact, Die
from station.measure.methods.request import Asked, Health, Method, Request
from station.measure.planning.recipe import Recipe, Test
from station.measure.planning.stress import periods
from station.measure.schema.bench import Bench
from station.measure.schema.parts import Place, Range, Ratings, Sizes
from station.text import quantity

Names = Mapping[str, float]

MOST_POINTS = 100_000  # of a curve
MOST_CURVES = 2_000  # of one test on one device
THRESHOLD_POINTS = 61
OFF_STEPS = 10  # from 0 V to -vgs_max, in search of a depletion device's off state
# No real size is this large (m, m²), so the user meant micrometres.
TOO_LARGE = {"w": 1.0} | dict.fromkeys(("l", "ldrift", "lgdov", "lgdov2", "as", "ad", "adx"), 0.01)
UNITS = dict.fromkeys(("id", "ig", "ib", "is"), "A") | {"freq": "Hz"}


def expand(recipe: Recipe, file: YamlFile, bench: Bench, polarity: int) -> list[Request]:
    """Every curve of the recipe, test by test."""
    devices = {name: _Device(recipe, file, bench, polarity, name) for name in recipe.devices}
    requests, phase, after_stress = [], 0, False
    for name, test in recipe.tests.items():
        # What is written before or after a stress must be measured so.
        phase += bool(test.stress or after_stress)
        after_stress = bool(test.stress)
        temperatures = test.temperatures or recipe.temperatures or [bench.temperature.ambient]
        for device in recipe.devices_of(test):
            family = list((devices[device].stressed if test.stress else devices[device].family)(name, test))
            requests += [replace(r, temp=t, phase=phase) for t in dict.fromkeys(temperatures) for r in family]
    if wafer := recipe.wafer:
        dies = [Die(wafer.name, x, y) for x, y in wafer.places]
        return [replace(r, contact=replace(r.contact, die=die)) for die in dies for r in requests]
    return requests


def dummies(recipe: Recipe) -> dict[str, Contact]:
    """The open and the short structure. The operator finds one that the recipe does not place."""
    contacts = {}
    for kind in ("open", "short"):
        place = recipe.dummies.get(kind, Place())
        contacts[str(kind)] = Contact(kind, {}, place.subsite, _pins(place), kind=kind)
    return contacts


def _pins(place: Place) -> dict[str, int]:
    return {str(terminal): pin for terminal, pin in place.pins.items()}


@lru_cache(maxsize=4096)  # the curves of a recipe repeat their levels
def tidy(value: float) -> float:
    """Without the last bits of rounding, and without a negative zero."""
    return significant(value, 12) + 0.0


class _Device:
    """The names that a formula may use on one device, and the curves that follow from them."""

    def __init__(self, recipe: Recipe, file: YamlFile, bench: Bench, polarity: int, name: str) -> None:
        self.recipe, self.file, self.bench, self.polarity = recipe, file, bench, polarity
        self.short_ranges: dict[tuple[Key, ...], str] = {}  # by test and quantity
        meter = bench.spec(bench.cv.meter).meter if bench.cv else None
        self.names = {"meter_fmax": meter.frequency.high if meter else math.inf}
        for key, formula in recipe.constants.items():
            if key in (*Ratings.model_fields, *Sizes.model_fields, *self.names, "vth"):
                raise file.error(["constants", key], f"'{key}' already has a meaning", "Choose another name.")
            self.names[key] = self.value(formula, self.names, "constants", key)
        device = recipe.devices[name]
        stressed = any(test.stress and name in recipe.devices_of(test) for test in recipe.tests.values())
        self.contact = Contact(name, self._sizes(name), device.subsite, _pins(device), stressed=stressed)
        self.ratings = self._ratings()
        self.health = self._health()

    def value(self, formula: Expression, names: Names, *at: Key) -> float:
        try:
            formula.check_names(names)
            return formula(names)
        except Refusal as refusal:
            raise self.file.error(at, str(refusal), refusal.remedy) from None

    def _sizes(self, name: str) -> dict[str, float]:
        sizes = {}
        self.names |= {"nf": 1.0, "m": 1.0}
        for key, entry in Sizes.model_fields.items():
            size, of_device = entry.alias or key, getattr(self.recipe.devices[name], key)
            if formula := of_device or getattr(self.recipe.sizes, key):
                at = ("devices", name, size) if of_device else ("sizes", size)
                value = tidy(self.value(formula, self.names, *at))
                if value < 0 or (value == 0 and size in ("w", "l", "nf", "m")):
                    raise self.file.error(at, f"{size} of {name} is {value:g}", "A size must be positive.")
                if value >= TOO_LARGE.get(size, math.inf):
                    unit, suffix = ("m²", "p") if size.startswith("a") else ("m", "u")
                    remedy = f"Sizes are in {unit}: write {value:g}{suffix} for {value:g} µ{unit}."
                    raise self.file.error(at, f"{size} of {name} is {value:g} {unit}", remedy)
                sizes[size] = self.names[size] = value
        return sizes

    def _ratings(self) -> dict[str, float]:
        for key in Ratings.model_fields:
            value = self.names[key] = self.value(
                getattr(self.recipe.ratings, key), self.names, "ratings", key
            )
            if value <= 0 and not key.startswith(("vth", "vbs", "forward")):
                remedy = "Ratings are magnitudes, for a p-type device too."
                raise self.file.error(["ratings", key], f"{key} is {value:g}", remedy)
        if self.names["vth_min"] >= self.names["vth_max"]:
            raise self.file.error(
                ["ratings", "vth_max"], "vth_max is not above vth_min", "Correct one of them."
            )
        return {key: self.names[key] for key in Ratings.model_fields}

    def _health(self) -> Health:
        checks = self.recipe.checks
        vd, off, on = (
            self.value(getattr(checks, k), self.names, "checks", k) for k in ("vd", "vg_off", "vg_on")
        )
        ramp = [off + (on - off) * k / (THRESHOLD_POINTS - 1) for k in range(THRESHOLD_POINTS)]
        points, threshold = (
            self._bias({"vg": gate, "vd": [vd] * len(gate)}, {}) for gate in ([off, on], ramp)
        )
        window = self.ratings["vth_min"], self.ratings["vth_max"]
        limits = checks.least_current, checks.gate_leakage, checks.drift
        self.names.setdefault("vg_off", off)  # a constant may have that name
        steps = () if "vg_off" in checks.model_fields_set else range(1, OFF_STEPS + 1)
        levels = tuple(tidy(-self.ratings["vgs_max"] * step / OFF_STEPS) for step in steps)
        follows = "vth_min" not in self.recipe.ratings.model_fields_set
        return Health(points, threshold, checks.contact, checks.reference, *limits, window, levels, follows)

    def stressed(self, name: str, test: Test) -> Iterator[Request]:
        """The periods of a stress, with the tests between them."""
        times = [tidy(time) for time in self._levels(name, test, "stress", self.names)]
        if not all(earlier < later for earlier, later in itertools.pairwise([0.0, *times])):
            remedy = "Give the total seconds of stress after each period, as in [1, 10, 100]."
            raise self.file.error(["tests", name, "stress"], "the times must rise from above 0", remedy)
        between = dict.fromkeys(test.between or ())
        readings = [request for other in between for request in self.family(other, self.recipe.tests[other])]
        if len(times) * (1 + len(readings)) > MOST_CURVES:
            raise self._too_many_curves(name)
        return periods(next(self.family(name, test)), times, readings)

    def _too_many_curves(self, name: str) -> InputError:
        why = f"this test has more than {MOST_CURVES:,} curves on each device"
        return self.file.error(["tests", name], why, "Check its steps, and which quantity is swept.")

    def family(self, name: str, test: Test) -> Iterator[Request]:
        """The curves of one test, at no temperature yet."""
        least, most = self.health.vth_window
        ends = [self.names | {"vth": vth} for vth in (least, (least + most) / 2, most)]
        seeks_off = (
            self.health.off_levels and test.follows("vg_off") and "vg_off" not in self.recipe.constants
        )
        if seeks_off:
            ends.append(ends[0] | {"vg_off": self.health.off_levels[-1]})
        steps = {}
        for key in test.given.keys() - {test.swept}:
            counts = {len(self._levels(name, test, key, names)) for names in ends}
            if len(counts) > 1:
                why = "the number of curves would depend on the threshold"
                raise self.file.error(["tests", name, key], why, "Give 'points' in place of 'step'.")
            steps[key] = counts.pop()
        steps = dict(sorted(steps.items()))
        if math.prod(steps.values()) > MOST_CURVES:
            raise self._too_many_curves(name)
        where, moving = self.file.where("tests", name), test.follows("vth")
        every_pick = itertools.product(*map(range, steps.values()))
        for method, picks in itertools.product(test.method.variants(test), every_pick):
            chosen = dict(zip(steps, picks, strict=True))
            bias_at = partial(self._curve, name, test, method, chosen)
            first, last = map(bias_at, self.health.vth_window)
            held = [self._held(name, test, key, pick, ends) for key, pick in chosen.items()]
            short = {key: self.short_ranges.get((name, key)) for key in test.given if not moving}
            yield Request(
                name,
                self.contact,
                math.nan,
                ", ".join(filter(None, [method.label, *held])),
                test.swept,
                (first, last) if moving else (first,),
                replace(method, hold=test.hold, stop=self._stops(test, last)),
                bias_at=bias_at if moving else None,
                ratings=self.ratings,
                health=self.health,
                polarity=self.polarity,
                optional=test.optional,
                where=where,
                remarks=tuple(f"in {key}, {text}." for key, text in short.items() if text),
                bias_off=bias_at if seeks_off else None,
                in_turn=self.recipe.order == "written",
                stated="".join(key[1] for key in test.limits) + "d" * bool(test.qg),
            )

    def _stops(self, test: Test, bias: Bias) -> bool:
        """By default a stress stops at compliance; from version 2, a drain sweep with the gate off too."""
        if test.stop is not None:
            return bool(test.stop)
        gate, source = bias.levels["g"], bias.levels["s"]
        is_off = all(self.polarity * (vg - vs) <= 0 for vg, vs in zip(gate, source, strict=True))
        return bool(
            test.stress or (self.recipe.version >= 2 and test.swept == "vd" and len(bias) > 1 and is_off)
        )

    def _held(self, name: str, test: Test, key: str, pick: int, ends: list[dict[str, float]]) -> str:
        first, *others = (self._levels(name, test, key, names)[pick] for names in ends)
        if set(others) == {first}:
            sign = 1 if key == "freq" else self.polarity
            return f"{key} = {quantity(sign * first, UNITS.get(key, 'V'), 4)}"
        if any(isinstance(entry, Range) for entry in test.given[key]):
            return f"{key} step {pick + 1}"
        return (
            f"{key} = {test.given[key][pick]}" if self.polarity > 0 else f"{key} = -({test.given[key][pick]})"
        )

    def _curve(
        self,
        name: str,
        test: Test,
        method: Method,
        chosen: Mapping[str, int],
        vth: float,
        off: float | None = None,
    ) -> Bias:
        names = self.names | {"vth": vth} | ({} if off is None else {"vg_off": off})
        swept = self._levels(name, test, test.swept, names)
        columns = {
            key: [self._levels(name, test, key, names)[pick]] * len(swept) for key, pick in chosen.items()
        }
        limits = {
            key[1]: abs(self.value(formula, names, "tests", name, "limits", key))
            for key, formula in test.limits.items()
        }
        try:
            columns, limits = method.implied(Asked(columns | {test.swept: swept}, limits), self.ratings)
        except Refusal as refusal:
            raise self.file.error(["tests", name], str(refusal), refusal.remedy) from None
        if (lowest := min(columns.get("freq", [1]))) < 1:
            remedy = "As in SPICE, 1M is a thousandth: write 1meg or 1MHz."
            raise self.file.error(["tests", name, "freq"], f"a frequency of {lowest:g} Hz is too low", remedy)
        return self._bias(columns, limits, pulsed=bool(method.pulse))

    def _bias(self, columns: Mapping[str, Sequence[float]], limits: Names, *, pulsed: bool = False) -> Bias:
        """The levels with their true signs. A limit that is not given is the highest within the ratings."""
        zeros = [0.0] * len(next(iter(columns.values())))
        given = {t: columns.get(f"v{t}", zeros) for t in UP} | (
            {"d": columns["id"]} if "id" in columns else {}
        )
        amps, watts = (self.ratings[f"{'pulse_' * pulsed}{key}"] for key in ("id_max", "power_max"))
        if "id" in columns:
            volts = min(
                self.ratings["breakdown_max"],
                self.ratings["forward_max"] if min(given["d"]) < 0 else math.inf,
            )
            drain = min(volts, watts / max(*map(abs, given["d"]), 1e-30))
        else:
            vds = max(abs(d - s) for d, s in zip(given["d"], given["s"], strict=True))
            drain = min(amps, watts / max(vds, 1e-30))
        highest = {"g": self.ratings["ig_max"], "d": drain, "s": amps, "b": self.ratings["ib_max"]}
        levels = {t: tuple(tidy(self.polarity * level) for level in given[t]) for t in UP}
        frequencies = tuple(map(tidy, columns.get("freq", ())))
        currents = tuple(tidy(self.polarity * current) for current in columns.get("currents", ()))
        return Bias(levels, highest | dict(limits), frequencies, "id" in columns, currents)

    def _levels(self, name: str, test: Test, key: str, names: Names) -> list[float]:
        levels = []
        for index, entry in enumerate(getattr(test, key)):
            at = ("tests", name, key, index)
            if isinstance(entry, Range):
                levels += test.method.settable(self.bench, key, self._range(entry, names, at))
            else:
                levels.append(self.value(entry, names, *at))
        return levels

    def _range(self, entry: Range, names: Names, at: tuple[Key, ...]) -> list[float]:
        start, end = self.value(entry.start, names, *at, "from"), self.value(entry.to, names, *at, "to")
        if entry.step:
            step = abs(self.value(entry.step, names, *at, "step"))
            if step * MOST_POINTS <= abs(end - start) or step == 0:
                why = f"a step of {step:g} makes more than {MOST_POINTS:,} points"
                raise self.file.error([*at, "step"], why, "Use a larger step.")
            steps = int(abs(end - start) / step + 1e-9)
            if not steps and start != end:
                why = f"a step of {step:g} is longer than the range from {start:g} to {end:g}"
                raise self.file.error([*at, "step"], why, "Use a smaller step, or give 'points'.")
            levels = [start + math.copysign(k * step, end - start) for k in range(steps + 1)]
            if not math.isclose(levels[-1], end, abs_tol=1e-6 * step):
                self.short_ranges.setdefault(at[1:3], f"steps of {step:g} end at {levels[-1]:g}, not {end:g}")
        else:
            assert entry.points
            shares = [k / (entry.points - 1) for k in range(entry.points)]
            if entry.log and start * end <= 0:
                why = "a logarithmic range cannot reach or cross zero"
                raise self.file.error(at, why, "Give ends of one sign.")
            levels = [start * (end / start) ** x if entry.log else start + (end - start) * x for x in shares]
        if not entry.log:  # -1 + 10 * 0.1 must be 0
            levels = [0.0 if abs(level) < 1e-12 * abs(end - start) else level for level in levels]
        return levels + levels[-2::-1] if entry.back else levels
