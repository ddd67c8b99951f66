"""How one phone differs from another, by feature and in plain words."""

import re
from functools import cache

from phonrec.phonology.feature_table import FeatureTable
from phonrec.phonology.tables import DATA, table_lines, table_rows


@cache
def _plain_words() -> dict[str, str]:
    return {feature: line.text for feature, line in table_rows(DATA / "plain_words.txt")}


@cache
def _finer_features() -> list[dict[str, str]]:
    lines = table_lines(DATA / "finer_features.txt")
    return [dict(field.split("=") for field in line.fields()) for line in lines]


def in_plain_words(feature: str) -> str:
    """A feature of a user's own table keeps its name."""
    return _plain_words().get(feature, re.sub("^not-", "not ", feature))


def differences(table: FeatureTable, expected: int, heard: int) -> list[str]:
    """The features of the row `heard` that `expected` lacks, where both have such a feature.

    One that is on or off, and off in `heard`, is not-X.
    """
    found = []
    for _, features in table.inventory.choices:
        columns = table.inventory.columns(features)
        wanted, own = table.values[[expected, heard]][:, columns]
        if table.relevant[[expected, heard], columns[0]].all() and (wanted != own).any():
            found.append(features[own.argmax()] if own.any() else f"not-{features[0]}")
    names = table.phones[expected], table.phones[heard]
    finer = (own[names[1]] for own in _finer_features() if own.keys() == set(names))
    return found or list(finer)
