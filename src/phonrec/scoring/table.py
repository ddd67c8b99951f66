"""The table that reports are made of, and its rendering as Markdown."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Table:
    """A titled table whose cells are already formatted as text."""

    title: str
    caption: str
    header: list[str]
    rows: list[list[str]]
    text_columns: int = 1  # how many leading columns hold text; the rest hold numbers
    bars: list[float] = field(default_factory=list)  # a bar's length for each row, in HTML only
    folded: bool = False  # whether the HTML page hides the table until it is clicked
    ranges: list[tuple[float, float]] = field(default_factory=list)  # an interval for each bar
    wraps: bool = False  # whether the last column is running text
    has_answers: bool = False  # whether cells are "answer: figures", with the answer bold in HTML

    def css_classes(self, column: int) -> str:
        """Return the CSS classes of a column's cells. Those of the class `model` may wrap."""
        classes = "text" if column < self.text_columns else ""
        if self.header[column] == "model":
            classes += " model"
        return classes


def percent(part: float, whole: float) -> str:
    """Format `part` as a percentage of `whole`. The cell is empty if `whole` is zero."""
    return f"{100 * part / whole:.1f}" if whole else ""


def format_p_value(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def escape_markdown(text: str) -> str:
    """Return one line of Markdown that shows `text` literally."""
    escaped = re.sub(r"([\\`*\[\]<>|&~#]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", text)
    return " ".join(escaped.split())


def markdown_rows(table: Table) -> Iterator[str]:
    """Yield the table's header and rows, with text to the left and numbers right."""
    header, *rows = ([escape_markdown(cell) for cell in row] for row in (table.header, *table.rows))
    widths = [max(3, *map(len, column)) for column in zip(header, *rows, strict=True)]
    rule = [
        "-" * (width - 1) + ("-" if column < table.text_columns else ":")
        for column, width in enumerate(widths)
    ]
    for row in (header, rule, *rows):
        padded = (
            cell.ljust(width) if column < table.text_columns else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        yield f"| {' | '.join(padded)} |"


def markdown_lines(table: Table) -> Iterator[str]:
    """Yield the table's heading, caption and rows."""
    yield from (f"## {escape_markdown(table.title)}", "", escape_markdown(table.caption), "")
    yield from (*markdown_rows(table), "")
