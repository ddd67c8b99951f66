"""Tables of phonological features, some of which are irrelevant to a phone.

The head of data/phf_spe.txt gives the syntax. A table that names no features of its own has the
paper's, which data/phf_features.txt declares in that syntax.
"""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from phonrec._arrays import Array
from phonrec._errors import UserError, some
from phonrec.formats.spellings import Spellings
from phonrec.formats.store import prefixed, section
from phonrec.formats.text import Line, keyed, split_key
from phonrec.phonology.feature_declarations import GROUP, ON, Declarations, keyword_of
from phonrec.phonology.feature_matrix import feature_table_lines
from phonrec.phonology.feature_rows import NOISE, PAUSES, completed, pause_rows, read_row
from phonrec.phonology.inventory import WHOLE_PHONE, Inventory
from phonrec.phonology.tables import DATA, find_phone, find_rows, table_lines
from phonrec.phonology.undeclared_features import PAPERS_FEATURES, all_declarations

_PAUSE_FEATURE = "silence"  # is added to a table that gives pauses no feature


@dataclass(frozen=True)
class FeatureTable:
    inventory: Inventory
    phones: list[str]
    values: Array  # (num_phones, num_features): whether the phone has the feature
    relevant: Array  # the same shape: whether the feature applies to the phone
    closures: Array  # (num_phones,): the row of the phone's first part, else its own

    @classmethod
    def of_lines(cls, lines: Mapping[str, Line], declarations: Declarations) -> "FeatureTable":
        """`lines` has the fields that follow each phone."""
        phones, spellings = list(lines), Spellings(lines)
        rows = {phone: read_row(line, declarations, spellings) for phone, line in lines.items()}
        rows, attributes = completed(rows, declarations.attributes)
        columns = [
            (attribute, value) for attribute in attributes for value in attribute.values or ON
        ]
        values = [[row.settings.get(a) == value for a, value in columns] for row in rows.values()]
        relevant = [[row.has(attribute) for attribute, _ in columns] for row in rows.values()]
        closures = [phones.index(row.first_part or phone) for phone, row in rows.items()]
        arrays = np.array(values, bool), np.array(relevant, bool), np.array(closures)
        return cls(declarations.inventory(attributes), phones, *arrays)

    def by_phone(self, rows: Array) -> "FeatureTable":
        """A control without phonology: each of these phones, and its closure, is a feature.

        They are dealt out to the groups, so that the same networks can learn them.
        """
        is_known = self.relevant.sum(axis=1) > 0
        used = np.union1d(rows, self.closures[rows])
        used, groups = used[is_known[used]], self.inventory.groups
        choices = [
            (group, [WHOLE_PHONE + self.phones[row]])
            for group, group_rows in zip(groups, np.array_split(used, len(groups)), strict=True)
            for row in group_rows
        ]
        values = np.eye(len(self.phones), dtype=bool)[:, used]
        relevant = np.repeat(is_known[:, None], len(used), axis=1)
        inventory = Inventory(choices, self.inventory.fed_by)
        return replace(self, inventory=inventory, values=values, relevant=relevant)

    def without(self, features: Collection[str]) -> "FeatureTable":
        """Return the table without these features, each of which is either on or off."""
        choices = [choice for choice in self.inventory.choices if choice[1][0] not in features]
        inventory = replace(self.inventory, choices=choices)
        kept = self.inventory.columns(inventory.features)
        values, relevant = self.values[:, kept], self.relevant[:, kept]
        return replace(self, inventory=inventory, values=values, relevant=relevant)

    def to_stored(self) -> tuple[dict[str, Any], dict[str, Array]]:
        arrays = {"values": self.values, "relevant": self.relevant, "closures": self.closures}
        return asdict(self.inventory) | {"phones": self.phones}, prefixed("table", arrays)

    @classmethod
    def from_stored(cls, record: Mapping[str, Any], arrays: Mapping[str, Array]) -> "FeatureTable":
        choices = [(group, features) for group, features in record["choices"]]
        inventory = Inventory(
            choices, record["fed_by"], record["omitted"], record["deciding_group"]
        )
        return cls(inventory, record["phones"], **section("table", arrays))

    def relevant_to(self, decisions: Array) -> Array:
        """Say which features apply to each frame: those that apply to most phones which fit it.

        `decisions` and the result are (num_frames, num_features). A phone fits if it has the
        frame's value of the deciding group, or without such a group if it is among the nearest.
        """
        if columns := self.inventory.deciding_columns:
            patterns = decisions[:, columns].argmax(axis=1)
            fitting = self.values[:, columns].T
        else:
            distinct, patterns = np.unique(decisions, axis=0, return_inverse=True)
            fitting = self._nearest_phones(distinct)
        counts = fitting.astype(np.float32) @ self.relevant
        return (2 * counts >= fitting.sum(axis=1, keepdims=True))[patterns.ravel()]

    def _nearest_phones(self, decisions: Array) -> Array:
        """Return a (num_frames, num_phones) mask of the phones that agree best with each frame.

        A network's output means nothing where its feature does not apply. So the phones are first
        narrowed down by the features that apply to all of them, then by those that apply to all
        that are left, and so on.
        """
        nearest = np.tile(self.relevant.any(axis=1), (len(decisions), 1))
        has, lacks = (mask.T.astype(np.float32) for mask in (self.values, ~self.values))
        compared = np.zeros_like(decisions)
        while (shared := (nearest.astype(np.float32) @ ~self.relevant == 0) & ~compared).any():
            errors = (shared & decisions) @ lacks + (shared & ~decisions) @ has
            errors[~nearest] = np.inf
            nearest, compared = errors == errors.min(axis=1, keepdims=True), compared | shared
        return nearest

    def has_rows_for(self, symbols: Iterable[str]) -> bool:
        spellings = Spellings(self.phones)
        return all(find_phone(spellings, symbol) for symbol in symbols)

    def require_rows(self, symbols: Iterable[str], path: Path, used_in: Path) -> None:
        """Refuse a user's table, read from `path`, if it lacks any of these phones."""
        phones, features = Spellings(self.phones), Spellings(self.inventory.features)
        if missing := [symbol for symbol in symbols if not find_phone(phones, symbol)]:
            cure = "add a row for each"
            if 2 * sum(bool(find_phone(features, symbol)) for symbol in missing) > len(missing):
                cure = "if its phones are its columns, write 'feature' in the header's first cell"
            raise UserError(
                f"{path} has no row for {some(missing, 10)}, which {used_in} uses; {cure}"
            )

    def rows_of(self, symbols: list[str], used_in: Path) -> Array:
        return find_rows(self.phones, symbols, used_in, "phf")


@cache
def papers_declarations() -> Declarations:
    return Declarations(table_lines(PAPERS_FEATURES))


def papers_inventory() -> Inventory:
    """Return the paper's features, followed by all those that it lacks for other languages."""
    return papers_declarations().inventory(papers_declarations().attributes)


def _with_pauses_and_noise(
    declared: Sequence[Line], lines: Mapping[str, Line]
) -> tuple[Declarations, dict[str, Line]]:
    """Add the rows that every recogniser needs, and that a phonologist's table rarely has.

    If no pause has a feature, a network would learn nothing of pauses, so they get one.
    """
    declarations, spellings, end = Declarations(declared), Spellings(lines), [*lines.values()][-1]
    rows = {phone: read_row(line, declarations, spellings) for phone, line in lines.items()}
    if all(row.is_blank for row in rows.values()):
        raise end.error("no phone has a feature; write each one's features after it")
    if pauses := pause_rows(rows):
        pause = pauses[0].line
    elif setting := declarations.setting(end, _PAUSE_FEATURE):
        pause = end._replace(text=_PAUSE_FEATURE)
        if any(row.has(setting[0]) for row in rows.values()):
            raise end.error(
                f"the table ends without the features of pauses; give them to {PAUSES[0]}"
            )
    else:
        pause = end._replace(text=_PAUSE_FEATURE)
        group_line = end._replace(text=f"{GROUP} {_PAUSE_FEATURE} {_PAUSE_FEATURE}")
        declarations = Declarations([*declared, group_line])
    added = {spellings.find(name) or name: pause for name in PAUSES}
    added = {name: line for name, line in added.items() if name not in rows or rows[name].is_blank}
    if not spellings.find(NOISE):
        added[NOISE] = end._replace(text="")
    return declarations, {**lines, **added}


def _without_phone_marks(lines: dict[str, Line]) -> dict[str, Line]:
    """Take off the slashes, brackets or colon with which every phone is written, as in /m/."""
    for pattern in (r"(.+):", r"/(.+)/", r"\[(.+)\]"):
        if all(re.fullmatch(pattern, phone) for phone in lines):
            lines = {re.sub(pattern, r"\1", phone): line for phone, line in lines.items()}
    return lines


def phf_table(path: Path | None = None) -> FeatureTable:
    """Read a feature table, by default the English one."""
    path = path or DATA / "phf_en.txt"
    all_lines = feature_table_lines(path)
    declared = [line for line in all_lines if keyword_of(line)]
    if not (lines := keyed(split_key(line) for line in all_lines if not keyword_of(line))):
        raise UserError(f"{path} has no phones; write each on a line, with its features")
    lines = _without_phone_marks(lines)
    declared, has_papers_features = all_declarations(declared, lines)
    if has_papers_features:
        declarations = Declarations(declared)
    else:
        declarations, lines = _with_pauses_and_noise(declared, lines)
    table = FeatureTable.of_lines(lines, declarations)
    if not table.inventory.kept_features:
        raise UserError(f"{path} omits every feature that its phones have; omit fewer")
    return table
