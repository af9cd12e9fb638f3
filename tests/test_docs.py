"""The manual's examples run, its links lead somewhere, and its generated page is current.

Each page runs from top to bottom in an empty folder: the lines after `$ ` in its `console` blocks, and its
`python` blocks. A block whose first line is a comment with a file name is written to that file. `sh` blocks
need hardware, the reader's own files or minutes, and are not run.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from docs import make_parameters

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"(?:#|\*|//) ?([\w./-]+\.\w+)\n")


def text_of(page):
    return page.read_text(encoding="utf-8")


def has_examples(page):
    return any(language in ("console", "python") for language, _ in BLOCK.findall(text_of(page)))


def run(words, folder):
    if words[0] == "ldmos":
        words = [sys.executable, "-m", "station", *words[1:]]
    elif not shutil.which(words[0]):
        pytest.skip(f"the example needs {words[0]}")
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        words, cwd=folder, env=environment, stdin=subprocess.DEVNULL, capture_output=True, errors="replace"
    )
    assert done.returncode == 0, f"{shlex.join(words)}\n{done.stdout[-2000:]}\n{done.stderr[-2000:]}"


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]))
    names = {"__name__": "__main__"}
    for language, body in BLOCK.findall(text_of(page)):
        if language == "python":
            exec(compile(body, page.name, "exec"), names)
        elif language == "console":
            for command in re.findall(r"^\$ (.*)", body.replace("\\\n", " "), re.MULTILINE):
                run(shlex.split(command, comments=True), tmp_path)
        elif named := FILE_NAME.match(body):
            path = tmp_path / named[1]
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(body, encoding="utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", text_of(page)))
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text_of(PAGES[0])] == []


def test_the_parameter_table_is_current():
    assert text_of(ROOT / "docs/parameters.md") == make_parameters.page(), (
        "run python docs/make_parameters.py"
    )
