import io
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import station
from station.cli import main
from station.cli.commands import COMMANDS
from station.cli.frame import with_wildcards_expanded
from station.jobs import job, progress


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_help_loads_nothing_heavy():
    code = "import sys, station.cli; station.cli.main(['--help']); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "demo" in done.stdout
    assert not {"numpy", "pandas", "numba", "textual", "scipy", "pymeasure"} & set(done.stdout.split())


@pytest.mark.parametrize("name", [name for panel in COMMANDS.values() for name in panel])
def test_help_is_plain_and_fits_80_columns(monkeypatch, capsys, name):
    monkeypatch.setenv("COLUMNS", "80")
    assert main([name, "--help"]) == 0
    said = capsys.readouterr().out
    assert said.startswith(f"Usage: ldmos {name} ") and "-h, --help" in said
    assert max(map(len, said.splitlines())) < 80 and not any(odd in said for odd in ("<", "None", "\x1b"))


def test_wildcards_are_expanded_for_shells_that_do_not(bench_folder):
    for name in ("b[1].mdm", "a[1].mdm", "c1.mdm"):
        (bench_folder / name).touch()
    assert with_wildcards_expanded(["import", "?[1].mdm", "*.s2p"]) == [
        "import",
        "a[1].mdm",
        "b[1].mdm",
        "*.s2p",
    ]


def test_a_zipped_run_opens_and_extracts(bench_folder, measured_run, capsys):
    shutil.make_archive("lot 7", "zip", measured_run.path.parent, measured_run.path.name)
    assert main(["view", "lot 7.zip"]) == 0
    assert "ldmos extract 'lot 7.zip' --out NEW" in capsys.readouterr().out.replace('"', "'")
    run = station.extract("lot 7.zip", "run", flow="flow.yaml")
    assert len(run.table()) == len(measured_run.table()) and run.record["simulated"]
    assert "ldmos-" not in str(run.record["sources"])  # the temporary folder


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run quik --sim --out new", "Did you mean 'quick'?"),
        ("run recipe.yaml --out new", "--bench"),
        ("run recipe.yaml --sim nn45 --out new", "Did you mean 'n45'?"),
        ("run recipe.yaml --sim --out new --speed 0", "--speed"),
        ("run recipe.yaml --sim --out new --flow flow.yaml", "Add --extract."),
        ("run recipe.yaml --sim --out new --extract --flow typo.yaml", "typo.yaml:3"),
        ("run recipe.yaml --sim --out .", "not empty"),
        ("run recipe.yaml --sim", "--out"),
        ("extract nowhere --out new", "no such file or folder"),
        ("extract few.csv --out new", "Measure at least"),
        ("extract few.csv --out new --model ldps", "Did you mean 'ldsp'?"),
        ("extract few.csv --out new --set w", "NAME=VALUE"),
        ("extract few.csv --out new --start wrong.lib", "wrong.lib:2"),
        ("simulate wrong.lib few.csv -o new", "Did you mean 'toxo'?"),
        ("simulate n45 few.csv -o few.csv", "would replace an input"),
        ("simulate n45 few.csv -o recipe.yaml", "holds no earlier answers"),
        ("extract few.zip --out new", "cannot be read"),
        ("resume few.zip", "Unpack it"),
        ("resume .", "not a run folder"),
        ("view nowhere", "no such folder"),
    ],
)
def test_bad_input_gives_status_2_and_writes_nothing(bench_folder, capsys, words, message):
    (bench_folder / "typo.yaml").write_text("version: 1\nextends: xia\nfix: [toxx]\n")
    (bench_folder / "wrong.lib").write_text(".model a ldsp\n+ toxx=1n\n")
    (bench_folder / "few.csv").write_text("w,l,vg,vd,id\n1e-5,1e-6,2,0.1,1e-5\n1e-5,1e-6,3,0.1,2e-5\n")
    (bench_folder / "few.zip").write_bytes(b"PK")
    before = files_in(bench_folder)
    assert main(words.split()) == 2
    said = capsys.readouterr().err
    assert message in said and "Traceback" not in said
    assert files_in(bench_folder) == before and not (bench_folder / "new").exists()


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (ZeroDivisionError("oops"), 1, "--debug"),
        (OSError(28, "No space left on device"), 1, "No space left"),
        (KeyboardInterrupt(), 130, "Interrupted."),
    ],
)
def test_work_that_ends_early_says_how_to_go_on(bench_folder, monkeypatch, capsys, error, status, message):
    def fail(*_):
        raise error

    monkeypatch.setattr("station.measure.Measurement.measure", fail)
    assert main(["run", "recipe.yaml", "--sim", "--out", "run"]) == status
    said = capsys.readouterr().err
    assert message in said and "ldmos resume run" in said and "Traceback" not in said
    if status == 1:
        assert main(["run", "recipe.yaml", "--debug", "--sim", "--out", "other"]) == 1
        assert "Traceback" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "card"),
    [
        ("recipe.yaml --sim", "n45.lib"),
        ("--sim recipe.yaml", "n45.lib"),
        ("--sim n65 recipe.yaml", "n65.lib"),
    ],
)
def test_sim_takes_a_card_or_none(bench_folder, words, card):
    assert main(["run", "--out", "run", *words.split()]) == 0
    assert station.Run.open("run").record["simulated_card"] == card


def test_from_recipe_to_card_to_answers(bench_folder, capsys):
    assert main(["run", "recipe.yaml", "--sim", "--extract", "--flow", "flow.yaml", "--out", "run"]) == 0
    said = capsys.readouterr().out
    assert "8/8  short at 25 °C, idvd: 63 points" in said and "3 Polish: on " in said and "model.lib" in said
    (bench_folder / "ask.csv").write_text("note,w,l,vg,vd,high,low\nb,25u,1u,5,0.1,,\na,25u,1u,5,0,g,dsb\n")
    for card in ("run/model.lib", "run"):  # the answers may replace earlier ones
        assert main(["simulate", card, "ask.csv", "-o", "answer.csv"]) == 0
    measured = str(station.Run.open("run").data_files()[0])
    assert main(["simulate", "run", "ask.csv", "-o", measured]) == 2
    answer = pd.read_csv("answer.csv")
    assert answer["note"].tolist() == ["b", "a"]
    assert answer[["id", "ib", "c", "g"]].notna().to_numpy().tolist() == [[1, 1, 0, 0], [0, 0, 1, 1]]
    before = files_in(bench_folder / "run")
    for command in ("resume", "view"):
        assert main([command, "run"]) == 0
        assert "report.html" in capsys.readouterr().out
    assert main(["view", "run", "--model", "mm20"]) == 2
    assert files_in(bench_folder / "run") == before


@pytest.mark.parametrize(("typed", "curves"), [("\nwhat\nskip\n", 4), ("\n\n", 8), ("\n", None)])
def test_the_operator_answers_on_standard_input(bench_folder, monkeypatch, capsys, typed, curves):
    monkeypatch.setattr("sys.stdin", io.StringIO(typed))
    prepared = job.prepare_run("recipe.yaml", bench_folder / "run", sim=True)
    prepared.measurement.ask = True
    if curves:
        assert len(progress.execute(prepared).curves()) == curves
    else:
        with pytest.raises(KeyboardInterrupt):
            progress.execute(prepared)
    assert "probes on short" in capsys.readouterr().out
