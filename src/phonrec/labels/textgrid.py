"""Reading and writing Praat's TextGrids."""

import re
from collections.abc import Iterator
from pathlib import Path

from phonrec._errors import UserError
from phonrec.formats.files import write_text
from phonrec.formats.htk.quoting import NUMBER
from phonrec.formats.text import read_bytes, read_text
from phonrec.labels.intervals import Interval, Tier, Tiers

# Praat reads texts in quotes, and numbers and <flags> that stand alone. All else is comment, which
# is the only difference between its long and short forms. praatio is not used for reading: it
# relies on the comments, and so misreads a label that looks like one, and a file that is cut short.
_FIELD = re.compile(r'"((?:[^"]|"")*+)"|![^\n]*|([^\s="]+)')


class _TextGridFields:
    """The texts and numbers of a TextGrid file, taken in turn from its start."""

    def __init__(self, path: Path) -> None:
        self._path, self._text = path, read_text(path)
        self._remaining = self._values()

    def _values(self) -> Iterator[tuple[int, str | float]]:
        """Yield the offset in the file and the value of each field."""
        for match in _FIELD.finditer(self._text):
            if match[1] is not None:
                yield match.start(), match[1].replace('""', '"')
            elif match[2] and NUMBER.fullmatch(match[2]):
                yield match.start(), float(match[2])

    def _next(self, kind: type) -> str | float:
        offset, value = next(self._remaining, (None, ""))
        if offset is None:
            raise UserError(f"{self._path} is cut short; save it again from Praat, as a text file")
        if not isinstance(value, kind):
            line = self._text.count("\n", 0, offset) + 1
            wanted = "a text" if kind is str else "a number"
            raise UserError(f"{self._path}:{line}: expected {wanted}; save it again from Praat")
        return value

    def text(self) -> str:
        return str(self._next(str))

    def number(self) -> float:
        return float(self._next(float))

    def count(self) -> int:
        """Take a number of items, which a damaged file cannot make larger than its length."""
        return int(min(max(self.number(), 0), len(self._text)))

    def span(self) -> tuple[float, float]:
        """Take a start and an end."""
        return self.number(), self.number()

    def interval(self) -> Interval:
        start, end = self.span()
        return Interval(self.text(), start, end)

    def check_end(self) -> None:
        if next(self._remaining, None):
            raise UserError(f"{self._path} holds more than its sizes say; correct them")


def _fields_after_header(path: Path) -> _TextGridFields:
    if read_bytes(path).startswith(b"ooBinaryFile"):
        raise UserError(f"{path} is a binary TextGrid; save it from Praat as a text file")
    fields = _TextGridFields(path)
    if not (fields.text().startswith("ooTextFile") and fields.text() == "TextGrid"):
        raise UserError(f"{path} is no usual TextGrid; save it from Praat as a text file")
    return fields


def read_textgrid_span(path: Path) -> tuple[float, float]:
    """Return the times at which a TextGrid starts and ends."""
    return _fields_after_header(path).span()


def read_textgrid(path: Path) -> list[tuple[str, Tier]]:
    """Return the name and the intervals of each interval tier. Two tiers may share a name."""
    fields = _fields_after_header(path)
    fields.span()
    tiers: list[tuple[str, Tier]] = []
    for _ in range(fields.count()):
        kind, name = fields.text(), fields.text()
        fields.span()
        if kind == "IntervalTier":
            tiers.append((name, [fields.interval() for _ in range(fields.count())]))
        else:
            for _ in range(fields.count()):  # a point tier's times and marks are passed over
                fields.number()
                fields.text()
    fields.check_end()
    return tiers


def textgrid_text(tiers: Tiers, end: float, start: float = 0) -> str:
    """Return a TextGrid in Praat's long form.

    Praat allows nothing without length, so such intervals are left out.
    """
    from praatio.utilities.textgrid_io import getTextgridAsStr  # slow to import

    span = {"xmin": start, "xmax": round(max(end, start + 0.001), 6)}
    rows = []
    for name, tier in tiers.items():
        # Times are rounded, so that one interval ends exactly where the next begins.
        entries = [
            (round(interval.start, 6), round(interval.end, 6), interval.label)
            for interval in tier
            if interval.end > interval.start
        ]
        rows.append({"class": "IntervalTier", "name": name, "entries": entries, **span})
    return getTextgridAsStr({"tiers": rows, **span}, "long_textgrid", includeBlankSpaces=True)


def write_textgrid(path: Path, tiers: Tiers, duration: float) -> None:
    write_text(path, textgrid_text(tiers, duration))
