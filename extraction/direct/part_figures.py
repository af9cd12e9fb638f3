"""What a data sheet would say of a device, and nominal sizes for a packaged part, which states none."""

from collections.abc import Mapping

import numpy as np

from extraction.data.dataset import SMALLEST_VDS, Dataset
from extraction.data.groups import Mask
from extraction.data.kinds import OFF_SHARE, OUTPUT, Kind
from extraction.data.targets import Targets
from extraction.direct.turn_on import input_capacitance, miller_capacitance
from models.base.physics import BOLTZMANN, EPS_OXIDE, KELVIN

NOMINAL_LENGTH = 1e-6  # m
NOMINAL_MOBILITY = 0.03  # m²/V/s
OXIDE_PER_VOLT = 2.7e-9  # m; about 3.7 MV/cm at the highest gate drive
USUAL_DRIVE = 10.0  # V
WIDEST = 0.9  # m; a table with more is taken for one in µm by mistake
CHANNEL_SHARE = 0.3  # of Ciss
GENERATION_ENERGY, DIFFUSION_ENERGY = 0.6, 1.3  # V; of leakage in silicon


def nominal_width(beta: float, length: float, drive: float, ciss: float | None) -> float:
    """The width (m) at which a usual oxide and mobility give this gain (A/V²), or this Ciss (F) if known."""
    cox = EPS_OXIDE / (OXIDE_PER_VOLT * drive)
    width = CHANNEL_SHARE * ciss / (cox * length) if ciss else beta * length / (NOMINAL_MOBILITY * cox)
    return float(f"{min(width, WIDEST):.1e}")


def without_channel(known: Mapping[str, float]) -> dict[str, float]:
    """Nominal sizes where only capacitances or the body diode were measured."""
    ciss = known.get("ciss_max") or known.get("cds_max") or 3 * known.get("crss_max", 0.0)
    if not ciss and "diode_ron" not in known:
        return {}
    beta = 1 / (USUAL_DRIVE * known.get("diode_ron", 1.0))
    width = nominal_width(beta, NOMINAL_LENGTH, USUAL_DRIVE, ciss)
    return {"w": width, "l": NOMINAL_LENGTH, "gate_drive": USUAL_DRIVE}


def capacitances(data: Dataset) -> dict[str, float]:
    """F for one device, at the least Vds measured, where they are largest."""
    size = np.abs(data.measured["c"]) / data.size("m")

    def at_start(kind: Kind) -> float:
        rows = np.flatnonzero(data.of_kind([kind]) & (size > 0))
        return float(size[rows[np.argmin(np.abs(data.vds[rows]))]]) if len(rows) else np.nan

    crss = np.nan_to_num(at_start(Kind.CRSS))
    swept = data.of_kind([Kind.CRSS, Kind.COSS, Kind.CDS])
    found = {
        "ciss_max": np.fmax.reduce(
            [at_start(Kind.CISS), at_start(Kind.CGS_VD) + crss, *size[data.of_kind([Kind.CGG])]]
        ),
        "cds_max": np.fmax(at_start(Kind.CDS), max(at_start(Kind.COSS) - crss, 0.2 * at_start(Kind.COSS))),
        "crss_max": at_start(Kind.CRSS),
        "cv_vds_max": data.vds[swept].max() if swept.any() else np.nan,
    }
    return found | {name: value for name, value in _of_gate_charge(data).items() if np.isnan(found[name])}


def _of_gate_charge(data: Dataset) -> dict[str, float]:
    """Rough figures from the gate-charge curve with the highest supply."""
    rows = data.rows(np.isfinite(data.measured["qg"]))
    if not len(rows):
        return {}
    rows = rows[data.curve[rows] == data.curve[rows[np.argmax(data.vds[rows])]]]
    rows = rows[np.argsort(data.polarity * data.measured["qg"][rows], kind="stable")]
    curve = data.polarity * data.measured["qg"][rows] / data.size("m")[rows], data.vgs[rows], data.vds[rows]
    ciss = input_capacitance(*curve)
    crss = np.fmax(0.5 * miller_capacitance(*curve), 0.05 * ciss)
    return {"ciss_max": ciss + crss, "crss_max": crss} if ciss > 0 else {}


def body_diode(targets: Targets) -> dict[str, float]:
    """The knee (V) and slope resistance (Ω) of the third-quadrant curve that conducts least."""
    data, rev = targets.data, targets.masks["rev"]
    curves = np.flatnonzero(np.bincount(data.curve, rev & (data.vgs <= 0.5), data.curves) >= 3)
    if not len(curves):
        return {}
    first = data.curve_first[curves]
    best = curves[np.lexsort((data.vgs[first].round(1), np.abs(data.temperature[first] - data.temp_ref)))[0]]
    rows = rev & (data.curve == best)
    current = np.abs(data.measured["id"][rows]) / data.size("m")[rows]
    resistance, knee = np.polyfit(current, -data.vds[rows], 1) if np.ptp(current) else (0, 0)
    return {"diode_knee": knee, "diode_ron": resistance} if resistance > 0 else {}


def leakage(targets: Targets, breakdown: float) -> dict[str, float]:
    """The off current taken back to the reference temperature: `leakage` as if it were all generation, in A
    per root of a volt, and `hot_leakage` (A) as if that at the highest temperature were all diffusion."""
    data = targets.data
    size = np.abs(data.measured["id"])
    seen: Mask = (size >= data.floor["id"]) & (data.vds > SMALLEST_VDS) & (data.vds < 0.9 * breakdown)
    rows = seen & (targets.leakage | data.of_kind([Kind.BREAKDOWN]))
    if not rows.any():
        # A lone weak output curve may be either; the fit decides, starting from leakage.
        current = data.curve_median(np.nan_to_num(size))[data.curve]
        undriven = data.vgs <= np.nanmin(data.vgs[data.valid], initial=np.inf) + 0.1
        rows = seen & data.of_kind(OUTPUT) & undriven & (current < 0.1 * OFF_SHARE * data.peak("id"))
    if not rows.any():
        return {"has_leakage": False}
    warmth = (1 / (data.temp_ref + KELVIN) - 1 / (data.temperature[rows] + KELVIN)) / BOLTZMANN
    level = size[rows] / (np.sqrt(1 + data.vds[rows]) - 1) * np.exp(-GENERATION_ENERGY * warmth)
    m, hottest = data.size("m")[rows], warmth == warmth.max()
    diffusion = np.median((size[rows] / m)[hottest]) * np.exp(-DIFFUSION_ENERGY * warmth.max())
    return {"has_leakage": True, "leakage": float(np.median(level / m)), "hot_leakage": float(diffusion)}
