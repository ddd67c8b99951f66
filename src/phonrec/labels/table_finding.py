"""Telling a table of turns from prose, and finding its delimiter, its header and its rows."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import NamedTuple

from phonrec.formats.delimited import (
    DELIMITERS,
    TableRow,
    has_letters,
    numbered_lines,
    split_rows,
    with_whole_sentences,
)
from phonrec.formats.text import Line
from phonrec.labels.table_headings import has_heading
from phonrec.labels.table_times import WHOLE, parse_time

LONGEST_TITLE = 20  # rows
_FASTEST_LETTER = 0.01  # seconds
_TIME = r"\d{1,6}(?:(?::\d\d){1,2}(?:[.,]\d+)?|\.\d+)"
_RANGE = re.compile(rf"\s*\[?({_TIME})\s*(?:-+>?|\u2013)\s*({_TIME})\]?\s*")
_SPACED_ROW = re.compile(rf"\s*((?:\S+\s+){{0,4}}?)({_TIME})\s+({_TIME})\s+(.*)")


class FoundTable(NamedTuple):
    header: TableRow | None
    rows: list[TableRow]  # without the titles above them
    delimiter: str

    def heading(self, column: int) -> str:
        return self.header.cell(column) if self.header else ""


def _is_header(row: TableRow, is_table_file: bool) -> bool:
    # In a .txt, "Start, stop, and start again at the very beginning" is a sentence.
    is_terse = is_table_file or all(len(cell.split()) <= 5 for cell in row.cells)
    if len(row.cells) < 2 or not is_terse or _num_times(row):
        return False
    kinds = ("start", "end", "duration", "speaker", "tier", "text", "label")
    num_known = sum(has_heading(row, [kind]) for kind in kinds)
    if is_table_file:
        return num_known > 1 or has_heading(row, ["text"])
    return num_known > 1 and has_heading(row, ["start", "text"])


def _num_times(row: TableRow) -> int:
    return sum(bool(parse_time(cell)) for cell in row.cells)


def _looks_like_turn(row: TableRow, delimiter: str, is_alone: bool) -> bool:
    """Whether a row of a .txt has times that no sentence would have between its commas."""
    times = {place: time for place, cell in enumerate(row.cells) if (time := parse_time(cell))}
    exact = [row.cells[place] for place, time in times.items() if time.form != WHOLE]
    if delimiter in "\t|":
        return len(times) > 1 or bool(exact and not is_alone)
    if any(cell.startswith(" ") for cell in row.cells[1:2]):  # as in "1, 2, buckle my shoe"
        has_fraction = any("." in cell or cell.count(":") > 1 for cell in exact)
        follows_name = [*times] == [1, 2] and row.cell(0).istitle() and row.cell(0).isalpha()
        return len(times) > 1 and (has_fraction or follows_name) and not is_alone
    # A number such as 1,200,000 is cut into cells, of which the last runs on into the words.
    if delimiter == "," and not exact and re.search(r"\d,\d{3}[ .]", row.line.text):
        return False
    if is_alone:
        return len(times) > 1 and bool(exact) and len(times) < len(row.cells)
    if len(times) > 1:
        return bool(exact) or any(map(has_letters, row.cells))
    return bool(exact) and len(row.cells) > 1


def _is_numbering(rows: Sequence[TableRow]) -> bool:
    """Whether the one number of each row, as in 1.1 and 1.2, leaves no time to say its text."""
    values = [time.value for row in rows for cell in row.cells if (time := parse_time(cell))]
    steps = zip(pairwise(values), rows, strict=False)
    paces = [abs(later - start) / len(row.line.text) for (start, later), row in steps]
    return bool(paces) and median(paces) < _FASTEST_LETTER


def _is_counting(rows: Sequence[TableRow]) -> bool:
    """Whether the numbers count on from cell to cell, as in "1,2,buckle my shoe" and "3,4,shut"."""
    times = [time for row in rows for cell in row.cells if (time := parse_time(cell))]
    return all(b.value - a.value == 1 and b.form == WHOLE for a, b in pairwise(times))


def _with_ranges_split(rows: list[TableRow]) -> list[TableRow]:
    """Make a start and an end of each cell such as 00:01 - 00:03, and of its heading."""
    ranges = (
        place for row in rows for place, cell in enumerate(row.cells) if _RANGE.fullmatch(cell)
    )
    if (place := next(ranges, None)) is None:
        return rows
    if 2 * sum(bool(_RANGE.fullmatch(row.cell(place))) for row in rows) < len(rows):
        return rows

    def split(row: TableRow) -> TableRow:
        times = _RANGE.fullmatch(row.cell(place))
        pair = times.groups() if times else (row.cell(place), "")
        return row._replace(cells=[*row.cells[:place], *pair, *row.cells[place + 1 :]])

    return [split(row) if len(row.cells) > max(place, 1) else row for row in rows]


def _table_with(lines: Sequence[Line], delimiter: str, is_table_file: bool) -> FoundTable | None:
    rows = _with_ranges_split(split_rows(lines, delimiter))
    for index, header in enumerate(rows[:LONGEST_TITLE]):
        if _is_header(header, is_table_file):
            body = [row for row in rows[index + 1 :] if row.cells != header.cells]
            has_times = any(map(_num_times, body[:LONGEST_TITLE]))
            is_spaced = header.cells[-1].startswith(" ")
            if is_table_file or has_times or (body and not is_spaced):
                return FoundTable(header, body, delimiter)
        if _num_times(header) > 1:
            break
    if not any(map(_num_times, rows[:LONGEST_TITLE])):
        return None
    rows = [with_whole_sentences(row, delimiter) for row in rows]
    if is_table_file:
        are_turns = [len(row.cells) > 1 and _num_times(row) > 0 for row in rows]
    else:
        is_alone = sum(len(row.cells) > 1 for row in rows) == 1
        are_turns = [_looks_like_turn(row, delimiter, is_alone) for row in rows]
    if not any(are_turns[:LONGEST_TITLE]):
        return None
    turns = [row for row, is_turn in zip(rows, are_turns, strict=True) if is_turn]
    num_times = _num_times(turns[len(turns) // 2])
    # A title has no time where the turns have one. A first turn with a mistyped time is no title.
    places = [place for place, cell in enumerate(turns[-1].cells) if parse_time(cell)]
    text = max(range(len(turns[-1].cells)), key=lambda place: len(turns[-1].cells[place]))
    first = next(
        index
        for index, row in enumerate(rows)
        if row is turns[-1]
        or (
            any(parse_time(row.cell(place)) for place in places)
            and (_num_times(row) >= num_times or row.cell(text))
        )
    )
    least_share = 0.5 if num_times > 1 or is_table_file else 0.8
    if len(turns) < least_share * (len(rows) - first) or (first > 2 * len(turns) + 2):
        return None
    if num_times == 1 and not is_table_file and _is_numbering(turns):
        return None
    if delimiter == "," and num_times > 1 and not is_table_file and _is_counting(turns):
        return None
    # A row just above the turns that fills their columns is a header in an unknown language.
    above = rows[first - 1] if first else None
    is_header = above and len(above.cells) == len(rows[first].cells) and all(above.cells)
    return FoundTable(above if is_header else None, rows[first:], delimiter)


def _spaced_table(lines: Sequence[Line]) -> FoundTable | None:
    """Find turns such as `Ada 0.0 2.4 Hello`. Those that are just Audacity's labels are not."""
    rows = []
    for line in lines:
        match = _SPACED_ROW.fullmatch(line.text)
        rows.append(TableRow(line, list(match.groups()) if match else [line.text]))
    turns = [row for row in rows if len(row.cells) > 1 and (row.cell(0) or ":" in row.cell(1))]
    # The words of a sentence that lead up to two numbers, as in "It rose 1.5 2.5", are no name.
    turns = [row for row in turns if not re.search(r"\s[a-z]+$", row.cell(0))]
    if len(turns) < max(2, 0.7 * (len(rows) - 1)):
        return None
    return FoundTable(None, rows[rows.index(turns[0]) :], "\t")


def find_table(path: Path, text: str) -> FoundTable | None:
    """Return the table that `text`, the content of `path`, holds, or None if it is prose."""
    lines = list(numbered_lines(path, text))
    is_table_file = path.suffix.lower() in (".csv", ".tsv")
    tables = [
        table
        for delimiter in DELIMITERS
        if delimiter in text and (table := _table_with(lines, delimiter, is_table_file))
    ]
    # Decimal commas make a table of semicolons look like one of commas too, so the order counts.
    return next((table for table in tables if table.header), None) or next(
        iter(tables), _spaced_table(lines)
    )
