"""The features of the beginning, the middle and the end of any phone in IPA."""

from collections.abc import Sequence
from functools import cache

from phonrec.phonology.derived_phf import phf_rows
from phonrec.phonology.feature_declarations import AFTER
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

    They are its traits in the IPA chart, and its coarser PHFs, by which i and ɪ are both high.
    A phone of several sounds, such as aɪ or t͡ʃ, begins as its first and ends as its last.
    """
    phone = parse(symbol)
    of_whole = phone.traits - phone.main.traits  # such as "diphthong"
    parts = []
    for sound in (phone.sounds[0], phone.main, phone.sounds[-1]):
        row = phf_rows([sound.spelling])[sound.spelling]
        phfs = {f"phf:{feature}" for feature in row if not feature.startswith(AFTER)}
        parts.append(sound.traits | of_whole | phfs)
    return tuple(parts)


def major_classes(symbol: str) -> Sequence[str]:
    """Return those of MAJOR_CLASSES that a phone belongs to."""
    return results_for(parse(symbol).traits, read_rules(DATA / "major_classes.txt"))


def broad_class(symbol: str) -> int:
    """Return a phone's place in BROAD_CLASSES."""
    traits = parse(symbol).traits
    fitting = (number for number, name in enumerate(BROAD_CLASSES) if name in traits)
    return next(fitting, len(BROAD_CLASSES) - 1)
