"""Numbers in digits, as they are said."""

import re

from num2words import num2words

from phonrec.formats.text import Spellings
from phonrec.phonology.tables import LANGUAGES

_LONGEST_NUMBER = 15
_DIGITS_NEEDED = 6  # a few of their names are words of other languages too


def number_words(token: str, language: str) -> list[str]:
    """Nothing, unless the token is a whole number."""
    if not (token.isascii() and token.isdecimal() and len(token) <= _LONGEST_NUMBER):
        return []
    return re.findall(r"\w+", num2words(int(token), lang=language))


def language_of_numbers(lexicon: Spellings) -> str:
    """The first language whose names for the digits the lexicon has; English if there is none."""
    for language in LANGUAGES:
        names = (name for digit in "0123456789" for name in number_words(digit, language))
        if sum(bool(lexicon.find(name)) for name in names) >= _DIGITS_NEEDED:
            return language
    return "en"
