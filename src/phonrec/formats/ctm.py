"""Time-marked words or phones."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from phonrec.formats.files import write_lines
from phonrec.formats.text import Line, read_lines


class Interval(NamedTuple):
    label: str
    start: float
    duration: float
    confidence: float | None = None


def read_ctm(path: Path) -> dict[str, list[Interval]]:
    intervals = defaultdict(list)
    for line in read_lines(path):
        if line.text.startswith(";;"):
            continue
        fields = line.fields()
        if len(fields) not in (5, 6):
            raise line.error("write: utterance channel start duration label [confidence]")
        start, duration = (line.number_in(field, "a time") for field in fields[2:4])
        if not (0 <= start < 1e9 and 0 <= duration < 1e9):
            raise line.error("the start and the duration are seconds, 0 or more")
        confidence = line.number_in(fields[5], "a confidence") if fields[5:] else None
        intervals[fields[0]].append(Interval(fields[4], start, duration, confidence))
    return dict(intervals)


def looks_like_ctm(lines: Sequence[Line]) -> bool:
    rows = [line.text for line in lines if not line.text.startswith(";;")]
    timed = re.compile(r"\S+\s+\S+(\s+\d*\.\d+){2}\s")
    return 2 * sum(bool(timed.match(row)) for row in rows) > len(rows)


def write_ctm(path: Path, intervals: Iterable[tuple[str, Interval]], exact: bool = False) -> None:
    """With three decimals, or with `exact` as many as HTK's steps of 100 ns need."""

    def shown(number: float) -> str:
        return re.sub(r"0{1,4}$", "", f"{number:.7f}") if exact else f"{number:.3f}"

    write_lines(
        path,
        (
            f"{key} 1 {shown(item.start)} {shown(item.duration)} {item.label}"
            + ("" if item.confidence is None else f" {shown(item.confidence)}")
            for key, item in intervals
        ),
    )
