"""Reading text however it was saved, and writing a file all at once or not at all."""

import codecs
import os
import re
import stat
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from models.base.errors import InputError, LdmosError

MAX_BYTES = 1_000_000_000

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Western Windows first; the others put the signs that matter here (µ and °) at other bytes.
_CODE_PAGES = ("cp1252", "cp437", "mac_roman", "cp932", "gbk", "cp949")
# Words in other scripts, by the encoding that has only their everyday letters; and the page that extends it.
# Korean shares its bytes with common Chinese, so it takes several syllables to tell.
_SCRIPTS = (
    ("cp1251", "cp1251", re.compile("[А-ЯЁ]?[а-яё]{2,}|[А-ЯЁ]{2,}(?![а-яё])|[№°µ]"), 4),
    ("euc_kr", "cp949", re.compile("[가-힣]"), 5),
    ("gb2312", "gbk", re.compile("[\u4e00-\u9fff\u3000-\u3011\uff01-\uff5eμ℃°]"), 2),
    ("shift_jis", "cp932", re.compile("[\u4e00-\u9fff\u3000-\u30ff\uff01-\uff5eμ℃°]{2,}"), 2),
)
_UNIT_SIGN = re.compile("[µμ][AVFSms]|°C|℃")


def read_bytes(path: str | Path, limit: int = MAX_BYTES) -> bytes:
    """The content of an ordinary file of at most `limit` bytes."""
    path = Path(path)
    try:
        facts = path.stat()
        if not stat.S_ISREG(facts.st_mode):
            what = "a folder" if stat.S_ISDIR(facts.st_mode) else "a device or a pipe"
            raise InputError(f"this is {what}, not a file", where=path, remedy="Name a file.")
        if facts.st_size > limit:
            raise InputError(
                f"the file has {facts.st_size / 1e6:,.1f} MB, and the limit is {limit / 1e6:,.1f} MB",
                where=path,
                remedy="Check that it is the file you meant, or split it.",
            )
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError("no such file", where=path, remedy="Check the name and the folder.") from None
    except OSError as error:
        raise InputError(
            f"the file cannot be read ({error.strerror})",
            where=path,
            remedy="Check its permissions, and close any program that has it locked.",
        ) from None


def read_text(path: str | Path, limit: int = MAX_BYTES) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or a legacy code page, with `\\n` line ends."""
    return decode(read_bytes(path, limit), path)


def decode(content: bytes, where: object = "") -> str:
    """Bytes as text with `\\n` line ends and no byte-order mark."""
    encoding = _unicode_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"the {encoding.removesuffix('-sig').upper()} text is damaged at byte {error.start}",
                where=where,
                remedy="Copy or export the file again.",
            ) from None
        text = _from_code_page(content)
    text = text.lstrip("\ufeff").rstrip("\x1a")  # a second mark; the end-of-file byte of DOS
    if "\0" in text:
        raise InputError("this is not a text file", where=where, remedy="Save or export it as text.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _unicode_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # UTF-16 without a mark: in Latin text every other byte is zero.
    even, odd = content[0:2000:2], content[1:2000:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return encoding
    return None


def _from_code_page(content: bytes) -> str:
    """Nothing marks a code page, so take the one in which the words, or else the units, make sense."""
    mixed = content.decode("utf-8", errors="surrogateescape")
    stray = len(re.findall("[\udc80-\udcff]", mixed))
    if len(re.findall("[\x80-\xff]", mixed)) >= stray:  # UTF-8 after all, with a few stray bytes
        return re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), mixed)
    lines = (line for line in content[:1_000_000].split(b"\n") if not line.isascii())
    sample = b"\n".join(lines)
    for strict, page, word, least in _SCRIPTS:
        text = sample.decode(strict, errors="replace")
        letters = set("".join(word.findall(text)))
        # Western accents stand alone among plain letters, and a pair of them may look like one ideograph.
        if len(letters) >= least and word.sub("", text).isascii() and re.search("[^\0-\x7f]{2}", text):
            return content.decode(page, errors="replace")
    texts = (content.decode(page, errors="replace") for page in _CODE_PAGES)
    return max(texts, key=lambda text: len(_UNIT_SIGN.findall(text)))


@contextmanager
def replacing(path: str | Path) -> Iterator[BinaryIO]:
    """A stream that becomes the file at `path` when the block ends well, and leaves nothing otherwise."""
    path = Path(path)
    draft = path.parent / f".{uuid.uuid4().hex[:12]}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            _replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise LdmosError(
            f"the file cannot be written ({error.strerror or error})",
            where=path,
            remedy="Check the folder, its permissions and the free space.",
        ) from error


def write_atomic(path: str | Path, content: str | bytes) -> None:
    """Write or replace a file (text as UTF-8) so that a reader or a crash never sees half of it."""
    with replacing(path) as stream:
        stream.write(content.encode("utf-8", errors="replace") if isinstance(content, str) else content)


def _replace(draft: Path, path: Path) -> None:
    # Windows refuses while a virus scanner or a viewer has the old file open, usually for a moment only.
    for pause in (0.02, 0.1, 0.5):
        try:
            draft.replace(path)
        except PermissionError:
            time.sleep(pause)
        else:
            return
    draft.replace(path)
