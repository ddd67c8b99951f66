"""The table of what tells English from other languages: words, spellings, sounds and points."""

import re
from functools import cache

import regex

from phonrec.phonology.tables import DATA, rows_of_kind
from phonrec.text.english import cmudict

SHORT_WORD = 3  # letters
_NO_VOWEL = re.compile("[b-df-hj-np-tv-xz-]+")  # an abbreviation or a fragment, in any language
OTHER_SCRIPT = regex.compile(r"[\p{L}--[\p{Latin}\p{Common}]]", regex.V1)


@cache
def sign_rows(kind: str) -> list[list[str]]:
    return rows_of_kind(DATA / "signs_of_english.txt", kind)


@cache
def signs_of_kind(kind: str) -> frozenset[str]:
    """Return all that the rows of this kind list."""
    return frozenset().union(*sign_rows(kind))


def in_cmudict(word: str) -> bool:
    return bool(cmudict().find(word))


def is_plainly_english(word: str) -> bool:
    if word in signs_of_kind("common"):
        return True
    has_pattern = len(word) > 4 and any(
        re.search(pattern, word) for pattern in signs_of_kind("pattern")
    )
    return has_pattern and in_cmudict(word)


def kind_of_word(word: str, num_signs: int | None) -> str:
    """Sort a word of a text for the table of points. `num_signs` is None if it is not listed."""
    if word in signs_of_kind("foreign") or OTHER_SCRIPT.search(word):
        return "foreign_word"
    if word in signs_of_kind("shared") or len(word) == 1 or _NO_VOWEL.fullmatch(word):
        return "shared_word"
    if is_plainly_english(word):
        return "english_word"
    if num_signs is not None:
        if not num_signs:
            return "english_entry"
        return "short_foreign_entry" if len(word) <= SHORT_WORD else "foreign_entry"
    if in_cmudict(word):
        return "short_cmudict_word" if len(word) <= SHORT_WORD else "cmudict_word"
    return "unknown_word" if word.isascii() else "accented_word"


@cache
def points_for(kind: str) -> float:
    return next(float(points) for name, points in sign_rows("points") if name == kind)
