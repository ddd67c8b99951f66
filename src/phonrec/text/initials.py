"""Initials and acronyms, which may be said letter by letter or as a word."""

from collections.abc import Callable

import regex

from phonrec.text.shorthand_table import WORD_END, Expansion, ShorthandTable, distinct

_ENDING = r"(?P<ending>'?s)?"
_DOTTED = regex.compile(rf"(?P<letters>\p{{Lu}}(?:\.\p{{Lu}})+\.?+){_ENDING}{WORD_END}")
_INITIAL = regex.compile(r"(?P<letters>\p{Lu}\.)(?P<ending>)(?:(?=\s?\p{Lu})|(?<=\b\p{Lu}\.\s..))")
_ACRONYM = regex.compile(rf"(?P<letters>\p{{Lu}}{{2,8}}){_ENDING}{WORD_END}")
_AM_PM = regex.compile(r"(?<=\d\s?)[AP]\.?M\b")
_AMONG_CAPITALS = regex.compile(  # any of three words in a row that are in capitals
    r"(?<=\p{Lu}{2} \p{Lu}+ )|(?<=\p{Lu}{2} )\p{Lu}+ \p{Lu}{2}|\p{Lu}+ \p{Lu}+ \p{Lu}{2}"
)
_LONGEST_SPELLED_WORD = 4  # letters; a longer word in capitals is only being stressed


def _shape(table: ShorthandTable, letters: str) -> str:
    return "".join("v" if letter in table["vowels"] else "c" for letter in letters.lower())


def looks_like_a_word(table: ShorthandTable, letters: str) -> bool:
    """Whether vowels and consonants take turns, as in ONU. It stands in for a dictionary."""
    return len(letters) > 1 and not regex.search("cc|vv", _shape(table, letters))


class Speller:
    """`has_entry` tells which words may be used, and `is_word` which are known to be words."""

    def __init__(
        self,
        table: ShorthandTable,
        has_entry: Callable[[str], bool],
        is_word: Callable[[str], bool],
    ) -> None:
        self._table, self._has_entry, self.is_word = table, has_entry, is_word

    def _names(self, letter: str) -> list[str]:
        names = self._table["letter"].get(letter, [letter])
        usable = [name for name in names if all(map(self._has_entry, name.split()))]
        return usable or ([letter] if self._has_entry(letter) else names)

    def spelled(self, letters: str, ending: str = "") -> list[str]:
        """Return the readings letter by letter, or none if a letter has no name."""
        if not set(letters.lower()) <= self._table["letters"].keys():
            return []
        names = [self._names(letter) for letter in letters.lower()]
        suffix = self._table["ending"][ending][0] if ending else ""
        return distinct(" ".join(name[which] for name in names) + suffix for which in (0, -1))

    def _can_be_a_word(self, letters: str) -> bool:
        shape = _shape(self._table, letters)
        return "v" in shape and not regex.search("^ccc|cccc", shape) and shape not in ("vc", "ccv")

    def _acronym_readings(self, letters: str, ending: str = "") -> list[str]:
        word, spelled = letters + ending, self.spelled(letters, ending)
        if self.is_word(word) or self.is_word(letters):
            if len(letters) > _LONGEST_SPELLED_WORD:
                return [word]
            # The plural of MP is not the word mps, even where mp is listed.
            is_word = self.is_word(word) or self._can_be_a_word(letters)
            return [word, *spelled] if is_word or not spelled else spelled
        if not self._can_be_a_word(letters):
            return spelled
        return [word, *spelled] if len(letters) >= _LONGEST_SPELLED_WORD else [*spelled, word]

    def initials_at(self, text: str, start: int) -> Expansion | None:
        if not self._table["letters"] or _AM_PM.match(text, start):
            return None
        if match := _DOTTED.match(text, start) or _INITIAL.match(text, start):
            letters = match["letters"].replace(".", "")
            readings = self.spelled(letters, match["ending"] or "")
            if self.is_word(match[0]) and match["letters"].endswith(".") and len(letters) > 1:
                readings.insert(0, match[0])
        elif match := _ACRONYM.match(text, start):
            if _AMONG_CAPITALS.match(text, start) and self.is_word(match[0]):
                return None  # a heading, or a shout
            readings = self._acronym_readings(match["letters"], match["ending"] or "")
        else:
            return None
        return Expansion(start, match.end(), readings) if set(readings) - {match[0]} else None
