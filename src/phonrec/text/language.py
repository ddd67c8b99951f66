"""What the flag --language means for a text, and which language a vocabulary has without it."""

from functools import lru_cache

import regex
from num2words import CONVERTER_CLASSES

from phonrec.formats.spellings import Spellings
from phonrec.languages.choices import choices_for
from phonrec.languages.codes import Language, language_of
from phonrec.text.english import cmudict
from phonrec.text.english_signs import signs_of_kind
from phonrec.text.sayings import CHINESE, Sayings, code_for_numbers

ENGLISH, NO_LANGUAGE = "en", "none"
_CODES = sorted({*CONVERTER_CLASSES, CHINESE}, key=lambda code: (len(code), code))
_SMALL_NUMBERS = 20
_DIGITS_NEEDED = 6  # a few of their names are words of other languages too
# Shares of the words that CMUdict has. Many languages borrow English's names for the digits.
_PERHAPS_ENGLISH, _SURELY_ENGLISH = 0.25, 0.7
_KANA = regex.compile(r"[\p{Hiragana}\p{Katakana}]")
_SOME_KANA = 0.02  # the least share of Japanese words that have kana


def non_english_language(code: str | None) -> Language | None:
    """Return the language that a code names, unless that is English or there is none."""
    if not code or code in (ENGLISH, NO_LANGUAGE):
        return None
    language = language_of(code)
    return None if language.code == ENGLISH else language


def check_language(code: str | None) -> None:
    """Refuse a code that names no language."""
    non_english_language(code)


def sayings_code(code: str | None) -> str | None:
    """Return the name by which `Sayings` knows the language of a code, if it does."""
    if not code or code == NO_LANGUAGE:
        return None
    if code in _CODES:
        return code
    language = language_of(code)
    return code_for_numbers(language.code, language.region, language.script)


def numbers_beside_library(code: str | None, listed: Spellings) -> str | None:
    """Like `sayings_code`, for a text whose words a library reads, but for those `listed`.

    A code with no region, such as pt, then means the region that the library reads. That is not so
    if a number is listed in a form which that region lacks.
    """
    usual, language = sayings_code(code), non_english_language(code)
    if not language or language.region or not (choices := choices_for(language)):
        return usual
    regional = code_for_numbers(language.code, language_of(choices[0].tag).region, language.script)
    if regional == usual:
        return usual
    usual_names, regional_names = (
        {name for number in range(_SMALL_NUMBERS) for name in Sayings(variety).cardinal(number)}
        for variety in (usual, regional)
    )
    return usual if any(map(listed.find, usual_names - regional_names)) else regional


@lru_cache(maxsize=4)
def language_of_numbers(vocabulary: Spellings) -> str | None:
    """The language whose names for the digits it has most of, or English if its words are."""
    if vocabulary.language:
        return vocabulary.language

    def digits_in(code: str) -> int:
        names = (Sayings(code).cardinal(digit) for digit in range(10))
        return sum(bool(name and vocabulary.find(name[0])) for name in names)

    words = {word.lower() for word in vocabulary.words if word.isalpha()}
    share = len(words.intersection(cmudict().words)) / len(words) if words else 1
    counts = {code: digits_in(code) for code in _CODES if code[:2] not in ("en", CHINESE)}
    other, english = max(counts, key=counts.__getitem__), digits_in("en")
    is_english = share >= (_PERHAPS_ENGLISH if english >= _DIGITS_NEEDED else _SURELY_ENGLISH)
    # CMUdict has many short words of other languages, as names.
    is_english &= len(words & signs_of_kind("foreign")) <= len(words & signs_of_kind("common"))
    if counts[other] < _DIGITS_NEEDED:
        return "en" if is_english else None
    if other == "ja" and sum(bool(_KANA.search(word)) for word in words) < _SOME_KANA * len(words):
        return CHINESE  # whose digits have the same characters
    return "en" if is_english and (english, share) > (counts[other], 0.5) else other
