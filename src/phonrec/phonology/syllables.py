"""From a word's phones to its syllables."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from phonrec.phonology.syllable_grammar import ONSET, Grammar, Phones, Tree


class Syllable(NamedTuple):
    onset: Phones
    nucleus: Phones  # one vowel; none in a word such as "hmm"
    coda: Phones
    stressed: bool


class Syllabified(NamedTuple):
    tree: Tree | None  # None if the grammar could not parse the word
    syllables: list[Syllable]
    morpheme_boundaries: Sequence[int]


def syllabify(
    grammar: Grammar, phones: Phones, stress: dict[int, bool], boundaries: Sequence[int]
) -> Syllabified:
    """`stress` has an entry for the place of each vowel.

    The grammar parts each cluster. A morpheme boundary overrules it; otherwise a stressed vowel
    takes the longest legal onset, and so does every vowel of a word that the grammar refuses.
    """
    tree, vowels = grammar.parse(phones), sorted(stress)
    if not vowels:
        return Syllabified(tree, [Syllable(phones, (), (), False)], boundaries)
    codas, cuts = grammar.coda_sizes(tree) if tree else {}, [0]
    for last, vowel in pairwise(vowels):
        cut = min(last + 1 + codas.get(last + 1, 0), vowel) if tree else vowel
        if stress[vowel] or not tree:
            legal = (at for at in range(last + 1, cut) if grammar.parse(phones[at:vowel], ONSET))
            cut = next(legal, cut)
        cuts.append(next((at for at in boundaries if last < at <= vowel), cut))
    syllables = [
        Syllable(phones[start:vowel], (phones[vowel],), phones[vowel + 1 : end], stress[vowel])
        for vowel, (start, end) in zip(vowels, pairwise([*cuts, len(phones)]), strict=True)
    ]
    return Syllabified(tree, syllables, boundaries)
