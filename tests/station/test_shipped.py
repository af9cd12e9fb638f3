import pytest

from models.base.errors import InputError
from station.shipped import find, shipped


@pytest.mark.parametrize("name", ["xia", "xia.yaml"])
def test_a_name_finds_the_shipped_file_from_any_folder(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "xia").mkdir()  # such as a run named after its recipe
    assert find("flow", name) == shipped("flow")["xia"]


def test_the_users_own_file_wins(tmp_path):
    (tmp_path / "xia.yaml").touch()
    assert find("flow", "xia.yaml", beside=tmp_path) == tmp_path / "xia.yaml"


@pytest.mark.parametrize(
    ("given", "message"), [("xiaa", "Did you mean 'xia'"), ("a/xia.yaml", "no such flow")]
)
def test_a_wrong_name_says_what_to_do(given, message):
    with pytest.raises(InputError, match=message):
        find("flow", given)
