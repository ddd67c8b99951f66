"""Time-marked words or phones."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from phonrec.formats.files import write_lines
from phonrec.formats.text import Line, read_lines

log = logging.getLogger(__name__)
_ROUNDING = 0.011  # by which an end may come before its start, as in NIST's own files
_LAYOUT = "write: utterance channel start duration label [confidence [type [speaker]]]"


class Interval(NamedTuple):
    label: str
    start: float
    duration: float
    confidence: float | None = None
    channel: str = "1"
    notes: tuple[str, ...] = ()  # NIST's further columns: the kind of token, and the speaker


def _first_alternatives(path: Path) -> Iterator[tuple[Line, list[str]]]:
    """Each line that has a word, with its fields."""
    passed: list[int] = []  # for each open <ALT_BEGIN>, how many of its alternatives have ended
    count = 0
    for line in read_lines(path):
        if not (fields := line._replace(text=re.split(r"(?:^|\s);;", line.text)[0]).fields()):
            continue
        if not 5 <= len(fields) <= 8:
            raise line.error(_LAYOUT)
        mark = fields[4].upper()
        if mark == "<ALT_BEGIN>":
            passed.append(0)
            count += 1
        elif mark in ("<ALT>", "<ALT_END>"):
            if not passed:
                raise line.error(f"{mark} has no <ALT_BEGIN> before it; add one")
            passed[-1:] = [passed[-1] + 1] if mark == "<ALT>" else []
        elif not any(passed) and not (mark == "@" and (passed or fields[2] == "*")):
            yield line, fields
    if passed:
        raise line.error("an <ALT_BEGIN> has no <ALT_END>; add it")
    if count:
        log.warning("%s: only the first alternative is kept of %d alternation(s)", path, count)


def read_ctm(path: Path) -> dict[str, list[Interval]]:
    intervals = defaultdict(list)
    for line, (key, channel, begins, lasts, label, *rest) in _first_alternatives(path):
        start, duration = line.number_in(begins, "a time"), line.number_in(lasts, "a time")
        if not (0 <= start < 1e9 and -_ROUNDING <= duration < 1e9):
            raise line.error("the start and the duration are seconds, 0 or more")
        has_confidence = rest and rest[0].upper() not in ("NA", "<NA>")
        confidence = line.number_in(rest[0], "a confidence") if has_confidence else None
        intervals[key].append(
            Interval(label, start, max(duration, 0), confidence, channel, (*rest[1:],))
        )
    return dict(intervals)


def by_channel(intervals: dict[str, list[Interval]]) -> dict[str, list[Interval]]:
    """The sides of a recording that has several become RECORDING-CHANNEL, as in Kaldi."""
    sides = defaultdict(list)
    for key, own in intervals.items():
        has_several = len({one.channel for one in own}) > 1
        for one in own:
            sides[f"{key}-{one.channel}" if has_several else key].append(one)
    return dict(sides)


def looks_like_ctm(lines: Sequence[Line]) -> bool:
    rows = [line.text for line in lines if not line.text.startswith(";;")]
    timed = re.compile(r"\S+\s+\S+(\s+(\d*\.\d+|\*)){2}\s")
    return 2 * sum(bool(timed.match(row)) for row in rows) > len(rows)


def _exactly(number: float) -> str:
    """With three decimals, or as many more as HTK's steps of 100 ns need."""
    return re.sub(r"0{1,4}$", "", f"{number:.7f}")


def write_ctm(path: Path, intervals: Iterable[tuple[str, Interval]], exact: bool = False) -> None:
    """Confidences have three decimals, unless `exact`."""

    def line(key: str, item: Interval) -> str:
        fields = [key, item.channel, _exactly(item.start), _exactly(item.duration), item.label]
        if item.confidence is not None:
            fields.append(_exactly(item.confidence) if exact else f"{item.confidence:.3f}")
        elif item.notes:
            fields.append("NA")
        return " ".join([*fields, *item.notes])

    write_lines(path, (line(key, item) for key, item in intervals))
