"""Reading tables of turns: FAVE's, CORAAL's, ELAN's export, Whisper's and a spreadsheet's."""

import re
from collections.abc import Sequence
from pathlib import Path
from statistics import median

from phonrec._errors import UserError
from phonrec.formats.delimited import TableRow, has_letters, with_width
from phonrec.labels.cue_speakers import with_named_speakers
from phonrec.labels.cues import Cue, TimedTranscript, transcript_of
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

_CURE = "name its columns start, end, speaker and text in a first row"
_FILE_NAME = re.compile(r".*\.(?:eaf|wav|mp[34]|flac|textgrid)", re.IGNORECASE)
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
    if starts and durations:
        return TurnTimes(starts[0], duration=durations[0])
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
        raise table.rows[0].line.error(f"this table has no start and end of a turn; {_CURE}")
    return times


def _not_a_time(row: TableRow, place: int) -> UserError:
    cell = " ".join(row.cell(place).split())[:40]
    return row.line.error(f"'{cell}' is no time; write one as 62.5 or 00:01:02.500")


def _word_columns(table: FoundTable, columns: Sequence[TimeColumn]) -> list[int]:
    """Return the columns that may hold a text or a speaker."""
    excluded = {column.place for column in columns}
    excluded.update(*(columns_headed(kind, table.header) for kind in ("other", "file")))
    return [
        place
        for place in range(max(len(row.cells) for row in table.rows))
        if place not in excluded
        and any(row.cell(place) and not _FILE_NAME.fullmatch(row.cell(place)) for row in table.rows)
    ]


def _has_column_for_each_tier(table: FoundTable, places: Sequence[int]) -> bool:
    """Whether the speakers have a column each, in which their turns stand."""
    if table.header and not has_heading(table.header, ["tier", "text"]):
        starts = columns_headed("start", table.header)
        if starts and " - " in table.header.cell(starts[0]):  # as ELAN heads its times
            return True
    counts = [sum(bool(row.cell(place)) for place in places) for row in table.rows]
    is_sparse = all(sum(bool(row.cell(p)) for row in table.rows) < len(counts) for p in places)
    is_named = has_heading(table.header, ["text"])
    return len(places) > 1 and is_sparse and not is_named and median(counts) <= 1


def _text_column(table: FoundTable, places: Sequence[int], times: TurnTimes | None) -> int:
    if named := columns_headed("text", table.header) or columns_headed("label", table.header):
        return named[0]
    labelled = [*columns_headed("speaker", table.header), *columns_headed("tier", table.header)]
    places = [place for place in places if place not in labelled]
    if not places:
        last = max(len(row.cells) for row in table.rows) - 1
        numbers = [row.cell(last) for row in table.rows]
        is_time = not times or any(column and column.place == last for column in times)
        if not (is_time or table.header) and all(map(str.isdecimal, numbers)):
            return last  # the recording is of digits
        raise table.rows[0].line.error(f"this table has no column of text; {_CURE}")
    after_times = [place for place in places if times and place > times.start.place]
    if len(after_times) == 1:  # as FAVE, CORAAL and ELAN have it, however short the texts are
        cells = [row.cell(after_times[0]) for row in table.rows]
        if len(places) == 1 or any(len(c.split()) > 2 or c[-1:] in ".?!" for c in cells if c):
            return after_times[0]

    def amount_of_text(place: int) -> tuple[int, int, int]:
        texts = {row.cell(place) for row in table.rows}
        return sum(min(len(text.split()), 3) // 3 for text in texts), len(texts), place

    sizes = {place: sum(len(row.cell(place)) for row in table.rows) for place in places}
    best = max(places, key=amount_of_text)
    # Of two columns of sentences, the later is a translation or a comment.
    return next(
        place
        for place in places
        if place == best
        or (amount_of_text(place)[0] and 2 * sizes[place] > sizes[best] and place in after_times)
    )


def _label_columns(
    table: FoundTable, places: Sequence[int], numbers: Sequence[TimeColumn], text: int
) -> tuple[int | None, int | None]:
    """Return the columns of the tier and of the speaker. FAVE's id of a speaker counts as a tier.

    `numbers` are the columns of numbers that are not the turns' times.
    """
    tiers, speakers = (columns_headed(kind, table.header) for kind in ("tier", "speaker"))
    if tiers or speakers:
        return next(iter(tiers), None), next(iter(speakers), None)
    places = [place for place in places if place != text]
    if has_heading(table.header, ["text"]):
        headings = {p: table.header.cell(p).casefold() for p in places if table.header}
        places = [p for p in places if p < text or headings[p] in ("name", "person")]
    places = [
        place
        for place in [p for p in places if p < text] or places[:1]
        if median(len(row.cell(place).split()) for row in table.rows) <= 4
    ]
    if not (places or table.header):
        places = [
            column.place
            for column in numbers
            if column.form == WHOLE and column.place < text and len(set(column.values)) < 10
            if len(set(column.values)) < len(column.values)
        ][:1]
    if len(table.rows) > 2:  # a column in which nothing repeats numbers the turns
        repeating = [p for p in places if len({r.cell(p) for r in table.rows}) < len(table.rows)]
        numbering = [p for p in places if all(r.cell(p)[-1:].isdecimal() for r in table.rows)]
        places = [place for place in places if place in repeating or place not in numbering]
    return next(iter(places), None), next(iter(places[1:]), None)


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
    heading = table.header.cell(start.place) if table.header else ""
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


def _read_table(table: FoundTable) -> TimedTranscript | str:
    table = _with_texts_rejoined(table)
    columns = time_columns(table.rows)
    times, places = _turn_times(table, columns), _word_columns(table, columns)
    cues, speakers = [], dict[str, str]()
    if places and _has_column_for_each_tier(table, places):
        for index, row in enumerate(table.rows):
            for place in filter(row.cell, places):
                name = table.header.cell(place) if table.header else ""
                span = _span(row, index, times)
                cues.append(Cue(name or f"column {place + 1}", *span, row.cell(place)))
    else:
        text = _text_column(table, places, times)
        numbers = [column for column in columns if not times or column not in times]
        tier_column, speaker_column = _label_columns(table, places, numbers, text)
        for index, row in enumerate(table.rows):
            is_timed = times and times.start.values[index] is not None
            if not (row.cell(text) or is_timed):
                if len(row.cells) <= text and index < len(table.rows) - 1:
                    raise row.line.error("this row has too few columns; join it to its turn")
                continue  # such as a row of totals
            tier, speaker = row.cell(tier_column), row.cell(speaker_column)
            # Two speakers may have tiers of the same name.
            name = tier if speakers.get(tier, speaker) == speaker else f"{speaker} - {tier}"
            if speaker and tier:
                speakers[name] = speaker
            cues.append(Cue(name if tier else speaker, *_span(row, index, times), row.cell(text)))
        if times and not any(cue.speaker for cue in cues):
            cues = with_named_speakers(cues) or cues
    transcript = transcript_of(_in_seconds(cues, table, times.start) if times else cues, False)
    return transcript if isinstance(transcript, str) else transcript._replace(speakers=speakers)


def table_of_turns(path: Path, text: str) -> TimedTranscript | str | None:
    """Read `text`, the content of `path`, if it is a table. Returns None if it is prose.

    A table without times gives its column of text. A .csv or .tsv must be a table.
    """
    if table := find_table(path, text):
        return _read_table(table) if table.rows else ""
    if path.suffix.lower() in (".csv", ".tsv") and has_letters(text):
        raise UserError(f"{path} has no rows with a time and a text; {_CURE}")
    return None
