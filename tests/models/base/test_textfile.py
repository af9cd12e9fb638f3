import pytest

from models.base.errors import InputError, LdmosError
from models.base.textfile import read_text, replacing, write_atomic

TEXT = "w = 20 µm\ntemp = 25 °C\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp437", "mac_roman"],
)
def test_text_is_the_same_however_it_is_saved(tmp_path, encoding, ending):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", ending).encode(encoding))
    assert read_text(tmp_path / "a") == TEXT


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\x89PNG\0\0\0\r", "not a text file"),
        (TEXT.encode("utf-16")[:-1], "damaged"),
        (b"x" * 200, "limit"),
        (None, "no such file"),
    ],
)
def test_what_is_not_text(tmp_path, content, message):
    if content:
        (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "a", limit=100)


def test_units_survive_other_code_pages_and_a_stray_byte(tmp_path):
    for text, content in (("Id (μA)", "Id (μA)".encode("cp932")), ("µA °C é", "µA °C ".encode() + b"\xe9")):
        (tmp_path / "a").write_bytes(content)
        assert read_text(tmp_path / "a") == text


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "new" / "a"
    write_atomic(path, TEXT)
    with pytest.raises(LdmosError, match="No space"), replacing(path) as stream:
        stream.write(b"half")
        raise OSError(28, "No space left")
    assert path.read_bytes() == TEXT.encode() and list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *[("Образец 1", "cp1251"), ("样品一", "gbk"), ("器件", "gbk"), ("試料その一", "cp932")],
        *[("첫번째 시료", "cp949"), ("Größe, Maße", "cp1252"), ("medição, “été”", "cp1252")],
    ],
)
def test_names_survive_the_code_page_of_their_script(tmp_path, name, encoding):
    (tmp_path / "a").write_bytes(f"file,device\na.csv,{name}\n".encode(encoding))
    assert read_text(tmp_path / "a") == f"file,device\na.csv,{name}\n"
