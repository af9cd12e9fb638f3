"""`ldmos scan` asks a mainframe what it holds."""

from dataclasses import replace

import pytest

from instruments.catalogue import find
from instruments.simulators.device import Fault
from station.cli import main
from station.measure.planning.load import load_bench
from tests.instruments.rig import rig


@pytest.fixture
def scan(tmp_path, capsys):
    """Scans a served instrument. Returns the draft, what was printed and what was sent."""

    def scanned(bench, garbled=""):
        messages = set()

        def watch(exchange):
            messages.add(exchange.message)
            return Fault.GARBAGE if exchange.message == garbled else None

        bench.fault = watch
        assert main(["scan", bench.addresses["x"], "--out", str(tmp_path / "draft.yaml")]) == 0
        return load_bench(tmp_path / "draft.yaml").content, capsys.readouterr().out, messages

    return scanned


@pytest.mark.parametrize(
    ("model", "modules", "query"),
    [
        ("B1505A", {"2": "B1510A", "4": "B1520A", "5": "B1512A", "9": "B1513C"}, "UNT?"),
        ("B1500A", {"3": "B1511B", "4": "B1517A", "5": "B1520A/N1301A"}, "UNT?"),
        ("4200A", {"1": "4200-SMU", "2": "4210-SMU", "pmu1": "4225-PMU", "pmu2": "4225-PMU"}, "*OPT?"),
    ],
)
def test_the_draft_lists_what_is_fitted_and_connects(scan, model, modules, query):
    with rig({"x": find(model, modules)}, [], tcp=True) as (bench, connect):
        draft, printed, messages = scan(bench)
        assert draft.version == 2 and draft.instruments["smu"].modules == modules
        assert messages == {"*IDN?", query} and "it holds" in printed
        assert draft.dc[0].g == f"smu.{next(iter(modules))}"
        assert not connect("x", draft.spec("smu")).surprises


def test_modules_without_a_driver_are_named_and_left_out(scan):
    spec = find("B1500A", {"1": "B1511B", "2": "B1517A"})
    channels = {**spec.channels, "1": replace(spec.channels["1"], module="B1511A")}
    with rig({"x": replace(spec, channels=channels)}, [], tcp=True) as (bench, _):
        bench.simulators["x"].cmu, bench.simulators["x"].others = 0, {"3": "B1530A"}
        draft, printed, _ = scan(bench)
    assert "1: B1511A, 2: B1517A, 3: B1530A (no driver)" in printed
    assert draft.instruments["smu"].modules == {"1": "B1511B", "2": "B1517A"} and draft.cv is None


def test_a_mainframe_that_does_not_say_is_drafted_with_the_usual_modules(scan):
    with rig({"x": "B1505A"}, [], tcp=True) as (bench, _):
        draft, printed, _ = scan(bench, garbled="UNT?")
    assert "its modules are unknown" in printed and list(draft.spec("smu").channels) == list("1357")
