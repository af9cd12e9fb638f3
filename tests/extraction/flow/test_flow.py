import pytest

from extraction.flow.flow import SHIPPED, load_flow, parse_flow
from models.base.errors import InputError
from tests.extraction.toy import FLOW, Toy

STEP = "steps:\n  - id: 1\n    parameters: [vt]\n"


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (STEP + "    devices: [WL, wss]\n", 4, "'WS'"),
        (STEP + "    data: idvg_linear\n", 4, "'idvg_lin'"),
        (STEP + "    targets: [on, gdss]\n", 4, "'gds'"),
        (STEP + "    when: lenghts > 1\n", 4, "'lengths'"),
        (STEP + "    window: vdss < 1\n", 4, "'vds'"),
        (STEP + "    pionts: 100\n", 4, "'points'"),
        (STEP + "    set: {vt: 2 * gama}\n", 4, "'gamma'"),
        (STEP + "  - id: 1\n    parameters: k\n", 4, "twice"),
        (STEP + "  - id: 2\n", 4, "does nothing"),
        (
            STEP
            + "  - loop: 1\n    steps:\n      - id: 2\n        parameters:\n        - k\n        - rshh\n",
            9,
            "'rsh'",
        ),
        (
            STEP + "  - id: 2\n    parameters:\n      - when: has_ib\n        free: [a3]\n",
            7,
            "no parameter 'a3'",
        ),
        (STEP + "  - id: 2\n    parameters: [tr]\n", 5, "not a parameter that is fitted"),
        (STEP + "fix:\n  vt: 1\n  n: 0.5\n", 6, "from 1 to 3"),
        (STEP + "fix: [gama]\n", 4, "'gamma'"),
        (STEP + "bounds:\n  n: [2, 1.5]\n", 5, "cannot range"),
        (STEP + "bounds:\n  n: [0, 2]\n", 5, "model's own range"),
        (STEP + "start:\n  vt: vthh\n", 5, "'vth'"),
        (STEP + "lists:\n  a: [b]\n  b: [a]\n", 6, "contains itself"),
        (STEP + "lists:\n  k: [vt]\n", 5, "also a parameter"),
        (STEP + "skip: [7]\n", 4, "no step '7'"),
        (STEP + "extends: nowhere\n", 4, "neither a file nor"),
        (STEP + "version: 2\n", 4, "Upgrade"),
        ("title: empty\n", 1, "no steps"),
    ],
)
def test_a_wrong_flow_names_its_line(text, line, words):
    with pytest.raises(InputError) as caught:
        parse_flow(text, "mine.yaml").parameters(Toy())
    assert caught.value.where == f"mine.yaml:{line}"
    assert words in str(caught.value)


def test_extending_merges_mappings_and_keeps_the_steps(tmp_path):
    (tmp_path / "base.yaml").write_text(FLOW + "fix: {n: 1.4}\npoints: 500\nfloors: {ib: 1n}\n")
    (tmp_path / "mine.yaml").write_text(
        "extends: base.yaml\nfix: {vt: 1}\nbounds: {rsh: [2k, null]}\npriors: {tr: 5}\nfloors: {id: 1u}\n"
    )
    flow = load_flow(tmp_path / "mine.yaml")
    parameters = flow.parameters(Toy())
    assert flow.free(flow.steps["2"].parameters, {"has_body_bias": 1}, ()) == ["k", "gamma"]
    assert flow.free(flow.steps["2"].parameters, {}, ()) == ["k"]
    assert (parameters["rsh"].low, parameters["tr"].spread) == (2000, 5)
    assert (flow.effort(flow.steps["2"]).points, flow.effort(flow.steps["polish"]).points) == (500, 20000)
    assert (flow.spec.floors.id.text, flow.spec.floors.ib.text) == ("1u", "1n")


def test_an_error_in_the_extended_flow_names_that_file(tmp_path):
    (tmp_path / "base.yaml").write_text(STEP + "start: {vtx: 1}\n")
    (tmp_path / "mine.yaml").write_text("extends: base.yaml\nstart: {vt: 1}\n")
    with pytest.raises(InputError, match=r"base\.yaml:4"):
        load_flow(tmp_path / "mine.yaml").parameters(Toy())


def test_flows_that_extend_each_other_are_refused(tmp_path):
    (tmp_path / "a.yaml").write_text("extends: b.yaml\n")
    (tmp_path / "b.yaml").write_text("extends: a.yaml\n")
    with pytest.raises(InputError, match="extending itself"):
        load_flow(tmp_path / "a.yaml")


def test_a_copy_with_a_shipped_name_can_extend_the_original(tmp_path):
    (tmp_path / "xia.yaml").write_text("extends: xia\nskip: [1]\n")
    assert load_flow(tmp_path / "xia.yaml").steps == load_flow(SHIPPED / "xia.yaml").steps
