"""Reading tables of turns: FAVE's, CORAAL's, ELAN's export, Whisper's and a spreadsheet's."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from statistics import median

from phonrec._errors import UserError
from phonrec.formats.delimited import TableRow, has_letters, with_width
from phonrec.labels.cue_speakers import with_named_speakers
from phonrec.labels.cues import Cue, TimedTranscript, transcript_of, usual_spellings
from phonrec.labels.table_columns import (
    NAME_THE_COLUMNS,
    has_column_for_each_tier,
    label_columns,
    text_column,
    word_columns,
)
from phonrec.labels.table_finding import FoundTable, find_table
from phonrec.labels.table_headings import columns_headed, has_heading, names_milliseconds
from phonrec.labels.table_times import (
    DECIMAL,
    WHOLE,
    TimeColumn,
    TurnTimes,
    infer_times,
    time_columns,
)

# How long a word lasts tells the unit of whole numbers. These bounds are in that unit.
_LONGEST_WORD_IN_SECONDS, _LONGEST_WORD_IN_MILLISECONDS = 40, 4000
_LETTERS_PER_WORD = 6


def _turn_times(table: FoundTable, columns: Sequence[TimeColumn]) -> TurnTimes | None:
    """Return the columns that time the turns, or None if the header says that there are none."""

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
    times = infer_times([column for column in unnamed if column not in durations])
    if not (times or has_heading(table.header, ["text"])):
        raise table.rows[0].line.error(
            f"this table has no start and end of a turn; {NAME_THE_COLUMNS}"
        )
    return times


def _not_a_time(row: TableRow, place: int) -> UserError:
    cell = " ".join(row.cell(place).split())[:40]
    return row.line.error(f"'{cell}' is no time; write one as 62.5 or 00:01:02.500")


def _span(row: TableRow, index: int, times: TurnTimes | None) -> tuple[float | None, float | None]:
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


def _in_seconds(cues: list[Cue], table: FoundTable, start: TimeColumn) -> list[Cue]:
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


def _with_texts_rejoined(table: FoundTable) -> FoundTable:
    """Mend the rows that are too long because their text holds the delimiter, without quotes."""
    widths = [len(row.cells) for row in table.rows if len(row.cells) > 2] or [2]
    width = len(table.header.cells) if table.header else min(widths)
    if table.delimiter == "\t" and not table.header:
        return table
    text = next(iter(columns_headed("text", table.header)), width - 1)
    rows = [with_width(row, width, text, table.delimiter) for row in table.rows]
    numbers = [column.form for column in time_columns(table.rows) if column.form == WHOLE]
    is_cut = not table.header or all(len(row.cells) > width for row in table.rows)
    if table.delimiter == "," and is_cut and len(numbers) >= 4 + (not table.header and width > 6):
        raise rows[0].line.error(
            "commas seem to part both the columns and the decimals; save the table with "
            "semicolons or tabs"
        )
    return table._replace(rows=rows)


def _cues_of_rows(
    table: FoundTable, times: TurnTimes | None, text: int, labels: tuple[int | None, int | None]
) -> tuple[list[Cue], dict[str, str]]:
    """Return a cue for each row, under the name of its tier, and the speaker of each tier."""
    spellings = usual_spellings(row.cell(column) for row in table.rows for column in labels)
    names = [[spellings[row.cell(column)] for column in labels] for row in table.rows]
    # A table that never names one speaker in two rows running leaves the second cell empty.
    names_hold = not any(any(above) and above == below for above, below in pairwise(names))
    cues, speakers, tier, speaker = [], dict[str, str](), "", ""
    for index, row in enumerate(table.rows):
        if not (row.cell(text) or (times and times.start.values[index] is not None)):
            if len(row.cells) <= text and index < len(table.rows) - 1:
                raise row.line.error("this row has too few columns; join it to its turn")
            continue  # such as a row of totals
        if any(names[index]) or not names_hold:
            tier, speaker = names[index]
        # Two speakers may have tiers of the same name.
        name = tier if speakers.get(tier, speaker) == speaker else f"{speaker} - {tier}"
        if speaker and tier:
            speakers[name] = speaker
        cues.append(Cue(name if tier else speaker, *_span(row, index, times), row.cell(text)))
    if times and not any(cue.speaker for cue in cues):
        cues = with_named_speakers(cues) or cues
    return cues, speakers


def _read_table(table: FoundTable) -> TimedTranscript | str:
    table = _with_texts_rejoined(table)
    columns = time_columns(table.rows)
    times = _turn_times(table, columns)
    places = word_columns(table, columns, times)
    if places and has_column_for_each_tier(table, places):
        speakers, is_all_speech = dict[str, str](), False
        cues = [
            Cue(table.heading(n) or f"column {n + 1}", *_span(row, index, times), row.cell(n))
            for index, row in enumerate(table.rows)
            for n in filter(row.cell, places)
        ]
    else:
        text = text_column(table, places, times)
        numbers = [column for column in columns if column not in (times or ())]
        tier, speaker = label_columns(table, places, numbers, text)
        cues, speakers = _cues_of_rows(table, times, text, (tier, speaker))
        is_all_speech = tier is None and speaker is not None
    if times:
        cues = _in_seconds(cues, table, times.start)
    transcript = transcript_of(cues, is_all_speech)
    return transcript if isinstance(transcript, str) else transcript._replace(speakers=speakers)


def table_of_turns(path: Path, text: str) -> TimedTranscript | str | None:
    """Read `text`, the content of `path`, if it is a table. Returns None if it is prose.

    A table without times gives its column of text. A .csv or .tsv must be a table.
    """
    if table := find_table(path, text):
        return _read_table(table) if table.rows else ""
    if path.suffix.lower() in (".csv", ".tsv") and has_letters(text):
        raise UserError(f"{path} has no rows with a time and a text; {NAME_THE_COLUMNS}")
    return None
