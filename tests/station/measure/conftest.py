import pytest

from tests.station.measure.lab import Lab


@pytest.fixture(autouse=True)
def private_locks(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))


@pytest.fixture
def lab(tmp_path):
    """Makes a simulated bench from a recipe and a bench, given as text, as a name or as a dictionary."""
    count = iter(range(10_000))
    return lambda *given, **options: Lab(tmp_path / f"lab{next(count)}", *given, **options)
