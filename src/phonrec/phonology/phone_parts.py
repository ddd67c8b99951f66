"""The features of the beginning, the middle and the end of any phone in IPA."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from phonrec.phonology.derived_phf import phf_rows
from phonrec.phonology.feature_declarations import AFTER
from phonrec.phonology.feature_table import FeatureTable
from phonrec.phonology.ipa import parse
from phonrec.phonology.tables import DATA
from phonrec.phonology.trait_rules import read_rules, results_for

BEGINNING, MIDDLE, END = PARTS = range(3)
MAJOR_CLASSES = ("sonorant", "continuant")
# A phone belongs to the first of these broad classes that is among its traits, or else to the last.
BROAD_CLASSES = ("vowel", "affricate", "plosive", "fricative", "nasal", "approximant", "other")


@cache
def features_by_part(symbol: str) -> tuple[frozenset[str], ...]:
    """Return the features of each of a phone's three parts.

    They are its traits in the IPA chart, and its coarser PHFs, by which close and near-close
    vowels are both high. A diphthong or an affricate begins as its first sound, and ends as its
    last.
    """
    phone = parse(symbol)
    of_whole = phone.traits - phone.main.traits  # such as "diphthong"
    parts = []
    for sound in (phone.sounds[0], phone.main, phone.sounds[-1]):
        row = phf_rows([sound.spelling])[sound.spelling]
        phfs = {f"phf:{feature}" for feature in row if not feature.startswith(AFTER)}
        parts.append(sound.traits | of_whole | phfs)
    return tuple(parts)


def with_major_classes(table: FeatureTable, phones: Sequence[str]) -> FeatureTable:
    """Add MAJOR_CLASSES to the derived table of `phones`, as the group `class`."""
    rules = read_rules(DATA / "major_classes.txt")
    classes = {phone: results_for(parse(phone).traits, rules) for phone in phones}
    values = [[name in classes.get(row, ()) for name in MAJOR_CLASSES] for row in table.phones]
    applies = np.isin(table.phones, phones)
    applies[table.closures[applies]] = True
    choices = [*table.inventory.choices, *(("class", [name]) for name in MAJOR_CLASSES)]
    return replace(
        table,
        inventory=replace(table.inventory, choices=choices),
        values=np.hstack([table.values, values]),
        relevant=np.column_stack([table.relevant, *[applies] * len(MAJOR_CLASSES)]),
    )


def broad_class(symbol: str) -> int:
    """Return a phone's place in BROAD_CLASSES."""
    traits = parse(symbol).traits
    fitting = (number for number, name in enumerate(BROAD_CLASSES) if name in traits)
    return next(fitting, len(BROAD_CLASSES) - 1)
