"""The one place where users' text files are decoded and cut into lines."""

import io
import logging
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from phonrec._errors import UserError
from phonrec.formats.files import write_lines
from phonrec.formats.packed import unpacked

log = logging.getLogger(__name__)

# chardet chooses among these. With its rarer code pages too, it misreads more short texts.
_ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig"),
    *("utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"),
    *("cp1252", "iso8859-1", "iso8859-15", "mac-roman"),  # Western
    *("cp1250", "iso8859-2", "cp1254"),  # Central European, Turkish
    *("cp932", "euc-jp", "gb18030", "big5", "cp949", "cp1258"),  # East Asian, Vietnamese
)
# A text in one of these has many bytes that are not ASCII, or some side by side. Offered them for
# any other text, chardet takes "voilà ça" for Bulgarian or Lithuanian.
_DENSE_ENCODINGS = (
    *("cp1251", "koi8-r", "koi8-u", "iso8859-5", "cp866"),  # Cyrillic
    *("cp1253", "iso8859-7", "cp1255", "cp1256", "cp874"),  # Greek, Hebrew, Arabic, Thai
    "cp1257",  # Baltic
)
_DENSE = re.compile(rb"[\x80-\xff]{2}|(?:[\x80-\xff][^\x80-\xff]++){6}")
_SAMPLE_SIZE = 250_000  # bytes, which is a little more than chardet reads
_SAMPLE_LINES = 10_000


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


def read_text(path: Path) -> str:
    return decode_text(read_bytes(path), path)


def decode_text(content: bytes, path: Path) -> str:
    """Return the text of these bytes. `path` names them in messages."""
    # chardet takes 80 ms to start and 0.1 ms for each file, which UTF-8 need not pay. It also
    # misses a letter of UTF-8 that lies past the part that it reads.
    try:
        text = content.decode()
    except UnicodeDecodeError:
        text = None
    if text is None or "\0" in text:  # UTF-16 and UTF-32 can be valid UTF-8 too
        text = _decode_with_chardet(content, path)
    # Files joined with cat keep their marks, and DOS editors end with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a")


def _decode_with_chardet(content: bytes, path: Path) -> str:
    """Decode in the encoding that chardet finds, and refuse what is not text in one encoding."""
    import chardet

    sample = _sample(content)
    encodings = _ENCODINGS + (_DENSE_ENCODINGS if _DENSE.search(sample) else ())
    result = chardet.detect(sample, include_encodings=encodings, no_match_encoding=None)
    if not (encoding := result["encoding"]):
        raise UserError(f"{path}: this is not a text file; unpack it, or save it as UTF-8")
    is_wide = encoding.lower().startswith(("utf-16", "utf-32"))
    if not is_wide and _is_mostly_utf8(sample):
        encoding = "UTF-8"  # so that the stray bytes are refused: a code page would garble the rest
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        number = content.count(b"\n", 0, error.start) + 1
        raise UserError(
            f"{path}:{number}: {encoding} is mixed with another encoding, or the file is cut "
            "short; save it as UTF-8"
        ) from None
    if "\0" in text:
        number = text.count("\n", 0, text.index("\0")) + 1
        raise UserError(f"{path}:{number}: text may not hold a NUL character; remove it")
    if not is_wide:
        log.warning("%s was read as %s; if that is wrong, save it as UTF-8", path, encoding)
    return text


def _sample(content: bytes) -> bytes:
    """Return the bytes that chardet should judge.

    It is misled by lines of plain ASCII, such as a TextGrid's markup, and needs 16 bytes to know
    UTF-32.
    """
    if b"\0" in content:
        return content * 8 if len(content) < 16 else content[:_SAMPLE_SIZE]
    lines = (line for line in io.BytesIO(content) if not line.isascii())
    return b"".join(islice(lines, _SAMPLE_LINES))[:_SAMPLE_SIZE].rstrip(b"\r\n\x1a")


def _is_mostly_utf8(sample: bytes) -> bool:
    """Whether its words of valid UTF-8 have as many non-ASCII characters as it has stray bytes."""
    words = sample.decode(errors="replace").split()
    valid = "".join(word for word in words if "\ufffd" not in word)
    num_stray = len(sample) - len(sample.decode(errors="ignore").encode())
    return sum(not character.isascii() for character in valid) >= max(num_stray, 1)


def read_lines(path: Path) -> Iterator[Line]:
    """The lines that are not blank, trimmed."""
    for number, text in enumerate(re.split(r"\r*\n|\r", read_text(path)), 1):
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
