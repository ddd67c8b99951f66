"""Reading a file that lists the names of recordings, each with its text.

Such are LJSpeech's metadata.csv, Common Voice's .tsv, LibriSpeech's .trans.txt, Kaldi's text,
Festival's txt.done.data, JSON lines and a spreadsheet's CSV.
"""

import json
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from phonrec.formats.delimited import (
    DELIMITERS,
    TableRow,
    has_letters,
    numbered_lines,
    split_rows,
    with_whole_sentences,
    with_width,
)
from phonrec.formats.text import Line, read_text
from phonrec.labels.cues import usual_spellings
from phonrec.labels.names import names_of
from phonrec.labels.table_headings import columns_headed

LIST_SUFFIXES = (".txt", ".csv", ".tsv", ".psv", ".json", ".jsonl", ".data", ".list", ".text")
_FESTIVAL = re.compile(r'\s*\(\s*(\S+)\s+"(.*)"\s*\)\s*')
_LONGEST_TITLE = 20  # rows
_UNSPACED_SCRIPT = re.compile(r"[\u0e00-\u109f\u1780-\u17ff\u3040-\u9fff]")

IsRecording = Callable[[str], bool]  # whether a name in a list could be that of a recording


class ListedText(NamedTuple):
    line: Line
    name: str
    text: str
    speaker: str = ""


def is_named_as_list(path: Path) -> bool:
    return any(word in path.stem.casefold() for word in names_of("text_list"))


def _json_rows(lines: Sequence[Line]) -> list[TableRow]:
    """Return JSON lines, a list of objects, or texts by name, as a table with a header."""
    try:
        document = json.loads("\n".join(line.text for line in lines))
    except (ValueError, RecursionError):
        document = None
    if isinstance(document, list):
        records = [(lines[0], record) for record in document]
    elif isinstance(document, dict) and not columns_headed("text", TableRow(lines[0], [*document])):
        return [
            TableRow(lines[0], [name, text])
            for name, text in document.items()
            if isinstance(text, str)
        ]
    else:
        records = [(lines[0], document)] if document else []
        for line in () if document else lines:
            try:
                records.append((line, json.loads(line.text)))
            except (ValueError, RecursionError):
                continue  # its recording is then named as one without a transcript
    records = [(line, record) for line, record in records if isinstance(record, dict)]
    keys = list(dict.fromkeys(key for _, record in records for key in record))

    def cell(value: object) -> str:
        value = value.get("path") if isinstance(value, dict) else value  # as datasets has audio
        return "" if value is None else str(value)

    rows = [TableRow(line, [cell(record.get(key)) for key in keys]) for line, record in records]
    return [TableRow(lines[0], keys), *rows]


def _unnamed_text_column(rows: Sequence[TableRow], name_column: int) -> int | None:
    """Return the first column of sentences, or the next if it is the same text spelled out."""
    width = max(len(row.cells) for row in rows)
    sizes = {
        place: sum(len(row.cell(place)) for row in rows)
        for place in range(width)
        if place != name_column
        and fmean(
            bool(re.fullmatch(r"[\d.:\s-]*\.[\d.:\s-]*|\S*/\S*", r.cell(place))) for r in rows
        )
        < 0.5
    }
    # A speaker's name may be longer than a short text, but it comes again and again.
    variety = {place: len({row.cell(place) for row in rows}) for place in sizes}
    worded = [place for place in sizes if any(has_letters(row.cell(place)) for row in rows)]
    places = [
        p for p in worded or sizes if 2 * variety[p] > max(variety[q] for q in worded or sizes)
    ]
    if not places:
        return None
    text = next(place for place in places if sizes[place] >= 0.6 * max(sizes[p] for p in places))
    shared = [
        len(set(row.cell(text).split()) & set(row.cell(text + 1).split()))
        / max(len(set(row.cell(text).split())), 1)
        for row in rows
    ]
    return text + 1 if text + 1 in sizes and fmean(shared) > 0.3 else text


def _texts_of_table(
    rows: Sequence[TableRow], delimiter: str, is_recording: IsRecording
) -> tuple[list[ListedText], bool]:
    """Return the rows that name a recording, and whether a header says which cells are texts."""
    header = next(
        (
            row
            for row in rows[:_LONGEST_TITLE]
            if len(row.cells) > 1 and columns_headed("text", row)
            if all(len(cell.split()) <= 4 for cell in row.cells)
            if not any(is_recording(cell.strip()) for cell in row.cells)
        ),
        None,
    )
    if header:
        text_column: int | None = columns_headed("text", header)[0]
        rows = [with_width(r, len(header.cells), text_column or 0, delimiter) for r in rows]
    else:
        rows = [with_whole_sentences(row, delimiter) for row in rows if len(row.cells) > 1]
    places = list(range(max((len(row.cells) for row in rows), default=0)))
    if header:
        named = columns_headed("file", header)
        is_of_ids = header.cell(text_column).casefold() == "utterance" and not any(
            _is_sentence(row.cell(text_column)) for row in rows
        )
        # The numbers of a table's turns must not be taken for names of recordings.
        if is_of_ids or (columns_headed("start", header) and not named):
            return [], True
        places = [place for place in ([*named, 0] if named else places) if place != text_column]
    counts = {n: len({row.cell(n) for row in rows if is_recording(row.cell(n))}) for n in places}
    if not any(counts.values()):
        return [], bool(header)
    name_column = max(counts, key=counts.__getitem__)
    matching = [row for row in rows if is_recording(row.cell(name_column))]
    speakers = [n for n in columns_headed("speaker", header) if n != name_column]
    if not header:
        width = min(len(row.cells) for row in matching)
        if delimiter in ",;":
            matching = [with_width(row, width, width - 1, delimiter) for row in matching]
        text_column = _unnamed_text_column(matching, name_column)
        speakers = [
            place
            for place in range(width)
            if place not in (name_column, text_column)
            and all(re.fullmatch(r"[\w-]+(?: \w+)?", row.cell(place)) for row in matching)
            and (place < (text_column or 0) or matching[0].cell(place).isdecimal())
            and len({row.cell(place) for row in matching}) < max(len(matching), 3)
            and matching[0].cell(place) != matching[0].cell(text_column)
        ]
    speaker_column = next(iter(speakers), None)
    speaker_of = usual_spellings(row.cell(speaker_column) for row in matching)
    texts = [
        ListedText(
            row.line,
            row.cell(name_column),
            row.cell(text_column),
            speaker_of[row.cell(speaker_column)],
        )
        for row in matching
    ]
    return [text for text in texts if text.text], bool(header)


def _texts_of_lines(lines: Sequence[Line], is_recording: IsRecording) -> list[ListedText]:
    """Read Festival's lines, or those of a name, a space and a text."""
    texts = []
    for line in lines:
        if festival := _FESTIVAL.fullmatch(line.text):
            texts.append(ListedText(line, festival[1], festival[2].replace('\\"', '"')))
        elif len(fields := line.text.split(maxsplit=1)) == 2:
            texts.append(ListedText(line, fields[0].rstrip(":"), fields[1].strip()))
    matching = [text for text in texts if is_recording(text.name)]
    # A sentence may begin with a word or a number that is also the name of a recording.
    has_ids = all(re.search(r"\d", text.name) and has_letters(text.name) for text in matching)
    is_mostly_names = len({text.name for text in matching}) > max(1, len(lines) / 2)
    is_named = bool(lines) and is_named_as_list(lines[0].path)
    return matching if has_ids or is_mostly_names or is_named else []


def _is_sentence(text: str) -> bool:
    has_several_words = len(text.split()) > 1 or bool(_UNSPACED_SCRIPT.search(text))
    return has_several_words and not re.search(r"^\S*\s*[\d.]+\s+\d+\.\d+$|\|$", text[-100:])


def read_text_list(path: Path, is_recording: IsRecording) -> list[ListedText]:
    """Return a file's texts for the recordings at hand. There are none if it is no such list."""
    content = read_text(path)
    lines = list(numbered_lines(path, content))
    texts, has_header = list[ListedText](), False
    if content.lstrip().startswith(("{", "[")):
        texts, has_header = _texts_of_table(_json_rows(lines), "\t", is_recording)
    for delimiter in DELIMITERS:
        if not (texts or has_header) and delimiter in content:
            rows = split_rows(lines, delimiter)
            texts, has_header = _texts_of_table(rows, delimiter, is_recording)
    if not (texts or has_header or path.suffix.lower() in (".json", ".jsonl")):
        texts = _texts_of_lines(lines, is_recording)
    if not texts or has_header or fmean(_is_sentence(text.text) for text in texts) >= 0.5:
        return texts
    # Single words may as well be speakers or classes, unless the file's name says what they are.
    has_words = any(has_letters(text.text) for text in texts)
    return texts if has_words and is_named_as_list(path) else []
