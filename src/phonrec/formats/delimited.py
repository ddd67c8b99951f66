"""Cutting a text into the rows and cells of a table, as spreadsheets and scripts write them."""

import csv
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from phonrec.formats.text import LINE_END, Line

DELIMITERS = "\t|;,"  # those that are rare inside a text come first
_LETTER = re.compile(r"[^\W\d_]")


class TableRow(NamedTuple):
    line: Line
    cells: list[str]  # with the spaces around them

    def cell(self, column: int | None) -> str:
        """Return a cell without the spaces around it. One that the row lacks is empty."""
        return "" if column is None or column >= len(self.cells) else self.cells[column].strip()


def has_letters(text: str) -> bool:
    return bool(_LETTER.search(text))


def numbered_lines(path: Path, text: str) -> Iterator[Line]:
    """Yield the lines that are not blank, with their leading and trailing tabs."""
    for number, content in enumerate(LINE_END.split(text), 1):
        if content.strip():
            yield Line(path, number, content)


def _quoted_row(lines: Sequence[Line], index: int, delimiter: str) -> tuple[list[str], int]:
    """Return the cells of the row that starts at `lines[index]`, and its number of lines.

    Scripts join cells without quoting them, so quotes that break CSV's rules are part of the text.
    """
    first = lines[index].text
    following = (f"{lines[n].text}\n" for n in range(index, len(lines)))
    is_spaced = f'{delimiter} "' in first and first.partition(delimiter)[2].startswith(" ")
    reader = csv.reader(following, delimiter=delimiter, strict=True, skipinitialspace=is_spaced)
    try:
        cells = next(reader)
    except csv.Error:
        return first.split(delimiter), 1
    swallowed = lines[index + 1 : index + reader.line_num]
    if delimiter in "\t|" and any(
        line.text.count(delimiter) >= len(cells) - 1 > 0 for line in swallowed
    ):
        return first.split(delimiter), 1  # a quotation opens in one row and closes in a later one
    return cells, reader.line_num


def split_rows(lines: Sequence[Line], delimiter: str) -> list[TableRow]:
    """Return the rows that are not empty, without those that are comments."""
    rows, index = [], 0
    while index < len(lines):
        line = lines[index]
        has_quotes = '"' in line.text
        cells, count = (
            _quoted_row(lines, index, delimiter) if has_quotes else (line.text.split(delimiter), 1)
        )
        index += count
        if "".join(cells).strip() and not cells[0].startswith(("# ", "#file:")):
            rows.append(TableRow(line, cells))
    return rows


def with_whole_sentences(row: TableRow, delimiter: str) -> TableRow:
    """Rejoin a text that was cut at its own commas, which a space follows and a delimiter not."""
    if delimiter not in ",;" or len(row.cells) < 3 or row.cells[1].startswith(" "):
        return row
    cells = row.cells[:1]
    for cell in row.cells[1:]:
        if cell.startswith(" ") and has_letters(cells[-1]):
            cells[-1] += delimiter + cell
        else:
            cells.append(cell)
    return row._replace(cells=cells)


def with_width(row: TableRow, width: int, text_column: int, delimiter: str) -> TableRow:
    """Put the cells by which a row is too long back into its text, whose delimiters cut them."""
    cells = list(row.cells)
    while len(cells) > width and not cells[-1].strip():
        cells.pop()
    if (surplus := len(cells) - width) > 0:
        text = slice(text_column, text_column + surplus + 1)
        cells[text] = [delimiter.join(cells[text])]
    return row._replace(cells=cells)
