"""HTK's rules for names: either kind of quotes, backslashes and octal codes."""

import re
import unicodedata
from typing import NamedTuple

# A quote that is never closed, as in 'em, is taken as a letter. HTK itself would read on.
_FIELD = re.compile(r""""((?:\\.|[^"\\])*)"(?!\S)|'((?:\\.|[^'\\])+)'(?!\S)|((?:\\.|\S)+)""")
NUMBER = re.compile(r"[-+]?(\d+(?:\.\d*)?|\.\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)
TICKS_PER_SECOND = 10_000_000


class Field(NamedTuple):
    text: str
    number: float | None  # a quoted or escaped number is a name


def unescaped(raw: bytes) -> str:
    def unescape(match: re.Match[bytes]) -> bytes:
        return bytes([int(match[1], 8)]) if len(match[1]) == 3 else match[1]

    name = re.sub(rb"\\([0-3][0-7]{2}|.)", unescape, raw) if b"\\" in raw else raw
    try:
        return unicodedata.normalize("NFC", name.decode())
    except UnicodeDecodeError:
        # A name is too short to show its encoding, and must come out the same in every file.
        return name.decode("latin-1")


def htk_fields(text: str) -> list[Field]:
    return [
        Field(
            unescaped((double + single + bare).encode()),
            float(bare) if NUMBER.fullmatch(bare) else None,
        )
        for double, single, bare in _FIELD.findall(text)
    ]


def htk_string(name: str) -> str:
    return '"' + re.sub(r'(["\\])', r"\\\1", name) + '"'


def htk_name(name: str) -> str:
    """As HTK's own tools write it, but quoted if it could pass for a number or an entry's end."""
    if re.fullmatch(r"[-+]?[.\d].*|///|.*\s.*|", name):
        return htk_string(name)
    return re.sub(r"""^["']|\\""", r"\\\g<0>", name)


def one_word(name: str) -> str:
    """Kaldi's tables have no quoting, so a name's spaces become underscores."""
    return "_".join(name.split())
