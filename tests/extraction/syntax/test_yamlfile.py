from typing import Literal

import pytest

from extraction.syntax.expression import Expression
from extraction.syntax.yamlfile import Number, Strict, YamlFile, load_yaml
from models.base.errors import InputError


class Sweep(Strict):
    stop: Number
    mode: Literal["linear", "log"] = "linear"


class Plan(Strict):
    version: int = 1
    sweeps: list[Number | Sweep]
    limit: Expression = Expression(1)
    names: tuple[str, ...] = ()


def test_a_list_without_spaces_is_a_list():
    assert YamlFile.parse("sweeps: [1,2,3]", "plan.yaml").check(Plan).sweeps == [1, 2, 3]


def test_reads_suffixes_and_leaves_on_as_text(tmp_path):
    path = tmp_path / "plan.yaml"
    path.write_text("sweeps: [20u, 1e-6, {stop: 5}]\nlimit: 2 * x\nnames: [on, no]\n", encoding="utf-16")
    plan = load_yaml(path, Plan)
    assert plan.sweeps == [pytest.approx(20e-6), 1e-6, Sweep(stop=5)]
    assert (plan.limit({"x": 2}), plan.names) == (4, ("on", "no"))


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("sweeps:\n  - 1\n  - stop: 1\n    mdoe: log\n", 4, "Did you mean 'mode'"),
        ("sweeps:\n  - stop: 1\n    mode: lineer\n", 3, "Did you mean 'linear'"),
        ("sweeps:\n  - stop: 1\n  - stop: five\n", 3, "'five' is not a number"),
        ("sweeps:\n  - stop: .inf\n", 2, "not a number"),
        ("sweeps:\n  - stop: true\n", 2, "not a number"),
        ("sweeps:\n  - 1\n  - mode: log\n", 3, "'stop' is missing"),
        ("limit: 1\n", 1, "'sweeps' is missing"),
        ("limit 1\nsweeps: []\n", 1, "Put ': ' after limit"),
        ("sweeps: []\nSweeps: []\n", 2, "given twice"),
        ("sweeps:\n  - stop: 0,5\n", 2, "one number or two"),
        ("sweeps: [0,5, 1,5]\n", 1, "decimal comma"),
        ("sweeps:\n  - {stop: 0,5}\n", 2, "decimal comma"),
        ("sweeps: 5\n", 1, "expected a list"),
        ("sweeps: []\nlimit: 1 +\n", 2, "ends too soon"),
        ("sweeps: []\nlimit: 1\nsweeps: []\n", 3, "given twice"),
        ("sweeps:\n\t- 1\n", 2, "tab"),
        ("sweeps: [1, 2\n", 1, "not valid YAML"),
        ("sweeps: !!python/name:os.getcwd\n", 1, "not valid YAML"),
        ("# nothing\n", 1, "empty"),
        ("- 1\n", 1, "key: value"),
        ("new_key: 1\nversion: 2\n", 2, "Upgrade"),
    ],
)
def test_errors_name_the_line_and_the_remedy(text, line, words):
    with pytest.raises(InputError) as caught:
        YamlFile.parse(text, "plan.yaml").check(Plan, version=1)
    assert caught.value.where == f"plan.yaml:{line}"
    assert words in str(caught.value)
    assert caught.value.remedy


@pytest.mark.parametrize(
    "text",
    [
        "limit: 1\nSWEEPS:\n  - Stop: 5\n    Mode: LOG\nNames: [Stop]\n",
        "# mine\nPlan for lot 12, 10:30\n\nsweeps: [{stop: 5, mode: log}]\nnames: [Stop]\n",
        "```yaml\nsweeps:\xa0[{stop: 5, mode: log}]\nnames: [Stop]\n```\n",
    ],
)
def test_letter_case_a_title_and_pasted_text_change_nothing(text):
    plan = YamlFile.parse(text, "plan.yaml").check(Plan)
    assert (plan.sweeps, plan.names) == ([Sweep(stop=5, mode="log")], ("Stop",))


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(30))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sweeps: &all [1, *all]", "nested more than 50"),
        ("sweeps:\n" + " -" * 60 + " 1", "nested more than 50"),
        ("sweeps:\n" + " -" * 5000 + " 1", "nested more than 50"),
        (BOMB, "more than 200,000 entries"),
        ("#" * 1_000_001, "limit is 1,000,000"),
    ],
    ids=["loop", "deep", "very deep", "aliases", "long"],
)
def test_limits(text, words):
    with pytest.raises(InputError, match=words):
        YamlFile.parse(text, "plan.yaml")
