"""HTK's label files and master label files."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from pathlib import PurePosixPath
from typing import NamedTuple

from phonrec._errors import UserError
from phonrec.formats.htk.quoting import TICKS_PER_SECOND, htk_fields, htk_name
from phonrec.formats.text import Line, split_words

_HEADER = "#!MLF!#"
_UNFIT = re.compile(r'[/\\*?"]|^\.')


class Label(NamedTuple):
    name: str
    times: tuple[float, ...] = ()  # none, the start, or the start and the end, in seconds
    score: float | None = None
    above: tuple[tuple[str, float | None], ...] = ()  # what begins here on each higher level


class Entry(NamedTuple):
    key: str
    header: Line
    alternatives: list[list[Label]]


def is_mlf(lines: Sequence[Line]) -> bool:
    return bool(lines) and lines[0].text.upper() == _HEADER


def key_of(file_name: str) -> str:
    """The utterance id that an HTK file name stands for."""
    return "_".join(split_words(PurePosixPath(file_name.replace("\\", "/")).stem))


def file_name_of(key: str, extension: str) -> str:
    if _UNFIT.search(key):
        raise UserError(f"HTK knows an utterance by a file name, which {key} cannot be; rename it")
    return f"{key}.{extension}"


def fit_for_htk(key: str) -> str:
    """With what HTK would take for a pattern or a folder written as in a URL."""
    return _UNFIT.sub(lambda match: f"%{ord(match[0]):02X}", key)


def mlf_entries(lines: Sequence[Line]) -> Iterator[Entry]:
    remaining = (line for line in lines if line.text.upper() != _HEADER)
    for header in remaining:
        if re.fullmatch(r'".*"\s*[-=]>.*', header.text):
            raise header.error("this only points to a folder; phonrec convert labels reads that")
        if not (header.text.startswith('"') and header.text.endswith('"')):
            raise header.error('expected a quoted file name such as "*/utt1.lab"')
        body = []
        for line in remaining:
            if line.text == ".":
                break
            if re.fullmatch(r'".*\.(lab|rec)"', line.text, re.IGNORECASE):
                raise line.error("end the entry above with a line holding only '.'")
            body.append(line)
        else:
            raise header.error("end this entry with a line holding only '.'")
        yield Entry(key_of(header.text.strip('"')), header, alternatives_in(body))


def alternatives_in(lines: Iterable[Line]) -> list[list[Label]]:
    """The content of a label file."""
    alternatives: list[list[Label]] = [[]]
    for line in lines:
        if line.text == "///":
            alternatives.append([])
        else:
            alternatives[-1].append(_label(line))
    return alternatives


def _label(line: Line) -> Label:
    """Read `[start [end]] name [score] {name [score]}`."""
    fields, ticks = htk_fields(line.text), list[float]()
    while len(ticks) < 2 and len(fields) > 1 and (tick := fields[0].number) is not None:
        if not tick.is_integer():
            raise line.error(f"times are whole numbers of 100 ns; multiply {tick:g} s by 10000000")
        ticks.append(tick)
        fields.pop(0)
    levels: list[tuple[str, float | None]] = []
    for text, number in fields:
        if levels and number is not None and levels[-1][1] is None:
            levels[-1] = (levels[-1][0], number)
        else:
            levels.append((text, None))
    (name, score), *above = levels
    times = tuple(tick / TICKS_PER_SECOND for tick in ticks if tick >= 0 and ticks[0] >= 0)
    return Label(name, times, score, tuple(above))


def on_level(labels: Iterable[Label], level: int) -> list[Label]:
    """Level 0 has the shortest labels. One of a higher level lasts until the next begins."""
    if not level:
        return [label._replace(above=()) for label in labels]
    found: list[Label] = []
    for label in labels:
        if len(label.above) >= level:
            name, score = label.above[level - 1]
            found.append(Label(name, label.times, score))
        elif found and len(found[-1].times) == len(label.times) == 2:
            found[-1] = found[-1]._replace(times=(found[-1].times[0], label.times[1]))
    return found


@lru_cache(maxsize=1024)  # the same phones come in line after line
def _name_field(name: str) -> str:
    # A quoted name with this ending would pass for the start of the next entry.
    return re.sub(r'(?i)\.(?=(lab|rec)"$)', r"\\056", htk_name(name))


def label_line(label: Label) -> str:
    fields = [str(round(time * TICKS_PER_SECOND)) for time in label.times]
    for name, score in ((label.name, label.score), *label.above):
        fields.append(_name_field(name))
        fields += [] if score is None else [repr(float(score))]
    return " ".join(fields)


def mlf_lines(
    transcripts: Mapping[str, Sequence[Label | str]], extension: str = "rec"
) -> Iterator[str]:
    yield _HEADER
    for key in sorted(transcripts):
        labels = (Label(one) if isinstance(one, str) else one for one in transcripts[key])
        yield from (f'"*/{file_name_of(key, extension)}"', *map(label_line, labels), ".")
