"""Figures read straight from the data, from which a flow takes its start values and its conditions."""

import math

import numpy as np

from extraction.data.dataset import Dataset
from extraction.data.groups import Mask, Rows, despiked
from extraction.data.kinds import CV, PRESENCE, TRANSISTOR, Kind
from extraction.data.roles import distinct, roles
from extraction.data.targets import Targets
from extraction.direct import part_figures
from extraction.direct.breakdown import breakdown
from extraction.direct.characteristics import NO_BIAS, lowest_transfer_curve, of_rows
from extraction.direct.coldfet import cold_figures
from extraction.direct.drift_resistance import start_figures
from extraction.direct.square_law import square_law
from models.base.physics import BOLTZMANN, EPS_OXIDE, KELVIN

IONISING_VDS = 8.0  # V; above it, avalanche can show in Id where Ib was not measured
RAMP = 15.0  # K
SURFACE_POTENTIAL = 0.85  # V at threshold; near enough for a start value of the body factor


def figures(targets: Targets) -> dict[str, float]:
    """Those of `vocabulary.FIGURES` that the data can give, with the signs of an n-type device."""
    data = targets.data
    transistors = data.of_kind(TRANSISTOR) & np.isfinite(data.measured["id"])
    found = _coverage(targets, transistors) | _capacitances(data) | _cgd_step(data) | breakdown(data)
    found |= cold_figures(data) | _y22_corner(data)
    found |= part_figures.capacitances(data) | part_figures.body_diode(targets)
    found |= part_figures.leakage(targets, found.get("breakdown", math.inf))
    found = _known(found)
    if (at_reference := transistors & (data.temperature == data.temp_ref)).any():
        found |= _transistors(targets, at_reference, found)
    elif found["nominal_sizes"]:
        found |= part_figures.without_channel(found)
    linear = resistive(targets, _known(found).get("vth_short", 0.0))
    found["ron_temperatures"] = max(len(np.unique(data.temperature[linear])), 2 * _is_ramp(data, linear))
    return _known(_gate_range(found) | found)


def _known(found: dict[str, float]) -> dict[str, float]:
    return {name: float(value) for name, value in found.items() if math.isfinite(value)}


def _gate_range(found: dict[str, float]) -> dict[str, float]:
    """A Vgs at which the device is off, and how far the data drive it from there."""
    vth = found.get("vth_short", math.nan)
    off = min(1.3 * vth - 0.5, 0.0) if vth < 0.1 else 0.0
    return {"vgs_off": off, "gate_drive": max(found.get("vgs_max", math.nan) - off, 0.5)}


def _coverage(targets: Targets, transistors: Mask) -> dict[str, float]:
    data = targets.data
    cv, pulsed, on = data.of_kind(CV), data.of_kind([Kind.IDVD_PULSE]), targets.masks["on"]
    scope = transistors if transistors.any() else data.valid
    first = data.curve_first[np.unique(data.curve[transistors])]
    first_cv = data.curve_first[np.unique(data.curve[cv])]
    found: dict[str, float] = {
        "polarity": data.polarity,
        "temp_ref": data.temp_ref,
        "devices": len(data.devices_in(first)),
        "lengths": distinct(data.length[first]),
        "widths": distinct(data.width[first]),
        "sizes": distinct(data.length[first], data.width[first]),
        "drift_lengths": distinct(data.size("ldrift")[first]),
        "temperatures": max(distinct(data.temperature[first]), 2 * _is_ramp(data, transistors)),
        "cv_lengths": distinct(data.length[first_cv]),
        "cv_widths": distinct(data.width[first_cv]),
        "has_ib": targets.masks["ib"].sum() >= 10,
        "has_body_bias": bool(on.any() and np.ptp(data.vbs[on]) > 0.2),
        "has_third_quadrant": bool(targets.masks["rev"].any()),
        # Only output curves that reach below its Vds can tell that resistance from the device's own.
        "has_sag": bool(
            (on & ~data.gate_swept & (data.vds <= data.vds[on & data.unsensed].max(initial=0))).any()
        ),
        "nominal_sizes": bool(np.isnan(data.size("w")[scope]).all()),
        "has_pulse_structure": not set(data.devices_in(pulsed)) <= set(data.devices_in(transistors)),
        **{figure: bool(data.of_kind(choice.kinds).any()) for figure, choice in PRESENCE.items()},
    }
    tidy = found["has_ib"] or (found[Kind.IDVG_LIN.figure] and not found["nominal_sizes"])
    found["lone_part"] = found["sizes"] < 2 and not tidy
    if scope.any():
        found["vds_held"] = data.vds[data.valid].max()
        found |= {"vgs_max": data.vgs[scope].max(), "vds_max": data.vds[scope].max()}
        found |= {"vsb_max": max(0.0, -data.vbs[scope].min())}
        for name, values in (("temp", data.temperature), ("l", data.length), ("w", data.width)):
            found |= {
                f"{name}_min": np.fmin.reduce(values[scope]),
                f"{name}_max": np.fmax.reduce(values[scope]),
            }
    if on.any():
        found["id_max"] = np.percentile(np.abs(data.measured["id"][on] / data.size("m")[on]), 99)
        power = np.abs(data.measured["id"] * data.vds / data.size("m"))[on]
        width = np.nan_to_num(data.points.pulse_width[on])
        found |= {
            "power_max": power.max(),
            "dc_power": power[width == 0].max(initial=0),
            "pulse_max": width.max(),
        }
    found["has_avalanche"] = found["has_ib"] or found.get("vds_max", 0) > IONISING_VDS
    if found["has_ib"]:
        avalanche = targets.masks["ib"]
        found["ib_ratio"] = np.abs(data.measured["ib"][avalanche] / data.measured["id"][avalanche]).max()
    return found


def _is_ramp(data: Dataset, rows: Mask) -> bool:
    """A thermometer's readings may cover a wide range with no gap between them."""
    return bool(rows.any() and np.ptp(data.points.temp[rows]) > RAMP)


def resistive(targets: Targets, vth: float) -> Mask:
    """The `on` rows that show the on-resistance: those well below the overdrive."""
    data = targets.data
    return np.asarray(targets.masks["on"] & (np.abs(data.vds) < np.minimum(0.5 * (data.vgs - vth), 2)))


def _transistors(targets: Targets, among: Mask, known: dict[str, float]) -> dict[str, float]:
    data = targets.data
    cast = roles(data, among)
    long, short = (_typical(data, cast[role]) for role in ("WL", "WS"))
    found = {name: data.size(name)[short[0]] for name in ("w", "l", "ldrift", "lgdov", "lgdov2")}
    of_long, of_short = _read(targets, long), _read(targets, short)
    if known["nominal_sizes"] and of_short["beta"] > 0:
        found["l"] = found["l"] if found["l"] > 0 else part_figures.NOMINAL_LENGTH
        drive = _gate_range(known | {"vth_short": of_short["vth"]})["gate_drive"]
        found["w"] = part_figures.nominal_width(of_short["beta"], found["l"], drive, known.get("ciss_max"))
    for read, row in ((of_long, long[0]), (of_short, short[0])):
        width, length = (np.nan_to_num(data.size(name)[row], nan=found[name]) for name in ("w", "l"))
        read |= {
            "gain": read["beta"] * length / width,
            "ron": read["ron"] * width,
            "idsat": read["idsat"] / width,
        }
    found |= {name: of_long[name] for name in ("vth", "slope", "gain")}
    found |= {"vth_short": of_short["vth"], "gain_short": of_short["gain"]}
    found |= {"ron": of_short["ron"], "idsat": of_short["idsat"]}
    found["ideality"] = found["slope"] / (math.log(10) * BOLTZMANN * (data.temp_ref + KELVIN))

    swept = long[data.gate_swept[long]]
    if len(swept) and np.ptp(data.vbs[swept]) > 0.2:
        near, far = -data.vbs[swept][np.argmin(np.abs(data.vbs[swept]))], -data.vbs[swept].min()
        shift = _read(targets, swept[-data.vbs[swept] > far - NO_BIAS])["vth"] - found["vth"]
        if far > near + 0.2 and near > -SURFACE_POTENTIAL:
            found["body"] = shift / (math.sqrt(SURFACE_POTENTIAL + far) - math.sqrt(SURFACE_POTENTIAL + near))
    return found | start_figures(data)


def _typical(data: Dataset, mask: Mask) -> Rows:
    """The rows of one device of several alike: the one with the median largest current."""
    devices = np.unique(data.device[mask])
    peaks = [np.abs(data.measured["id"][mask & (data.device == device)]).max() for device in devices]
    return data.rows(mask & (data.device == devices[np.argsort(peaks, kind="stable")[len(peaks) // 2]]))


def _read(targets: Targets, rows: Rows) -> dict[str, float]:
    """The characteristics of one device of `m`, and its gain `beta` (A/V²); NaN where curves are missing.

    Where no low-Vds Id-Vg gives them, they come from the square law through whatever curves there are.
    """
    data = targets.data
    found = dict.fromkeys(("vth", "slope", "ron", "idsat", "gm_peak"), math.nan)
    found |= of_rows(data, data.measured["id"], rows)
    transfer = lowest_transfer_curve(data, rows[data.vds[rows] > 0.004])
    found["beta"] = found["gm_peak"] / np.median(data.vds[transfer]) if len(transfer) else math.nan
    current = data.polarity * data.measured["id"]
    rows = rows[
        (targets.masks["on"] | targets.masks["low"])[rows] & (current[rows] > 0) & (data.vds[rows] > 0)
    ]
    if len(rows) and math.isnan(found["beta"] + found["ron"] + found["idsat"]):
        rows = rows[np.abs(data.vbs[rows]) <= np.abs(data.vbs[rows]).min() + NO_BIAS]
        rows = rows if data.unsensed[rows].all() else rows[~data.unsensed[rows]]
        law = square_law(data.vgs[rows], data.vds[rows], current[rows])
        ron = law.resistance + 1 / (law.beta * max(data.vgs[rows].max() - law.vth, 0.1))
        guesses = {"ron": ron, "idsat": current[rows].max()}
        found |= {name: guess for name, guess in guesses.items() if math.isnan(found[name])}
        if math.isnan(found["beta"]):
            found |= {"vth": law.vth, "beta": law.beta}
    m = data.size("m")[rows[0]] if len(rows) else 1.0
    return found | {"beta": found["beta"] / m, "ron": found["ron"] * m, "idsat": found["idsat"] / m}


def _capacitances(data: Dataset) -> dict[str, float]:
    found = {}
    width = data.size("w") * data.size("m")
    per_width = np.abs(data.measured["c"]) / width
    gate = data.of_kind([Kind.CGG, Kind.CGC]) & (per_width * data.length > 0)
    if gate.any():
        longest = gate & (data.length == data.length[gate].max())
        per_area = per_width / (data.length + np.nan_to_num(data.size("lgdov")))
        found["cox"] = np.percentile(per_area[longest], 95)
        found["tox"] = EPS_OXIDE / found["cox"]
    for kind, edges in ((Kind.CGC, 2), (Kind.CGD, 1)):
        if (rows := data.of_kind([kind]) & (per_width > 0)).any():
            found["cov"] = np.percentile(per_width[rows], 10) / edges
    return found


def _cgd_step(data: Dataset) -> dict[str, float]:
    """The Vds at which Cgd falls fastest on logarithmic axes; plain depletion has no peak there."""
    rows = data.rows(data.of_kind([Kind.CRSS]) & (data.vds > 1) & (np.abs(data.measured["c"]) > 0))
    volts, curve = data.vds[rows], data.curve[rows]
    span = np.diff(np.log(volts))
    pairs = np.flatnonzero((np.diff(curve) == 0) & (np.abs(span) > 1e-3))
    if len(pairs) < 5:
        return {}
    fall = -np.diff(np.log(np.abs(data.measured["c"][rows])))[pairs] / span[pairs]
    steepest = pairs[np.argmax(fall)]
    return {"cgd_step": volts[steepest : steepest + 2].mean()} if fall.max() > 2 * np.median(fall) else {}


def _y22_corner(data: Dataset) -> dict[str, float]:
    """The frequency at which Re(y22) has made half its step, on the curves where that is plain to see."""
    rows = data.rows(data.of_kind([Kind.Y22]) & (data.points.freq > 0) & np.isfinite(data.measured["g"]))
    corners = []
    for curve in np.unique(data.curve[rows]):
        sweep = rows[data.curve[rows] == curve]
        sweep = sweep[np.argsort(data.points.freq[sweep])]
        g = despiked(data.measured["g"][sweep])
        if abs(g[-1] - g[0]) > 0.1 * np.abs(g).max():
            corners.append(data.points.freq[sweep][np.argmax((g - g[0]) / (g[-1] - g[0]) > 0.5)])
    return {"y22_corner": float(np.median(corners))} if corners else {}
