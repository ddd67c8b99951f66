"""The symbols of the IPA, as the data files have them."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache

from phonrec.phonology.tables import DATA, table_rows
from phonrec.phonology.trait_rules import TraitRule

ANY_LETTER = "\u25cc"


def _bare(symbol: str) -> str:
    return unicodedata.normalize("NFD", symbol.replace(ANY_LETTER, ""))


def _lists(name: str) -> dict[str, list[str]]:
    lists: dict[str, list[str]] = {}
    for key, line in table_rows(DATA / name):
        lists.setdefault(key, []).extend(line.fields())
    return lists


class Chart:
    def __init__(self) -> None:
        self.letters = {key: frozenset(own) for key, own in _lists("ipa_letters.txt").items()}
        self.marks: dict[str, list[TraitRule]] = {}
        for mark, line in table_rows(DATA / "ipa_marks.txt"):
            self.marks.setdefault(_bare(mark), []).append(TraitRule.of(line))
        signs = _lists("ipa_signs.txt")
        self.tones = set(signs["tone"])
        self.prosody = self.tones.union(signs["prosody"])
        self.prenasal, self.leading = set(signs["prenasal"]), set(signs["leading"])
        dimensions = _lists("ipa_traits.txt").values()
        self.rivals = {trait: frozenset(own) for own in dimensions for trait in own}
        others = _lists("ipa_spellings.txt")
        self._usual = {_bare(other): _bare(usual) for other, (usual,) in others.items()}
        self._usual |= {_bare(one): one for one in self.letters if _bare(one) != one}
        self._others = re.compile("|".join(map(re.escape, sorted(self._usual, key=len)[::-1])))

    def symbols(self, text: str) -> str:
        """With one character for each letter, mark and sign, as the chart writes it."""
        return self._others.sub(lambda match: self._usual[match[0]], _bare(text))

    def changed(self, traits: frozenset[str], added: Iterable[str]) -> frozenset[str]:
        for trait in added:
            traits = traits.difference(self.rivals.get(trait, ())) | {trait}
        return traits


@cache
def chart() -> Chart:
    return Chart()
