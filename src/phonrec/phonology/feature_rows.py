"""The lines of a feature table that give each phone its features, and what they leave unsaid."""

from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from phonrec._errors import some
from phonrec.formats.kaldi.lang import NOISE_PHONES
from phonrec.formats.spellings import Spellings
from phonrec.formats.text import Line
from phonrec.phonology.feature_declarations import (
    AFTER,
    GROUP,
    IRRELEVANT,
    OFF,
    ON,
    Attribute,
    Declarations,
    plain_setting,
)

PAUSES = ("sil", "sp", "pau", "epi", "h#")  # as Kaldi, HTK and TIMIT name them
NOISE = "spn"


class PhoneRow(NamedTuple):
    line: Line
    settings: dict[Attribute, str]  # a value, ON, OFF or IRRELEVANT; the last also if it is absent
    first_part: str | None = None  # the row that the phone begins with

    def has(self, attribute: Attribute) -> bool:
        """Whether the attribute applies to the phone."""
        return self.settings.get(attribute, IRRELEVANT) != IRRELEVANT

    @property
    def is_blank(self) -> bool:
        return not any(map(self.has, self.settings))


def _unknown_field(line: Line, field: str, declarations: Declarations) -> Exception:
    features = declarations.inventory(declarations.attributes).features
    name = plain_setting(field).lstrip(ON + OFF)
    cure = f"name a new feature on a line such as '{GROUP} NAME {name}'"
    if near := get_close_matches(name, features, 1, 0.8):
        return line.error(
            f"'{field}' is no feature of this table; did you mean {near[0]}? If not, {cure}"
        )
    return line.error(
        f"'{field}' is not one of {some(features)}; {cure}. `phonrec copy-table phf_spe.txt` "
        "writes an example"
    )


def read_row(line: Line, declarations: Declarations, phones: Spellings) -> PhoneRow:
    """Read the fields that follow a phone. `phones` has the names of all the table's rows."""
    settings: dict[Attribute, str] = {}
    first_part = None
    for field in line.fields():
        key, has_value, name = field.partition("=")
        if has_value and key.lower() == AFTER:
            if not (first_part := phones.find(name)):
                raise line.error(f"'{field}' names no row of the table; add a row for '{name}'")
        elif setting := declarations.setting(line, field):
            attribute, value = setting
            if settings.setdefault(attribute, value) != value:
                choices = " ".join(attribute.values or (ON + attribute.name, OFF + attribute.name))
                raise line.error(f"give exactly one of: {choices}")
        elif field.strip("[],"):
            raise _unknown_field(line, field, declarations)
    return PhoneRow(line, settings, first_part)


def pause_rows(rows: Mapping[str, PhoneRow]) -> list[PhoneRow]:
    """Return the rows of pauses that have any feature, in the order of PAUSES."""
    by_name = {phone.lower(): row for phone, row in rows.items() if not row.is_blank}
    return [by_name[name] for name in PAUSES if name in by_name]


def _check_choices(row: PhoneRow, group: Sequence[Attribute]) -> None:
    """A row that gives a group any feature must choose a value wherever the group has several."""
    for attribute in group:
        if attribute.values and attribute not in row.settings and any(map(row.has, group)):
            raise row.line.error(
                f"give exactly one of: {' '.join(attribute.values)}; or {attribute.name}=0 if "
                "none applies"
            )


def completed(
    rows: Mapping[str, PhoneRow], attributes: Iterable[Attribute]
) -> tuple[dict[str, PhoneRow], list[Attribute]]:
    """Fill in what the rows leave out. Return them, and the attributes that the table keeps.

    A binary feature that no row turns off is privative: it is off in the phones that lack it. In a
    group that also has a feature with several values, that holds only for the phones which have
    one of those. In any other group it holds for all speech, and an unused feature is dropped.
    """
    groups: dict[str, list[Attribute]] = {}
    for attribute in attributes:
        groups.setdefault(attribute.group, []).append(attribute)
    given = {setting for row in rows.values() for setting in row.settings.items()}
    pauses = [row.settings for row in pause_rows(rows)]
    result = {phone: row._replace(settings=dict(row.settings)) for phone, row in rows.items()}
    # Where features are only ever marked, a phone may have none, as p has in a table of two.
    may_be_blank = all(value in (ON, IRRELEVANT) for _, value in given)
    kept = []
    for group in groups.values():
        choices = [attribute for attribute in group if attribute.values]
        used = [a for a in group if choices or {(a, ON), (a, OFF)} & given]
        privative = [a for a in used if not a.values and (a, OFF) not in given]
        kept += used
        for phone, row in rows.items():
            _check_choices(row, group)
            if row.is_blank:
                is_speech = may_be_blank and phone.lower() not in (*PAUSES, *NOISE_PHONES)
            else:
                is_speech = row.settings not in pauses
            if any(map(row.has, choices or group)) or (is_speech and not choices):
                for attribute in privative:
                    result[phone].settings.setdefault(attribute, OFF)
    return result, kept
