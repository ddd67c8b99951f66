"""One language's table of units, abbreviations and letters, and what is found with it."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import regex

from phonrec.phonology.tables import table_rows
from phonrec.text.conversation import INNER_MARKS
from phonrec.text.sayings import DATA, Sayings

WORD_END = rf"(?![\p{{L}}\p{{M}}_]|(?:'|{INNER_MARKS})\p{{L}})"


class Expansion(NamedTuple):
    """A stretch of text, and the ways to say it."""

    start: int
    end: int
    readings: list[str]  # likeliest first, with spaces between their words
    # The unit `in` or the numeral `I`, say. A lexicon's entry for it means something else.
    is_homograph: bool = False


class ShorthandTable:
    """A language with no table has no rows, but `sayings` can still say its numbers."""

    def __init__(self, language: str) -> None:
        self.sayings = Sayings(language)
        self._rows = defaultdict[str, dict[str, list[str]]](dict)
        path = DATA / f"shorthand_{language.partition('_')[0]}.txt"
        for kind, line in table_rows(path) if path.exists() else ():
            forms, _, readings = line.text.partition(" => ")
            self._rows[kind] |= dict.fromkeys(forms.split(), readings.split(" | "))

    def __getitem__(self, kind: str) -> dict[str, list[str]]:
        """Return the readings of each typed form in the rows of this kind."""
        return self._rows[kind]


@cache
def shorthand_table(language: str) -> ShorthandTable:
    return ShorthandTable(language)


@cache
def forms_in_any_language(*kinds: str) -> frozenset[str]:
    """Return the forms in these kinds of row, in lower case and cut after their first dot."""
    languages = [path.stem.removeprefix("shorthand_") for path in DATA.glob("shorthand_*.txt")]
    forms = (form for code in languages for kind in kinds for form in shorthand_table(code)[kind])
    return frozenset(regex.split(r"(?<=\.)|/|(?<=.)°", form)[0].lower() for form in forms)


def word_before(text: str, start: int) -> str:
    """Return the word that only spaces, and perhaps a dot, part from this place, or else ''."""
    match = regex.search(r"(\p{L}+)\.?\s+$", text[max(start - 24, 0) : start])
    return match[1] if match else ""


def distinct(readings: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(readings))
