"""Spanish pronunciations by rule."""

import re
import unicodedata
from typing import NamedTuple

from num2words import num2words

from phonrec.phonology.tables import DATA, table_lines, table_rows

_SESEO = "seseo:"
_NONE = "-"
_LARGEST_NUMBER = 10**15


class _Rule(NamedTuple):
    before: re.Pattern[str]
    letters: re.Pattern[str]  # with what must follow
    phones: list[str]


def spell_number(digits: str) -> list[str]:
    """A cardinal, or digit by digit if it begins with 0 or is too long to say."""
    whole = int(digits[:17]) < _LARGEST_NUMBER and not digits.startswith("0")
    numbers = [digits] if whole else digits
    return [word for number in numbers for word in num2words(int(number), lang="es").split()]


class SpanishRules:
    """With `seseo`, z and soft c are s, as in America."""

    def __init__(self, seseo: bool = False) -> None:
        self._rules = []
        for fields in (line.fields() for line in table_lines(DATA / "letters_es.txt")):
            if seseo or fields[0] != _SESEO:
                fields = ["" if field == _NONE else field for field in fields if field != _SESEO]
                before, letters, after, *phones = fields
                patterns = re.compile(f"({before})$"), re.compile(f"{letters}(?={after})")
                self._rules.append(_Rule(*patterns, [phone for phone in phones if phone]))
        rows = table_rows(DATA / "respellings_es.txt")
        self._respelled = {word: line.fields() for word, line in rows}

    def pronounce(self, word: str) -> list[str]:
        """Nothing, for a word with a character that no rule covers."""
        word = unicodedata.normalize("NFC", word.lower())
        parts: list[str] = []
        for part in re.findall(r"\d+|[^\d'-]+", word):
            parts += spell_number(part) if part.isdecimal() else self._respelled.get(part, [part])
        read = list(map(self._read, parts))
        return [] if None in read else [phone for phones in read for phone in phones or ()]

    def _read(self, word: str) -> list[str] | None:
        phones, at = list[str](), 0
        while at < len(word):
            for rule in self._rules:
                if (match := rule.letters.match(word, at)) and rule.before.search(word[:at]):
                    phones, at = phones + rule.phones, match.end()
                    break
            else:
                return None
        return phones
