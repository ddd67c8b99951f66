"""The declarations that a feature table leaves out, as far as its phones' rows show them.

A table with no `group` lines, or an edited copy of a built-in one, builds on the paper's features.
"""

import logging
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from difflib import get_close_matches

from phonrec._errors import some
from phonrec.formats.text import Line
from phonrec.phonology.feature_declarations import (
    AFTER,
    GROUP,
    IRRELEVANT,
    OFF,
    ON,
    Declarations,
    keyword_of,
    plain_setting,
)
from phonrec.phonology.tables import DATA, LANGUAGES, table_lines, table_rows

log = logging.getLogger(__name__)
PAPERS_FEATURES = DATA / "phf_features.txt"
_PAPERS_MARK = "no-activation"  # no other feature system has it
_SHARE_IN_COPY = 0.75  # of a built-in table's features; a table with fewer is no copy of it
_LIKENESS = 0.8  # of a misspelling to the name that was meant
Rows = Mapping[str, Line]  # the fields that follow each phone


def _phones_by_field(rows: Rows) -> dict[str, set[str]]:
    phones = defaultdict(set)
    for phone, line in rows.items():
        for field in line.fields():
            phones[field].add(phone.lower())
    return phones


def _new_names(rows: Rows) -> dict[str, str]:
    """Map each of the paper's features that a copy of a built-in table has renamed to its name.

    The old name is gone, and a new one stands with just the same phones.
    """
    edited, phones = _phones_by_field(rows), {phone.lower() for phone in rows}
    built_in = (dict(table_rows(DATA / f"phf_{language}.txt")) for language in LANGUAGES)
    original = max(built_in, key=lambda table: len(phones & table.keys()) / len({*phones, *table}))
    papers = Declarations(table_lines(PAPERS_FEATURES))
    known = papers.inventory(papers.attributes).features
    new_by_phones = defaultdict(list)
    for field, having in edited.items():
        if field.lower() not in known and re.fullmatch(r"\w[^/=,]*", field):
            new_by_phones[frozenset(having & original.keys())].append(field)
    new_by_phones.pop(frozenset(), None)
    in_use, names = {field.lower() for field in edited}, {}
    features = {
        name: having for name, having in _phones_by_field(original).items() if name in known
    }
    for name, having in features.items():
        if name not in in_use and (new_names := new_by_phones[frozenset(having & phones)]):
            names[name] = new_names.pop(0)
    is_copy = len(features.keys() & {*in_use, *names}) > _SHARE_IN_COPY * len(features)
    return names if is_copy else {}


def _papers_lines(declared: Sequence[Line], rows: Rows) -> list[Line]:
    """Return the paper's declarations under the table's names, or none if it does not use them."""
    lines, declarations = table_lines(PAPERS_FEATURES), Declarations(_group_lines(declared))
    names = _new_names(rows)
    if not (declarations.attributes or names) and all(
        map(_is_stray_word, _unknown_settings(Declarations(lines), rows).values())
    ):
        return lines
    mark = names.get(_PAPERS_MARK, _PAPERS_MARK)
    marked = [line for line in rows.values() if mark.lower() in line.text.lower().split()]
    if not marked or declarations.setting(marked[0], mark):
        return []
    if names:
        pairs = (f"{new} for {old}" for old, new in names.items())
        log.warning("%s renames the paper's features: %s", marked[0].path, some(pairs))
    return [
        line._replace(text=re.sub(r"[^\s/=]+", lambda name: names.get(name[0], name[0]), line.text))
        for line in lines
    ]


def _group_lines(declared: Sequence[Line]) -> list[Line]:
    return [line for line in declared if keyword_of(line) == GROUP]


def _unknown_settings(declarations: Declarations, rows: Rows) -> dict[str, list[tuple[str, Line]]]:
    """Return each undeclared name with its values and their rows. A bare name's value is ""."""
    settings, spellings = defaultdict(list), dict[str, str]()
    for line in rows.values():
        for field in line.fields():
            name, _, value = plain_setting(field).partition("=")
            if name and name.lower() != AFTER and not declarations.setting(line, field):
                if name[0] in (ON, OFF) and not value:
                    name, value = name[1:], name[0]
                settings[spellings.setdefault(name.lower(), name)].append((value, line))
    return settings


def _is_stray_word(uses: Sequence[tuple[str, Line]]) -> bool:
    """Whether a name stands in one row alone, without a sign or a value."""
    return [value for value, _ in uses] == [""]


def _added_lines(declarations: Declarations, rows: Rows) -> list[Line]:
    """Declare each further feature of the rows as a group by itself, as a matrix's column is.

    A name that may be a slip is not declared, so that its row is refused when it is read.
    """
    unknown, lines = _unknown_settings(declarations, rows), []
    known = declarations.inventory(declarations.attributes).features
    taken = {name.lower() for name in [*known, *(a.name for a in declarations.attributes)]}
    common = [*known, *(name for name, uses in unknown.items() if uses[1:])]
    for name, uses in unknown.items():
        values = [*dict.fromkeys(v for v, _ in uses if v not in ("", ON, OFF, IRRELEVANT))]
        is_like = get_close_matches(name, common if len(uses) == 1 else known, 1, _LIKENESS)
        may_be_slip = is_like or (known and _is_stray_word(uses))
        if name[:1].isalpha() and name.lower() not in taken and not may_be_slip:
            feature = f"{name}={'/'.join(values)}" if values else name
            lines.append(uses[0][1]._replace(text=f"{GROUP} {name} {feature}"))
    if lines and known:
        names = some(line.fields()[1] for line in lines)
        log.warning("%s: no group line names %s, so each is a group", lines[0].path, names)
    return lines


def all_declarations(declared: Sequence[Line], rows: Rows) -> tuple[list[Line], bool]:
    """Return a table's declarations with those that it leaves out, and whether it has the paper's.

    `declared` has the lines of the table that begin with a keyword.
    """
    lines = [*(papers := _papers_lines(declared, rows)), *declared]
    return [*lines, *_added_lines(Declarations(_group_lines(lines)), rows)], bool(papers)
