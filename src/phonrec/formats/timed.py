"""Transcripts with times: TextGrids, ELAN files, subtitles and label files."""

import html
import re
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import NamedTuple

from phonrec._errors import UserError
from phonrec.formats.elan import read_elan
from phonrec.formats.htk.mlf import alternatives_in, on_level
from phonrec.formats.htk.quoting import TICKS_PER_SECOND
from phonrec.formats.text import Line, read_lines
from phonrec.formats.textgrid import Tier, read_textgrid

_CLOCK = r"(?:(\d{1,4}):)?(\d\d?):(\d\d?)(?:[.,](\d{1,3}))?"
_CUE = re.compile(rf"{_CLOCK}\s*-+>\s*{_CLOCK}(?:\s.*)?")
_VOICE = re.compile(r"<v(?:\.[^\s>]*)?\s+([^>]*)>")
_STYLE = re.compile(r"</?(?:[ibucv]|font|lang|ruby)\b[^<>]*>|<[\d:.]+>|<rt>[^<]*</rt>|\{\\[^{}]*\}")
_TIME = r"(\d{1,15}(?:[.,]\d*(?:[eE][-+]?\d\d?)?)?)"
_TIMED_LINE = re.compile(rf"{_TIME}\s+{_TIME}(?:\s+(.*))?")
_LONGEST_PHONE = 0.2  # seconds
_LEAST_TICKS = 1_000_000  # a label file in HTK's units that ends before 0.1 s is in some other


class Turn(NamedTuple):
    start: float
    end: float
    text: str


Tiers = dict[str, list[Turn]]  # a format that names no speaker has the tier ""


def _seconds(hours: str | None, minutes: str, seconds: str, fraction: str | None) -> float:
    return round(
        3600 * int(hours or 0) + 60 * int(minutes) + float(f"{seconds}.{fraction or 0}"), 3
    )


def _cues(path: Path) -> Iterator[tuple[re.Match[str], list[Line]]]:
    cue, body, lines = None, list[Line](), list(read_lines(path))
    for line, following in zip(lines, [*lines[1:], None], strict=False):
        if "-->" in line.text or _CUE.fullmatch(line.text):
            if cue:
                yield cue, body
            if not (cue := _CUE.fullmatch(line.text)):
                raise line.error("write a cue's times as 00:01:02,500 --> 00:01:04,000")
            body, last = [], line
            continue
        is_apart = not cue or line.number > last.number + 1
        is_before_cue = (
            following and following.number == line.number + 1 and "-->" in following.text
        )
        is_name = is_before_cue and (is_apart or (line.text.isdecimal() and bool(body)))
        if cue and is_apart and re.match(r"(NOTE|STYLE|REGION)\b", line.text) and _is_webvtt(lines):
            yield cue, body
            cue = None
        elif cue and not is_name:
            body, last = [*body, line], line
    if cue:
        yield cue, body
    elif lines and not _is_webvtt(lines):
        raise UserError(f"{path} has no cue such as 00:01:02,500 --> 00:01:04,000; check the file")


def _is_webvtt(lines: list[Line]) -> bool:
    return lines[0].text.upper().startswith("WEBVTT")


def _subtitles(path: Path) -> Tiers:
    """SRT or WebVTT. Voices that share a cue have no times of their own, so it is the first's."""
    tiers: Tiers = {}
    for cue, body in _cues(path):
        text = "\n".join(line.text for line in body)
        voice = html.unescape(match[1]).strip() if (match := _VOICE.search(text)) else ""
        times = _seconds(*cue.groups()[:4]), _seconds(*cue.groups()[4:])
        tiers.setdefault(voice, []).append(Turn(*times, html.unescape(_STYLE.sub("", text))))
    return tiers


def _named(found: list[Tier]) -> Tiers:
    tiers: Tiers = {}
    for name, intervals in found:
        name = name if name not in tiers else f"{name} {len(tiers) + 1}"
        tiers[name] = [Turn(*interval) for interval in intervals]
    return tiers


def _number(field: str) -> float:
    return float(field.replace(",", "."))


def _labels(path: Path) -> Tiers | None:
    """HTK's, in steps of 100 ns, or Audacity's, in seconds. None if the lines have no times."""
    lines = [line for line in read_lines(path) if not line.text.startswith("\\\t")]
    matches = [match for line in lines if (match := _TIMED_LINE.fullmatch(line.text))]
    if len(lines) > len(matches) > max(len(lines) / 2, 1):
        odd = next(line for line in lines if not _TIMED_LINE.fullmatch(line.text))
        raise odd.error("most lines begin with a start and an end; give this one them too")
    rows = [(_number(match[1]), _number(match[2]), match[3] or "") for match in matches]
    if len(rows) < len(lines) or not any(text for *_, text in rows):
        return None
    if (
        len(rows) == 1
        and (rows[0][0] > rows[0][1] or "," in matches[0][1] + matches[0][2])
        and "\t" not in lines[0].text
    ):
        return None  # a sentence may begin with two numbers
    if not all((match[1] + match[2]).isdecimal() for match in matches):
        return {"": [Turn(*row) for row in rows]}
    if path.suffix.lower() != ".lab" or max(end for _, end, _ in rows) < _LEAST_TICKS:
        if len(rows) > 1 and all(a[1] <= b[1] for a, b in pairwise(rows)):
            raise UserError(
                f"{path} has times in an unknown unit; give seconds with a decimal point, or "
                "HTK's steps of 100 ns in a .lab"
            )
        return None
    labels = alternatives_in(lines)[0]
    ticks = [(start / TICKS_PER_SECOND, end / TICKS_PER_SECOND) for start, end, _ in rows]
    levels = [len(label.above) for label in labels]
    if set(levels) == {0, 1} and median(end - start for start, end in ticks) < _LONGEST_PHONE:
        words = on_level(labels, 1)  # each stands beside its first phone
        return {"": [Turn(one.times[0], one.times[-1], one.name) for one in words if one.times]}
    # A lone word may have HTK's escapes, and a score after it.
    texts = (
        row[2] if one.above or not row[2] else one.name
        for one, row in zip(labels, rows, strict=True)
    )
    return {"": [Turn(*times, text) for times, text in zip(ticks, texts, strict=True)]}


def read_timed(path: Path, every_tier: bool = False) -> Tiers | None:
    """None for a text with no times."""
    readers: dict[str, Callable[[Path], Tiers | None]] = {
        ".textgrid": lambda path: _named(read_textgrid(path)),
        ".eaf": lambda path: _named(read_elan(path, every_tier)),
        ".srt": _subtitles,
        ".vtt": _subtitles,
    }
    tiers = readers.get(path.suffix.lower(), _labels)(path)
    for name, turns in (tiers or {}).items():
        turns[:] = sorted(turn for turn in turns if turn.text.strip())
        if odd := [turn for turn in turns if not (turn.start <= turn.end and abs(turn.end) < 1e9)]:
            raise UserError(
                f"{path}: an interval{f' of {name}' * bool(name)} runs from {odd[0].start:g} to "
                f"{odd[0].end:g} s; correct its times"
            )
    return tiers
