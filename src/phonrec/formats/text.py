"""The one place where users' text files are decoded and cut into lines."""

import codecs
import logging
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from phonrec._errors import UserError
from phonrec.formats.files import write_lines
from phonrec.formats.packed import unpacked

log = logging.getLogger(__name__)

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Line(NamedTuple):
    path: Path
    number: int
    text: str

    def error(self, message: str) -> UserError:
        return UserError(f"{self.path}:{self.number}: {message}")

    def fields(self) -> list[str]:
        return split_words(self.text)

    def integers(self, skip: int = 0) -> list[int]:
        try:
            return list(map(int, self.text.split()[skip:]))
        except ValueError:
            raise self.error("expected whole numbers; make this file again") from None

    def number_in(self, field: str, meaning: str) -> float:
        try:
            value = float(field)
        except ValueError:
            value = math.nan
        if math.isnan(value):
            raise self.error(f"{meaning} must be a number such as 0.5, not '{field}'")
        return value


def is_count(field: str) -> bool:
    """Whether it is a whole number, 0 or more, of a size that a file can mean."""
    return field.isdecimal() and len(field) <= 18


def split_words(text: str) -> list[str]:
    """Split at any kind of space, with accents in their composed form."""
    return unicodedata.normalize("NFC", text).split()


def read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if it is compressed."""
    try:
        return unpacked(path.read_bytes(), path)
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}; check the path") from None


def read_text(path: Path, expect_latin_1: bool = False) -> str:
    content = read_bytes(path)
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in content:
        if _has_stray_nuls(content):
            number = content.count(b"\n", 0, content.index(0)) + 1
            raise UserError(f"{path}:{number}: text may not hold a NUL character; remove it")
        big_endian = content[0::2].count(0) > content[1::2].count(0)
        encoding = "utf-16-be" if big_endian else "utf-16-le"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        text = _decode_legacy(path, content, error, expect_latin_1) if encoding == "utf-8" else "\0"
    if "\0" in text:
        raise UserError(f"{path}: this is not a text file; unpack it, or save it as UTF-8")
    # Files joined with cat keep their marks, and DOS editors end with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a")


def _has_stray_nuls(content: bytes) -> bool:
    """UTF-16 of Latin letters is half NULs, and that of other scripts is not readable as UTF-8."""
    if 4 * content.count(0) >= len(content):
        return False
    rest = content.replace(b"\0", b"").decode(errors="surrogateescape")
    return "".join(rest.split()).isprintable()


def _decode_legacy(path: Path, content: bytes, error: UnicodeDecodeError, expected: bool) -> str:
    number = content.count(b"\n", 0, error.start) + 1
    if not content.decode("utf-8", "ignore").isascii():
        raise UserError(f"{path}:{number}: UTF-8 is mixed with another encoding; save it as UTF-8")
    if not expected:
        log.warning("%s:%d is not UTF-8; read as Latin-1, so convert it if it is not", path, number)
    try:
        return content.decode("cp1252")
    except UnicodeDecodeError:
        return content.decode("latin-1")


def read_lines(path: Path, expect_latin_1: bool = False) -> Iterator[Line]:
    """The lines that are not blank, trimmed."""
    for number, text in enumerate(re.split(r"\r*\n|\r", read_text(path, expect_latin_1)), 1):
        if stripped := text.strip():
            yield Line(path, number, stripped)


def keyed(entries: Iterable[tuple[str, Line]]) -> dict[str, Line]:
    """Collect lines by key, refusing a key that comes twice."""
    table: dict[str, Line] = {}
    for key, line in entries:
        if key in table:
            raise line.error(f"'{key}' is already on line {table[key].number}; keep one of them")
        table[key] = line
    return table


def split_key(line: Line) -> tuple[str, Line]:
    key, *rest = line.text.split(maxsplit=1)
    return unicodedata.normalize("NFC", key), line._replace(text="".join(rest))


def read_table(path: Path) -> dict[str, Line]:
    """A Kaldi text table: each line's first field, and the rest of that line."""
    return keyed(map(split_key, read_lines(path)))


def write_table(path: Path, table: Mapping[str, object]) -> None:
    # Code-point order is the byte order of UTF-8, which Kaldi wants.
    write_lines(path, (f"{key} {table[key]}".rstrip() for key in sorted(table)))
