"""Tables that people open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable
from pathlib import Path

from phonrec.formats.files import write_text

_NUMBER_OR_DASH = re.compile(r"[-+]?\d+(\.\d+)?|-", re.ASCII)


def as_text(cell: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the cell as a formula."""
    has_sign = cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if has_sign and not _NUMBER_OR_DASH.fullmatch(cell) else cell


def write_tsv(path: Path, header: str, rows: Iterable[Iterable[object]]) -> None:
    """`header` has spaces between the columns' names."""
    writer = csv.writer(stream := io.StringIO(), delimiter="\t", lineterminator="\n")
    for row in [header.split(), *rows]:
        writer.writerow(
            as_text(" ".join(str("" if cell is None else cell).split())) for cell in row
        )
    write_text(path, stream.getvalue())
