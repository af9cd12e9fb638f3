"""Safety rules that an ordinary run never leans on, each in the one case where it decides."""

import pytest

from models.base.errors import InputError
from station.measure import OutputsUnverified, events
from tests.station.measure.lab import IDVD, IDVG, RATINGS, TWO, bench, recipe


def test_the_probes_stay_down_on_a_hot_wafer_while_a_source_may_be_live(lab):
    wiring = bench({"g": "smu.a", "d": "smu.b"}, smu="2636B", chuck="ATS-545", stage="Velox")
    wiring |= {"prober": "stage", "temperature": {"control": "chuck"}}
    made = lab(recipe({"idvd": IDVD}, devices=TWO, temperatures=125), wiring)

    def die_under_bias(exchange):
        if any((level or 0) >= 15 for _, level in made.changes):
            made.world.dead.add("smu")

    made.world.fault = die_under_bias
    with pytest.raises(OutputsUnverified):
        made.measure()
    assert made.world.outputs()["smu.b"].level >= 15
    assert made.world.contact
    assert made.world.hazards == []


def test_the_way_down_from_the_last_point_is_checked(lab):
    """Vgs is within 3 V at both points, but at the end the gate falls while the source is still at 8 V."""
    four = bench({"g": "a.a", "d": "a.b", "s": "b.a", "b": "b.b"}, a="2636B", b="2636B")

    def up_to(volts):
        return recipe({"t": {"vs": [3, volts], "vg": 5, "vd": 8}}, ratings=RATINGS | {"vbs_max": 10})

    assert len(lab(up_to(5), four).plan.curves) == 1
    with pytest.raises(InputError, match="gate-source voltage reaches 8 V, above the device's vgs_max"):
        lab(up_to(8), four)


@pytest.mark.parametrize(("checks", "rating"), [({"vg_on": 8}, "vgs_max"), ({"vd": 60}, "vds_max")])
def test_the_device_check_is_held_to_the_ratings_too(lab, checks, rating):
    with pytest.raises(InputError, match=f"the device check on A: .* above the device's {rating}"):
        lab(recipe({"idvg": IDVG}, checks=checks))


@pytest.mark.parametrize(
    ("model", "test", "words"),
    [
        ("2657A", {"vd": [0, 300], "limits": {"id": "1m"}}, "300 V is more than the path's rating of 200 V"),
        ("2636B", {"vd": [0, 5], "limits": {"id": 1.2}}, "1.2 A is more than the path's rating of 1 A"),
    ],
)
def test_the_matrix_limits_a_path_whose_cables_take_more(lab, model, test, words):
    given = recipe({"t": test}, ratings=RATINGS | {"vds_max": 500, "id_max": 1.2, "power_max": 10})
    wiring = bench({"g": "gate.a", "d": "drain.a"}, volts=1000, gate="2636B", drain=model, relays="B2200A")
    wiring |= {"max_amps": 3}
    matrix = {
        "switch": "relays",
        "inputs": {"gate.a": 1, "drain.a": 2, "ground": 12},
        "pins": {"g": 1, "d": 2, "s": 3, "b": 4},
    }
    assert len(lab(given, wiring).plan.curves) == 1
    with pytest.raises(InputError, match=words):
        lab(given, wiring | {"matrix": matrix})


def test_a_key_pressed_before_a_question_does_not_answer_it(lab):
    made = lab(recipe({"idvg": IDVG}, devices=TWO))
    made.measurement.ask = True

    def press_twice_then_skip(event):
        if isinstance(event, events.OperatorAsked):
            for choice in ["continue", "continue"] if "on A" in event.text else ["skip"]:
                made.control.answer(choice)

    made.measure(press_twice_then_skip)
    assert [event.choice for event in made.seen(events.OperatorAnswered)] == ["continue", "skip"]
    assert set(made.table["device"]) == {"A"}
