"""Which columns of a table of turns hold the times, and in what unit."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import combinations, pairwise, permutations
from statistics import fmean
from typing import NamedTuple

from phonrec.formats.delimited import TableRow

# The ways to write a time, of which a table with several is read by the first.
DECIMAL, CLOCK, WHOLE, FRAMES = range(4)
_CLOCK = re.compile(r"(?:(\d{1,4}):)?(\d{1,4}):(\d\d?(?:[.,]\d{1,9})?)")
_FRAMES = re.compile(r"(\d\d?):(\d\d):(\d\d)[:;](\d{2,3})")
_NUMBER = re.compile(r"(-?(?:\d{1,15}(?:[.,]\d{1,20})?|\.\d{1,20})(?:[eE][-+]?\d\d?)?) ?(?:m?s)?")
_GROUPED = re.compile(r"\d{1,3}(?:([,.' ])\d{3})(?:\1\d{3}){0,3}(?:(?!\1)[.,]\d+)?")
_FRAME_RATE = 25  # a wrong guess is at most a fifth of a second off, and a turn's times are hints


class TableTime(NamedTuple):
    value: float  # seconds, unless it is a bare number in some other unit
    form: int


def parse_time(cell: str) -> TableTime | None:
    cell = cell.strip() if cell.isascii() else unicodedata.normalize("NFKC", cell).strip()
    if ":" in cell:
        cell = cell.strip("[]()")
    if not (cell[-1:].isdecimal() or cell.endswith("s")):
        return None
    if number := _NUMBER.fullmatch(cell):
        is_whole = number[1].lstrip("-").isdecimal()
        return TableTime(float(number[1].replace(",", ".")), WHOLE if is_whole else DECIMAL)
    if clock := _CLOCK.fullmatch(cell):
        minutes = 60 * int(clock[1] or 0) + int(clock[2])
        return TableTime(round(60 * minutes + float(clock[3].replace(",", ".")), 6), CLOCK)
    if frames := _FRAMES.fullmatch(cell):
        seconds = 3600 * int(frames[1]) + 60 * int(frames[2]) + int(frames[3])
        fraction = int(frames[4]) / (1000 if len(frames[4]) == 3 else _FRAME_RATE)
        return TableTime(seconds + min(fraction, 0.999), FRAMES)
    if grouped := _GROUPED.fullmatch(cell):
        return parse_time(cell.replace(grouped[1], ""))
    return None


class TimeColumn(NamedTuple):
    place: int
    form: int
    values: list[float | None]  # by row

    @property
    def is_row_number(self) -> bool:
        values = [value for value in self.values if value is not None]
        return self.form == WHOLE and all(b - a == 1 for a, b in pairwise(values))


class TurnTimes(NamedTuple):
    """The columns that time the turns. There is an end, a duration or neither."""

    start: TimeColumn
    end: TimeColumn | None = None
    duration: TimeColumn | None = None


def time_columns(rows: Sequence[TableRow]) -> list[TimeColumn]:
    """Return the columns in which most cells that are not empty could be times."""
    columns = []
    for place in range(max((len(row.cells) for row in rows), default=0)):
        times = [parse_time(row.cell(place)) for row in rows]
        forms = [time.form for time in times if time]
        if forms and 2 * len(forms) >= sum(bool(row.cell(place)) for row in rows):
            columns.append(TimeColumn(place, min(forms), [t and t.value for t in times]))
    return columns


def _pairs(first: TimeColumn, second: TimeColumn) -> list[tuple[float, float]]:
    pairs = zip(first.values, second.values, strict=True)
    return sorted((a, b) for a, b in pairs if a is not None and b is not None)


def _add_up(start: TimeColumn, end: TimeColumn, duration: TimeColumn) -> bool:
    rows = zip(start.values, end.values, duration.values, strict=True)
    return all(a is not None and b and d and abs(a + d - b) < 0.02 for a, b, d in rows)


def _fit_as_turns(spans: Sequence[tuple[float, float]]) -> float:
    """Score spans from 0 to 2: they run forwards, and seldom reach far into the next one."""
    forwards = fmean(start < end for start, end in spans) if spans else 0
    if forwards < 0.5:
        return 0
    overlaps = [end - later > (end - start) / 2 for (start, end), (later, _) in pairwise(spans)]
    return forwards + 1 - (fmean(overlaps) if overlaps else 0)


def infer_times(columns: Sequence[TimeColumn]) -> TurnTimes | None:
    """Tell the start and the end among the columns of a table that does not name them."""
    if columns and columns[0].is_row_number and (len(columns) > 2 or columns[-1].form != WHOLE):
        is_only_start = len(columns) == 2 and columns[1].form == DECIMAL
        if not (is_only_start and len(columns[0].values) == 1):  # as in 0, 2.4
            columns = columns[1:]
    if len(columns) == 1:
        return TurnTimes(columns[0]) if columns[0].form != WHOLE else None
    scored = []
    for start, end, duration in permutations(columns, 3) if len(columns) == 3 else ():
        if _add_up(start, end, duration):  # then the order of the columns does not matter
            scored.append((_fit_as_turns(_pairs(start, end)) + 1, TurnTimes(start, end)))
    for first, second in combinations(columns, 2):
        spans = _pairs(first, second)
        # A spreadsheet writes 2.0 as 2, but a clock time is never paired with a bare number.
        if first.form != second.form and {first.form, second.form} != {DECIMAL, WHOLE}:
            continue
        bonus = 0.6 if first.form == second.form else 0
        bonus -= first.form / 100
        if fit := _fit_as_turns(spans):
            scored.append((fit + bonus, TurnTimes(first, second)))
        if len(columns) == 2 and len(spans) > 1 and not all(a <= b for a, b in spans):
            if (fit := _fit_as_turns([(a, a + b) for a, b in spans])) > 1.5:
                scored.append((fit + bonus - 0.1, TurnTimes(first, duration=second)))
            if (fit := _fit_as_turns(_pairs(second, first))) > 1.5:
                scored.append((fit + bonus - 0.2, TurnTimes(second, first)))
    if scored:
        return max(scored, key=lambda choice: choice[0])[1]
    clocks = [column for column in columns if column.form in (CLOCK, FRAMES)]
    return TurnTimes(clocks[0]) if len(clocks) == 1 else None
