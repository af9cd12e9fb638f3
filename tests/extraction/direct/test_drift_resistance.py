import numpy as np
import pandas as pd
import pytest

from extraction.data.dataset import Dataset
from extraction.data.table import complete
from extraction.direct.drift_resistance import LeeFit, drift_resistances, start_figures
from station.sources.search import read_data

WIDTH = 30e-6
TRUE = LeeFit((80, 100, -1, 0.25, 0.2, -0.2, -0.4), WIDTH)


def device(name, ldrift, polarity=1, temp=25, l=1e-6, gain=4e-3):
    """A square-law channel behind the resistor TRUE, solved by bisection."""
    sweeps = [(np.linspace(0, 5, 51), 0.1)] + [(vg, np.linspace(0, 8, 81)) for vg in (2.5, 3.5, 5)]
    frames = []
    for number, sweep in enumerate(sweeps):
        vg, vd = np.broadcast_arrays(*sweep)
        drive, low, high = np.maximum(vg - 0.8, 0), np.zeros(len(vd)), vd
        for _ in range(50):
            inner = (low + high) / 2
            used = np.minimum(inner, drive)
            current = gain * (drive - used / 2) * used
            over = inner + current * TRUE.resistance(vg, vd, ldrift) > vd
            low, high = np.where(over, low, inner), np.where(over, inner, high)
        signed = {"vg": polarity * vg, "vd": polarity * vd, "id": polarity * current}
        frames.append(pd.DataFrame(signed).assign(curve=f"{name} {temp} {number}"))
    return pd.concat(frames).assign(device=name, w=WIDTH, l=l, ldrift=ldrift, temp=temp)


def found(*devices):
    return drift_resistances(Dataset(complete(pd.concat(devices))))


@pytest.mark.parametrize("polarity", [1, -1])
def test_a_known_resistor_and_channel_are_recovered(polarity):
    (drift,) = found(*(device(f"d{k}", k * 0.5e-6, polarity) for k in (1, 2, 4)))
    vgs, vds = np.meshgrid([2.5, 4, 5], [0.1, 1, 3])
    np.testing.assert_allclose(
        drift.fit.resistance(vgs, vds, 1e-6), TRUE.resistance(vgs, vds, 1e-6), rtol=0.01
    )
    assert drift.per_length == pytest.approx(TRUE.resistance(5, 0.1, 1), rel=0.01)
    assert drift.disagreement < 0.01 and drift.scatter(drift.fit) < 0.005 and drift.scatter(None) > 0.3
    vds, current = drift.devices[-1].outputs[5]
    inner = drift.fit.intrinsic(5, vds, current, 2e-6)[:30]
    np.testing.assert_allclose(current[:30], 4e-3 * (4.2 - inner / 2) * inner, rtol=0.02)


def test_only_devices_with_one_channel_and_temperature_are_paired():
    assert not found(device("a", 1e-6), device("b", 1e-6))
    assert not found(device("a", 1e-6), device("b", 2e-6, l=2e-6), device("c", 2e-6, temp=85))
    both = found(
        *(device(name, ldrift, temp=t) for t in (-40, 25) for name, ldrift in (("a", 1e-6), ("b", 2e-6)))
    )
    assert [drift.temp for drift in both] == [25, -40] and both[0].disagreement is None


def test_mismatch_shows_as_disagreement():
    (drift,) = found(device("a", 1e-6), device("b", 1.5e-6, gain=3e-3), device("c", 2e-6))
    assert drift.disagreement > 0.2 and drift.scatter(drift.fit) > 0.1


def test_exchanged_lengths_give_no_fit_and_no_start_value():
    devices = device("a", 1e-6).assign(ldrift=2e-6), device("b", 2e-6).assign(ldrift=1e-6)
    (drift,) = found(*devices)
    assert drift.per_length < 0 and drift.fit is None
    assert start_figures(Dataset(complete(pd.concat(devices)))) == {}


def test_psphv_has_its_known_resistance(shared):
    data = Dataset(read_data([shared / "data/psphv-n45/files"]).table)
    assert drift_resistances(data)[0].per_length == pytest.approx(70.4e6, rel=0.03)
    assert start_figures(data)["rdrift"] == pytest.approx(70.4 * 25, rel=0.03)


def test_three_real_devices_disagree(shared):
    (drift,) = drift_resistances(Dataset(read_data([shared / "data/sky130-p20-drift/files"]).table))
    np.testing.assert_allclose(sorted(drift.fully_on), [74e6, 121e6, 168e6], rtol=0.03)  # from their Ron
    assert drift.disagreement == pytest.approx(0.39, abs=0.02)
    assert drift.devices[-1].repeatability > 0.05 > 3 * drift.devices[0].repeatability
