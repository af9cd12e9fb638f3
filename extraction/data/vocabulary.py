"""The words that flows and results use. docs/flows.md defines each."""

from collections.abc import Sequence

from extraction.data.kinds import PRESENCE

ROLES = {
    "WL": "the wide long device",
    "WS": "the wide short device",
    "NL": "the narrow long device",
    "NS": "the narrow short device",
    "LA": "wide devices of several lengths",
    "WA": "long devices of several widths",
    "sLA": "narrow devices of several lengths",
    "sWA": "short devices of several widths",
    "DA": "several drift lengths",
    "all": "all devices",
}

TARGET_UNITS = {
    "on": "%",
    "low": "decades",
    "rev": "%",
    "gm": "%",
    "gds": "%",
    "ib": "decades",
    "junction": "decades",
    "cap": "%",
    "qg": "%",
    "y22": "%",
    "rf": "%",
}

# Fitted like parameters, but they describe how pulsed curves were taken, and stay out of the card.
NUISANCES = ("pulse_scale", "pulse_resistance", "supply_resistance")

# What a step's window sees of each row. Voltages have the signs of an n-type device.
ROW_NAMES = ("vgs", "vds", "vbs", "temp", "freq", "width", "length")

FIGURES = (
    *("polarity", "temp_ref", "temp_min", "temp_max", "vgs_max", "vds_max", "vsb_max", "id_max"),
    *("vgs_off", "gate_drive", "vds_held", "cv_vds_max", "power_max", "dc_power", "pulse_max"),
    *("devices", "lengths", "widths", "sizes", "drift_lengths", "temperatures", "cv_lengths", "cv_widths"),
    *("l_min", "l_max", "w_min", "w_max", "w", "l", "ldrift", "lgdov", "lgdov2"),
    *("nominal_sizes", "lone_part", "ron_temperatures"),
    *("vth", "vth_short", "slope", "ideality", "body", "gain", "gain_short", "ron", "idsat", "rdrift"),
    *(f"lee_rd{k}" for k in range(7)),
    *("cold_cgs", "cold_cgd", "cold_cds", "cold_rin", "rf_cgg"),
    *("cox", "tox", "cov", "cgd_step", "y22_corner", "ib_ratio", "breakdown", "breakdown_tc"),
    *("ciss_max", "cds_max", "crss_max", "leakage", "hot_leakage", "diode_knee", "diode_ron"),
    *("has_ib", "has_avalanche", "has_body_bias", "has_pulse_structure"),
    *("has_sag", "has_leakage", "has_third_quadrant", *PRESENCE),
)


def listed(words: Sequence[str]) -> str:
    """`a, b and c`, for a message."""
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def some(names: Sequence[str], most: int) -> str:
    """`a, b and 12 more`, for a message."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
