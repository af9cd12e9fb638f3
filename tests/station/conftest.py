import pytest

import station
from tests.station import small


@pytest.fixture
def bench_folder(tmp_path, monkeypatch):
    """The current folder, with a small recipe.yaml and a short flow.yaml."""
    for name, text in (("recipe", small.RECIPE), ("flow", small.FLOW), ("base", small.BASE_FLOW)):
        (tmp_path / f"{name}.yaml").write_text(text)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="session")
def measured_run(tmp_path_factory):
    """The small recipe, measured on simulated instruments. Tests only read it."""
    folder = tmp_path_factory.mktemp("measured")
    (folder / "recipe.yaml").write_text(small.RECIPE)
    return station.run(folder / "recipe.yaml", folder / "run", sim=True)
