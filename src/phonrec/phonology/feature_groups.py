"""Groups of features that exclude each other: in each group, every phone has just one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from phonrec._arrays import Array
from phonrec._errors import UserError, some
from phonrec.formats.text import Line
from phonrec.phonology.tables import find_rows, table_lines

_UNLABELLED, _REST = "unlabelled", "rest"


@dataclass(frozen=True)
class FeatureGroups:
    groups: dict[str, list[str]]  # each one's features
    phones: list[str]
    features: Array  # by phone and group; negative for a phone that is not labelled

    @classmethod
    def read(cls, path: Path) -> "FeatureGroups":
        lines: dict[str, list[Line]] = {}
        ignored = []
        for line in table_lines(path):
            name, *rest = line.fields()
            if name.lower() == _UNLABELLED:
                ignored += rest
            elif len(rest) < 2 or not re.fullmatch(r"\w[\w-]*", name):
                raise line.error("write a group's name, in letters, then a feature and its phones")
            else:
                lines.setdefault(name.lower(), []).append(line)
        if not lines:
            raise UserError(
                f"{path} has no group; write a group, a feature and phones on each line"
            )
        phones = [phone for line in next(iter(lines.values())) for phone in line.fields()[2:]]
        assigned = {name: _assign(own, phones) for name, own in lines.items()}
        groups = {name: _features_of(own) for name, own in lines.items()}
        rows = [[groups[name].index(assigned[name][p]) for name in groups] for p in phones]
        return cls(groups, phones + ignored, np.array(rows + [[-1] * len(groups)] * len(ignored)))

    def features_of(self, symbols: Sequence[str], used_in: Path) -> Array:
        return self.features[find_rows(self.phones, symbols, used_in, "groups")]


def _features_of(lines: Sequence[Line]) -> list[str]:
    return list(dict.fromkeys(line.fields()[1].lower() for line in lines))


def _assign(lines: Sequence[Line], phones: Sequence[str]) -> dict[str, str]:
    """One group's feature for each phone."""
    assigned: dict[str, str] = {}
    for line in lines:
        _, feature, *members = line.fields()
        for phone in (_REST if member.lower() == _REST else member for member in members):
            if phone in assigned:
                raise line.error(f"'{phone}' is {assigned[phone]} already; give it one feature")
            if phone not in (*phones, _REST):
                raise line.error(f"'{phone}' is not in the first group; add it there")
            assigned[phone] = feature.lower()
    if _REST not in assigned and (missing := [p for p in phones if p not in assigned]):
        raise lines[0].error(f"this group lacks {some(missing)}; list them, or write {_REST}")
    return {phone: assigned.get(phone) or assigned[_REST] for phone in phones}
