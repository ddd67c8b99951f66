"""Which columns of a table of turns hold the text, the tier and the speaker."""

import re
from collections.abc import Sequence
from statistics import median

from phonrec.formats.delimited import has_letters
from phonrec.labels.table_finding import FoundTable
from phonrec.labels.table_headings import columns_headed, has_heading
from phonrec.labels.table_times import WHOLE, TimeColumn, TurnTimes

NAME_THE_COLUMNS = "name its columns start, end, speaker and text in a first row"
_FILE_NAME = re.compile(r".*\.(?:eaf|wav|mp[34]|flac|textgrid)", re.IGNORECASE)


def word_columns(
    table: FoundTable, columns: Sequence[TimeColumn], times: TurnTimes | None
) -> list[int]:
    """Return the columns that may hold a text or a speaker."""
    excluded = {
        column.place
        for column in columns
        if column in (times or ()) or not any(has_letters(r.cell(column.place)) for r in table.rows)
    }
    excluded.update(*(columns_headed(kind, table.header) for kind in ("other", "file")))
    return [
        place
        for place in range(max(len(row.cells) for row in table.rows))
        if place not in excluded
        and any(row.cell(place) and not _FILE_NAME.fullmatch(row.cell(place)) for row in table.rows)
    ]


def has_column_for_each_tier(table: FoundTable, places: Sequence[int]) -> bool:
    """Whether the speakers have a column each, in which their turns stand."""
    if table.header and not has_heading(table.header, ["tier", "text"]):
        starts = columns_headed("start", table.header)
        if starts and " - " in table.header.cell(starts[0]):  # as ELAN heads its times
            return True
    counts = [sum(bool(row.cell(place)) for place in places) for row in table.rows]
    is_sparse = all(sum(bool(row.cell(p)) for row in table.rows) < len(counts) for p in places)
    is_named = has_heading(table.header, ["text"])
    return len(places) > 1 and is_sparse and not is_named and median(counts) <= 1


def _is_sentence(text: str) -> bool:
    words = text.split()
    is_long_name = len(words) < 7 and all(word.istitle() for word in words[:1] + words[-1:])
    return (len(words) > 3 and not is_long_name) or (len(text) > 8 and text[-1] in ".?!\u3002")


def text_column(table: FoundTable, places: Sequence[int], times: TurnTimes | None) -> int:
    """Return the column that is headed as the text, or else the likeliest of `places`."""
    if named := columns_headed("text", table.header) or columns_headed("label", table.header):
        return named[0]
    labelled = [*columns_headed("speaker", table.header), *columns_headed("tier", table.header)]
    places = [place for place in places if place not in labelled]
    if not places:
        last = max(len(row.cells) for row in table.rows) - 1
        numbers = [row.cell(last) for row in table.rows]
        is_time = not times or any(column and column.place == last for column in times)
        if not (is_time or table.header) and (last == 2 or all(map(str.isdecimal, numbers))):
            return last  # the recording is of numbers
        raise table.rows[0].line.error(f"this table has no column of text; {NAME_THE_COLUMNS}")
    after_times = [place for place in places if times and place > times.start.place]
    variety = {place: len({row.cell(place) for row in table.rows}) for place in places}
    with_sentences = [p for p in places if any(_is_sentence(row.cell(p)) for row in table.rows)]
    # FAVE, CORAAL and ELAN have the text after the start, however short the texts are.
    if len(after_times) == 1 and (after_times[0] in with_sentences or not with_sentences):
        return after_times[0]
    if not with_sentences and max(variety.values()) <= min(len(table.rows) / 2, 4):
        raise table.rows[0].line.error(
            f"this table has speakers but no column of text; {NAME_THE_COLUMNS}"
        )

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


def label_columns(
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
        places = [p for p in places if p < text or table.heading(p).lower() in ("name", "person")]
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
