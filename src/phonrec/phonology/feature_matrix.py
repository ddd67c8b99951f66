"""A feature table written as a matrix, with a row for each phone and a column for each feature.

It is rewritten as the lines that list each phone's features, so that both forms mean the same.
"""

import logging
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from difflib import get_close_matches
from itertools import takewhile, zip_longest
from pathlib import Path

from phonrec._errors import some
from phonrec.formats.delimited import TableRow
from phonrec.formats.spellings import Spellings
from phonrec.formats.text import Line
from phonrec.phonology.feature_cells import is_declaration, table_cells
from phonrec.phonology.feature_declarations import (
    AFTER,
    GROUP,
    IRRELEVANT,
    MINUS_SIGNS,
    OFF,
    ON,
)

log = logging.getLogger(__name__)

_PHONES_BELOW = re.compile(r"(phone|phoneme|segment|symbol|ipa|arpabet)s?:?", re.IGNORECASE)
_FEATURES_BELOW = re.compile(r"features?:?", re.IGNORECASE)
_NOTES = re.compile(r"(note|remark|comment|example|description)s?:?", re.IGNORECASE)
_OTHER_SYMBOLS = re.compile(r"ipa|arpabet|(x-?)?sampa", re.IGNORECASE)
_SIGN_APART = re.compile(rf"(\[[{MINUS_SIGNS}+]) ")  # as in [+ nasal]
_GROUPS = "groups"
_SIGNS = {
    **dict.fromkeys(("+", "\uff0b", "1", "+1", "yes", "true", "✓", "✔", "√"), ON),
    **dict.fromkeys((*MINUS_SIGNS, *(f"{sign}1" for sign in MINUS_SIGNS), "no", "false"), OFF),
    **dict.fromkeys(("", "0", "±", "n/a", "na", "."), IRRELEVANT),
}
_LETTER_SIGNS = ({"y": ON, "n": OFF}, {"t": ON, "f": OFF})  # if a column has just these two
_MOST_VALUES = 20  # a column with more, and with a new one in most rows, holds notes or examples


def _filled(row: TableRow) -> list[str]:
    return [cell for cell in row.cells if cell]


def _with_phones_first(rows: list[TableRow]) -> list[TableRow]:
    """Move the column headed "phone" to the front, and drop a row number that is left of it."""
    header = next((row for row in rows if "phone" in map(str.lower, row.cells)), None)
    if not header or _FEATURES_BELOW.fullmatch(header.cell(0)):
        return rows
    place = [cell.lower() for cell in header.cells].index("phone")
    order = [place, *(column for column in range(place) if header.cell(column))]
    return [row._replace(cells=[*map(row.cell, order), *row.cells[place + 1 :]]) for row in rows]


def _header_index(rows: Sequence[TableRow]) -> int | None:
    """Return the index of a matrix's header, or None if the rows are lists of features."""
    for index, row in enumerate(rows):
        corner = row.cell(0)
        if _filled(row)[1:] and (
            _PHONES_BELOW.fullmatch(corner) or _FEATURES_BELOW.fullmatch(corner)
        ):
            return index
    has_signs = [any(cell in ("+", "1", *MINUS_SIGNS) for cell in row.cells[1:]) for row in rows]
    if any(has_signs) and 2 * sum(has_signs) >= len(rows):
        above = rows[: has_signs.index(True)]
        if not above:
            raise rows[0].line.error("a matrix needs a header; add 'phone' and the features' names")
    else:
        above = list(takewhile(lambda row: not row.cell(0), rows))
        if 2 * len(above) > len(rows):  # an indented list
            return None
    # Any title, and a row of groups, has no more names than the header under it.
    return max(range(len(above)), key=lambda i: (len(_filled(above[i])), i), default=None)


def _name(cell: str) -> str:
    """Make one field of a heading or a value, such as [±delayed release]."""
    return re.sub(r"[\s/=]+", "_", re.sub(r"^(±|\+/-)\s*", "", cell.strip("[]:, ")))


def _is_spaced(row: TableRow) -> bool:
    """Whether only spaces part the row's cells, so that it cannot have a blank one."""
    return "\t" not in row.line.text and row.line.text.split()[: len(row.cells)] == row.cells


def _aligned_rows(header: TableRow, body: Sequence[TableRow]) -> list[TableRow]:
    """Return the header and the body with one cell in each column. `after=X` gets a column."""
    headings = header.cells[1:]
    if _is_spaced(header) and not any(
        pattern.fullmatch(header.cell(0)) for pattern in (_PHONES_BELOW, _FEATURES_BELOW)
    ):
        widest = max(sum("=" not in cell for cell in row.cells) for row in body)
        headings = header.cells if widest == len(header.cells) + 1 else headings
    columns = [column for column, heading in enumerate(headings, 1) if heading]
    if not (names := [headings[column - 1] for column in columns]):
        raise header.line.error("a matrix needs a header; write 'phone' and the features' names")
    needed = len(names) - (names[-1].lower() == AFTER)
    rows = []
    for row in body:
        after = [cell for cell in row.cells if cell.lower().startswith(f"{AFTER}=")]
        row = row._replace(cells=[cell for cell in row.cells if cell not in after])
        cells = _filled(row)[1:]
        if not row.cell(0):
            raise row.line.error("the first cell is empty; write the phone there")
        is_lined_up = "\t" in row.line.text and len(cells) == len(names)  # by any number of tabs
        if not is_lined_up:
            by_column = [row.cell(column) for column in columns]
            is_short = _is_spaced(row) and 0 < len(cells) < needed
            if is_short or len(cells) != sum(map(bool, by_column)):
                raise row.line.error(
                    f"{len(cells)} values do not fit the {needed} columns that line "
                    f"{header.line.number} names; give one for each, with 0 for 'does not apply'"
                )
            cells = by_column
        rows.append(row._replace(cells=[row.cell(0), *cells, *after]))
    return [header._replace(cells=[header.cell(0), *names]), *rows]


def _transposed(rows: Sequence[TableRow]) -> list[TableRow]:
    """Turn a matrix whose phones are its columns. A phone's row gets the header's line."""
    columns = zip_longest(*(row.cells for row in rows), fillvalue="")
    return [TableRow(rows[0].line, list(cells)) for cells in columns]


def _warn_of_misspelling(values: Sequence[str], lines: Sequence[Line]) -> None:
    """Any word in a column becomes a value, so name one that is used once and resembles another."""
    counts = Counter(values)
    common = [value for value, count in counts.items() if count > 1]
    for value, line in zip(values, lines, strict=True):
        if counts[value] == 1 and (near := get_close_matches(value, common, 1, 0.8)):
            log.warning("%s", line.error(f"only this row has '{value}'; is it meant as {near[0]}?"))


def _read_column(name: str, cells: Sequence[str], lines: Sequence[Line]) -> tuple[str, list[str]]:
    """Return a column's declaration, and the field that each of its cells stands for."""
    cells = [re.sub(r"^(-?\d)\.0$", r"\1", cell) for cell in cells]  # as pandas writes numbers
    marks = {cell.lower() for cell in cells if _SIGNS.get(cell.lower()) != IRRELEVANT}
    letters = next((signs for signs in _LETTER_SIGNS if marks == signs.keys()), {})
    signs = [letters.get(cell.lower()) or _SIGNS.get(cell.lower()) for cell in cells]
    if None not in signs:
        if "1" in cells and OFF not in signs:  # a matrix of ones and zeros
            signs = [OFF if cell == "0" else sign for cell, sign in zip(cells, signs, strict=True)]
        return name, ["" if sign == IRRELEVANT else f"{name}={sign}" for sign in signs]
    is_binary = any(sign == ON and cell != "1" for cell, sign in zip(cells, signs, strict=True))
    values: dict[str, str] = {}  # each as it is first spelt
    chosen = []
    for cell, sign, line in zip(cells, signs, lines, strict=True):
        if sign is None and (is_binary or not re.search(r"\w", cell)):
            raise line.error(
                f"'{cell}' under {name} is not +, - or 0; write one of those, and give a phone in "
                f"two parts a second row and {AFTER}=ROW"
            )
        is_value = sign is None or cell == "1"
        key = unicodedata.normalize("NFKC", _name(cell)).lower().rstrip(".")
        chosen.append(values.setdefault(key, _name(cell)) if is_value else "")
    if len(values) > max(_MOST_VALUES, len(cells) // 2):
        raise lines[0].error(
            f"most phones have a value of their own under {name}; remove the column"
        )
    if len(values) == 1:
        mark = next(filter(None, chosen))
        if OFF in signs and mark.lower() not in (name.lower(), "x"):
            raise lines[chosen.index(mark)].error(
                f"'{mark}' under {name} is not +, - or 0; mend it"
            )
        signs = [ON if value else sign for value, sign in zip(chosen, signs, strict=True)]
        return name, ["" if sign == IRRELEVANT else f"{name}={sign}" for sign in signs]
    _warn_of_misspelling(chosen, lines)
    fields = [f"{name}={value or IRRELEVANT}" for value in chosen]
    return f"{name}={'/'.join(values.values())}", fields


def _groups_by_column(row: TableRow, header: TableRow) -> dict[str, str]:
    """Read a row of groups. A blank continues the group on its left, as a merged cell does."""
    if _is_spaced(row) and len(row.cells) != len(header.cells):
        raise row.line.error(f"give a group for each column of line {header.line.number}")
    groups, group = {}, ""
    for column, heading in enumerate(header.cells[1:], 1):
        group = _name(row.cell(column)) or group
        groups[_name(heading)] = group
    return groups


def _names(row: TableRow, headings: Spellings) -> list[str]:
    """Return the fields of a declaration. A cell that is a heading with spaces stays whole."""
    cells = (_name(cell) if headings.find(_name(cell)) else cell for cell in row.cells)
    return " ".join(cells).split()


def _column_named(field: str, group: str, headings: Spellings) -> str:
    """Return the heading that a field of a `group` line names. It may list values, as lists do."""
    if headings.find(_name(field)) or not re.search(r"[/=]", field):
        return _name(field)
    return _name(field.partition("=")[0] if "=" in field else group)


def _declared_groups(rows: Sequence[TableRow], headings: Spellings) -> dict[str, str]:
    """Return the group of each column that a `group` line names."""
    groups: dict[str, str] = {}
    for row in rows:
        if len(fields := _names(row, headings)) < 3:
            raise row.line.error("write the group's name and then its columns: group manner nasal")
        for field in filter(None, (_column_named(f, fields[1], headings) for f in fields[2:])):
            if not (name := headings.find(field)) or name in groups:
                raise row.line.error(
                    f"'{field}' is {'in a group already' if name else 'no column'}; name each "
                    f"column once, or begin with '{_GROUPS}' a row that has a group for each"
                )
            groups[name] = _name(fields[1])
    return groups


def _matrix_lines(
    declarations: Sequence[TableRow], rows: Sequence[TableRow], header_index: int
) -> list[Line]:
    header = rows[header_index]
    above = [row for row in rows[:header_index][-1:] if not row.cell(0)]
    group_rows = [row for row in rows if row.cell(0).lower().rstrip(":") == _GROUPS] or above
    group_of = _groups_by_column(group_rows[0], header) if group_rows else {}
    if not (body := [row for row in rows[header_index + 1 :] if row not in group_rows]):
        raise header.line.error("the matrix ends here; add a row for each phone")
    matrix = _aligned_rows(header, body)
    is_turned = bool(_FEATURES_BELOW.fullmatch(header.cell(0)))
    header, *body = _transposed(matrix) if is_turned else matrix
    names = list(map(_name, header.cells[1:]))
    if twice := sorted({name for name in names if names.count(name) > 1}):
        raise header.line.error(f"{some(twice)} is named twice; rename or remove one of them")
    headings = Spellings(names)
    group_lines = [row for row in declarations if _names(row, headings)[0].lower()[:5] == GROUP]
    group_of |= _declared_groups(group_lines, headings)
    if spaced := next((row for row in body if row.cell(0).split()[1:]), None):
        raise spaced.line.error(f"'{spaced.cell(0)}' has a space; give each phone its own row")
    lines, fields_by_phone = [], [[row.cell(0), *row.cells[len(names) + 1 :]] for row in body]
    for column, name in enumerate(names, 1):
        cells = [row.cell(column) for row in body]
        places = [matrix[column].line] * len(body) if is_turned else [row.line for row in body]
        if name.lower() == AFTER:
            fields = ["" if _SIGNS.get(c) in (OFF, IRRELEVANT) else f"{AFTER}={c}" for c in cells]
        elif _NOTES.fullmatch(name) or _OTHER_SYMBOLS.fullmatch(name):
            continue
        else:
            declared, fields = _read_column(name, cells, places)
            text = f"{GROUP} {group_of.get(name) or name} {declared}"
            lines.append(header.line._replace(text=text))
        for phone_fields, field in zip(fields_by_phone, fields, strict=True):
            phone_fields.append(field)
    if not lines:
        raise header.line.error("the matrix has no feature; add a column for each")
    others = [(row, _names(row, headings)) for row in declarations if row not in group_lines]
    others += zip(body, fields_by_phone, strict=True)
    return lines + [row.line._replace(text=" ".join(fields)) for row, fields in others]


def feature_table_lines(path: Path) -> list[Line]:
    """Return a table's lines without their comments, and with any matrix rewritten as lists."""
    rows = table_cells(path)
    declarations = [row for row in rows if is_declaration(" ".join(row.cells))]
    others = _with_phones_first([row for row in rows if not is_declaration(" ".join(row.cells))])
    if (header_index := _header_index(others)) is not None:
        return _matrix_lines(declarations, others, header_index)
    texts = (_SIGN_APART.sub(r"\1", " ".join(_filled(row))) for row in rows)
    texts = (re.sub(rf"(?i)^{_GROUPS}\b", GROUP, text) for text in texts)
    return [row.line._replace(text=text) for row, text in zip(rows, texts, strict=True)]
