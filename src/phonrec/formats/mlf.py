"""HTK's master label files."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePosixPath
from typing import NamedTuple

from phonrec.formats.text import Line, split_words

_HEADER = "#!MLF!#"
_FIELD = re.compile(r""""((?:\\.|[^"\\])*)"(?!\S)|'((?:\\.|[^'\\\s])+)'(?!\S)|(\S+)""")
_NUMBER = re.compile(r"[-+]?\d+\.?\d*(e[-+]?\d+)?", re.IGNORECASE)
_TICKS_PER_SECOND = 1e7


class Label(NamedTuple):
    name: str
    times: tuple[float, ...]  # none, the start, or the start and the end, in seconds
    score: float | None


class Entry(NamedTuple):
    key: str
    header: Line
    alternatives: list[list[Label]]


def is_mlf(lines: Sequence[Line]) -> bool:
    return bool(lines) and lines[0].text.upper() == _HEADER


def mlf_entries(lines: Sequence[Line]) -> Iterator[Entry]:
    remaining = (line for line in lines if line.text.upper() != _HEADER)
    for header in remaining:
        if not (header.text.startswith('"') and header.text.endswith('"')):
            raise header.error('expected a quoted file name such as "*/utt1.lab"')
        alternatives: list[list[Label]] = [[]]
        for line in remaining:
            if line.text == ".":
                break
            if re.fullmatch(r'".*\.(lab|rec)"', line.text):
                raise line.error("end the entry above with a line holding only '.'")
            if line.text == "///":
                alternatives.append([])
            else:
                alternatives[-1].append(_label(line.text))
        else:
            raise header.error("end this entry with a line holding only '.'")
        name = PurePosixPath(header.text.strip('"').replace("\\", "/")).stem
        yield Entry("_".join(split_words(name)), header, alternatives)


def htk_string(name: str) -> str:
    return '"' + re.sub(r'(["\\])', r"\\\1", name) + '"'


def htk_name(name: str) -> str:
    """Quoted, if HTK would otherwise take it for a number, a quotation or the end of an entry."""
    return name if re.fullmatch(r"[^\W\d][^\s\\]*", name) else htk_string(name)


def mlf_lines(transcripts: Mapping[str, Sequence[str]]) -> Iterator[str]:
    yield _HEADER
    for key in sorted(transcripts):
        yield from (f'"*/{key}.rec"', *map(htk_name, transcripts[key]), ".")


def _label(text: str) -> Label:
    """Read `[start [end]] name [score] ...`."""
    fields, times = ["".join(groups) for groups in _FIELD.findall(text)], list[float]()
    while len(times) < 2 and len(fields) > 1 and fields[0].isdecimal():
        times.append(int(fields.pop(0)) / _TICKS_PER_SECOND)
    score = float(fields[1]) if fields[1:] and _NUMBER.fullmatch(fields[1]) else None
    return Label(_unescaped(fields[0]), tuple(times), score)


def _unescaped(field: str) -> str:
    def unescape(match: re.Match[bytes]) -> bytes:
        return bytes([int(match[1], 8)]) if len(match[1]) == 3 else match[1]

    name = re.sub(rb"\\([0-3][0-7]{2}|.)", unescape, field.encode())
    try:
        return name.decode()
    except UnicodeDecodeError:
        return name.decode("latin-1")
