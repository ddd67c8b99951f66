"""The start and the end of each row of a table, in seconds."""

from collections.abc import Sequence
from statistics import median

from phonrec._errors import UserError
from phonrec.formats.delimited import TableRow
from phonrec.labels.cues import Cue
from phonrec.labels.table_finding import FoundTable
from phonrec.labels.table_headings import columns_headed, names_milliseconds
from phonrec.labels.table_times import DECIMAL, WHOLE, TimeColumn, TurnTimes, infer_times

# How long a word lasts tells the unit of whole numbers. These bounds are in that unit.
_LONGEST_WORD_IN_SECONDS, _LONGEST_WORD_IN_MILLISECONDS = 40, 4000
_LETTERS_PER_WORD = 6


def turn_times(table: FoundTable, columns: Sequence[TimeColumn]) -> TurnTimes | None:
    """Return the columns that time the turns, by their headings or else by their values."""

    def headed(kind: str) -> list[TimeColumn]:
        by_place = {column.place: column for column in columns}
        places = [place for place in columns_headed(kind, table.header) if place in by_place]
        return sorted((by_place[place] for place in places), key=lambda column: column.form)

    starts, ends, durations = headed("start"), headed("end"), headed("duration")
    if starts and ends:
        return TurnTimes(starts[0], ends[0])
    if durations and (starts or (ends and table.heading(ends[0].place).casefold() == "offset")):
        return TurnTimes((starts or ends)[0], duration=durations[0])
    for kind in ("start", "end"):
        places = columns_headed(kind, table.header)
        filled = [(row, place) for row in table.rows for place in places if row.cell(place)]
        if filled and not headed(kind):
            raise _not_a_time(*filled[0])
    if starts:
        times = infer_times([column for column in columns if column.place >= starts[0].place])
        return times if times and times.start == starts[0] else TurnTimes(starts[0])
    unnamed = [c for c in columns if c.place not in columns_headed("other", table.header)]
    return infer_times([column for column in unnamed if column not in durations])


def _not_a_time(row: TableRow, place: int) -> UserError:
    cell = " ".join(row.cell(place).split())[:40]
    return row.line.error(f"'{cell}' is no time; write one as 62.5 or 00:01:02.500")


def row_span(
    row: TableRow, index: int, times: TurnTimes | None
) -> tuple[float | None, float | None]:
    """Return the times of the table's row number `index`, in the table's own unit."""
    if not times:
        return None, None
    for column in times:
        if column and column.values[index] is None and row.cell(column.place).strip("-"):
            raise _not_a_time(row, column.place)
    start = times.start.values[index]
    if times.duration and start is not None:
        duration = times.duration.values[index]
        return start, None if duration is None else round(start + duration, 6)
    return start, times.end.values[index] if times.end else None


def in_seconds(cues: list[Cue], table: FoundTable, start: TimeColumn) -> list[Cue]:
    """Convert milliseconds, which the heading names or the pace of the words shows."""
    heading = table.heading(start.place)
    timed = [(cue.start, cue.end, cue.text) for cue in cues if cue.start is not None]
    next_starts = [begin for begin, _, _ in timed[1:]]
    paces = [
        (finish - begin) / max(len(text) / _LETTERS_PER_WORD, 1)
        for (begin, end, text), next_start in zip(timed, [*next_starts, None], strict=False)
        if (finish := next_start if end is None else end) is not None
    ]
    is_whole = all(begin.is_integer() and (end or 0.0).is_integer() for begin, end, _ in timed)
    could_be_other_unit = is_whole and (
        start.form == WHOLE or (start.form == DECIMAL and paces[1:])
    )
    pace = median(paces) if paces and could_be_other_unit else 0
    if not names_milliseconds(heading) or start.form not in (WHOLE, DECIMAL):
        is_whispers = table.header and table.header.cells == ["start", "end", "text"]
        if "sample" in heading.lower() or (
            pace > _LONGEST_WORD_IN_MILLISECONDS and not is_whispers
        ):
            raise UserError(
                f"{table.rows[0].line.path} has times in an unknown unit; give seconds with a "
                "decimal point, or milliseconds"
            )
        if pace <= _LONGEST_WORD_IN_SECONDS:
            return cues
    return [
        cue._replace(start=cue.start and cue.start / 1000, end=cue.end and cue.end / 1000)
        for cue in cues
    ]
