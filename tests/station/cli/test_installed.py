"""The product as users install it, run from a folder that is not the source."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]
PARTS = (
    "pyproject.toml",
    "README.md",
    ".gitignore",
    "models",
    "extraction",
    "instruments",
    "station",
    "recipes",
)


def call(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_runs_the_demo_from_another_folder(tmp_path, source):
    if source == "git" and not shutil.which("git"):
        pytest.skip("needs git")
    clone, target, elsewhere = (tmp_path / name for name in ("clone", "target", "elsewhere"))
    for folder in (clone, elsewhere):
        folder.mkdir()
    for name in PARTS:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, clone / name)
    pip = (sys.executable, "-m", "pip", "--disable-pip-version-check")
    offline = ("--no-deps", "--no-index", "--no-build-isolation")
    if source == "wheel":
        call(*pip, "wheel", *offline, "--wheel-dir", tmp_path, clone)
        (package,) = tmp_path.glob("*.whl")
    else:
        git = (
            "git",
            "-c",
            "user.name=test",
            "-c",
            "user.email=test@example.invalid",
            "-c",
            "commit.gpgsign=false",
        )
        for words in (["init"], ["add", "."], ["commit", "--no-verify", "-m", "Everything"]):
            call(*git, *words, cwd=clone)
        package = f"git+{clone.as_uri()}"
    call(*pip, "install", *offline, "--no-compile", "--target", target, package)
    shutil.rmtree(clone, ignore_errors=True)

    there = {"cwd": elsewhere, "env": os.environ | {"PYTHONPATH": str(target)}}
    code = "import station.shipped as s; print(s.find('recipe', 'demo'))"
    assert Path(call(sys.executable, "-c", code, **there).strip()).is_relative_to(target.resolve())
    assert "report.html" in call(shutil.which("ldmos", path=target / "bin"), "demo", **there)
    assert json.loads((elsewhere / "runs/demo/fit.json").read_text(encoding="utf-8"))["errors"]["on"] < 1
