"""Tables that fold phone labels into fewer units for training, and classes for scoring."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from phonrec._errors import UserError
from phonrec.formats.kaldi.lang import LEFT_OUT
from phonrec.formats.text import Line
from phonrec.phonology.tables import DATA, table_lines

_FORM = "a label and its class in scoring, or a label, its unit in training and its class"


def _cells(line: Line) -> list[str]:
    """Cut at spaces and tabs, or at a spreadsheet's separators."""
    cells = (cell.strip('"') for cell in re.split(r"[\s,;|]+", line.text))
    return [cell for cell in cells if cell not in ("", "->", "=>", "\u2192")]


def differ_in_case_alone(phones: Iterable[str]) -> bool:
    """Whether letter case tells two of these phones apart, as it does in SAMPA."""
    distinct = set(phones)
    return len({phone.lower() for phone in distinct}) < len(distinct)


@dataclass(frozen=True)
class Folding:
    """A phone that the table does not list stays as it is. LEFT_OUT removes a phone."""

    unit_of: dict[str, str]  # by label
    class_of: dict[str, str]  # by label

    @classmethod
    def read(cls, name: str) -> "Folding":
        """`name` is `timit` or a path. A label alone is left out, as `q` is in Kaldi's table."""
        path = DATA / "folding_timit.txt" if name == "timit" else Path(name)
        rows = [(cells, line) for line in table_lines(path) if (cells := _cells(line))]
        widths = [len(cells) for cells, _ in rows if len(cells) > 1]
        width = max((3, 2), key=widths.count)
        if widths.count(width) > 1 and len(rows[0][0]) > 3:
            del rows[0]  # a title, or a header of several words
        unit_of: dict[str, str] = {}
        class_of: dict[str, str] = {}
        for (label, *targets), line in rows:
            if targets in ([], [LEFT_OUT]):
                targets = [LEFT_OUT, LEFT_OUT]
            elif len(targets) + 1 != width:
                raise line.error(f"write {_FORM}, in all rows alike; start a title with #")
            elif width == 2:
                targets = [label, *targets]
            known = [unit_of.setdefault(label, targets[0]), class_of.setdefault(label, targets[1])]
            if known != targets:
                raise line.error(f"'{label}' is folded otherwise above; keep one of its rows")
        if not rows:
            raise UserError(f"{path} has no rows; write {_FORM}")
        return cls(unit_of, class_of)

    @property
    def phones(self) -> set[str]:
        """Every label, unit and class."""
        return {*self.unit_of, *self.unit_of.values(), *self.class_of.values()} - {LEFT_OUT}

    def in_lower_case(self) -> "Folding":
        tables = (self.unit_of, self.class_of)
        return Folding(*({k.lower(): v.lower() for k, v in table.items()} for table in tables))

    @property
    def class_of_unit(self) -> dict[str, str]:
        pairs = ((unit, self.class_of[label]) for label, unit in self.unit_of.items())
        return {unit: phone_class for unit, phone_class in pairs if unit != LEFT_OUT}

    def scored(self, phones: Iterable[str]) -> list[str]:
        """Return the classes of a string of labels, of units, or of both."""
        class_of = self.class_of_unit | self.class_of
        classes = (class_of.get(phone, phone) for phone in phones)
        return [phone_class for phone_class in classes if phone_class != LEFT_OUT]
