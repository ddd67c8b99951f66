"""Cutting the file of a feature table into rows and cells."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import takewhile
from pathlib import Path

from phonrec.formats.delimited import DELIMITERS, TableRow, numbered_lines, split_rows
from phonrec.formats.text import Line, read_text
from phonrec.phonology.feature_declarations import KEYWORDS


def _delimiter(lines: Sequence[Line]) -> str | None:
    """Return the delimiter that most lines have, or None if spaces part their fields."""
    return next(
        (mark for mark in DELIMITERS if 2 * sum(mark in line.text for line in lines) > len(lines)),
        None,
    )


def table_cells(path: Path) -> list[TableRow]:
    """Cut a typed table, or one that a spreadsheet saved, into cells. Comments are left out."""
    lines = list(numbered_lines(path, unicodedata.normalize("NFC", read_text(path))))
    lines = [line for line in lines if not re.match(r'[\s"]*#', line.text)]
    bare = [line._replace(text=re.split(r" #|\t#", line.text)[0]) for line in lines]
    if delimiter := _delimiter([line for line in bare if not is_declaration(line.text)]):
        rows = split_rows(lines, delimiter)
    else:
        rows = [TableRow(line, line.text.split()) for line in bare]
    rows = [row._replace(cells=list(_before_comment(row.cells))) for row in rows]
    rows = [row for row in rows if not re.fullmatch(r"(:?-{3,}:?)*", "".join(row.cells))]
    margin = min((len(list(takewhile("".__eq__, row.cells))) for row in rows), default=0)
    return [row._replace(cells=row.cells[margin:]) for row in rows]


def _before_comment(cells: Sequence[str]) -> Iterator[str]:
    for cell in cells:
        text, *comment = re.split(r"(?:^|\s)#", cell)
        yield text.strip()
        if comment:
            return


def is_declaration(text: str) -> bool:
    return re.split(r'[\s:,;|"]+', text.lower().lstrip(' \t"'))[0] in KEYWORDS
