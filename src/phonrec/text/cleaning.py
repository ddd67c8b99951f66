"""Ridding typed text of what shows nothing, and of differences that mean nothing."""

import unicodedata

import regex

from phonrec.formats.spellings import APOSTROPHES, with_plain_marks

# Terminal colours, and then marks of direction, of where a line may break, and of intonation.
_UNSEEN = regex.compile(
    r"\x1b\[[\d;]*[A-Za-z]|[\u00ad\u061c\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff"
    r"\ufe00-\ufe0f\u055b\u055c\u055e]"
)
_AS_SPACE = regex.compile(r"[\u200b\p{Cc}--\s]|(?<!\d)\p{Zs}|\p{Zs}(?!\d)", regex.V1)
_QUOTED = regex.compile(r"(?<!\w)'(?=\w)(?:[^']|'(?=\w)(?<=\w')){1,500}+'(?!\w)")  # but not 'em
_SPACES = regex.compile(r"\s{2,}|[^\S \u00a0\u202f\u2009]")


def cleaned(text: str) -> str:
    return unicodedata.normalize("NFC", _AS_SPACE.sub(" ", _UNSEEN.sub("", text)))


def without_quotes(text: str) -> str:
    """As long as `text`, with plain apostrophes and hyphens. One that is a letter is no quote."""
    if "'" not in (plain := with_plain_marks(text)):
        return plain
    marks = "".join(c if c in APOSTROPHES and c.isalpha() else with_plain_marks(c) for c in text)
    return with_plain_marks(_QUOTED.sub(lambda match: f" {match[0][1:-1]} ", marks))


def with_single_spaces(text: str) -> str:
    """The narrow and unbreakable spaces that group a number's digits stay."""
    return _SPACES.sub(" ", text)
