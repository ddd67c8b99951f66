"""The script of a word, and the forms in which a library is asked to read it."""

import unicodedata
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

import regex
from anyascii import anyascii

from phonrec.formats.spellings import JOINERS, lower_case, with_plain_marks
from phonrec.phonology.tables import table_lines

# The codes of ISO 15924 that are not one script of Unicode.
_UNICODE_SCRIPTS = {
    "Jpan": ("Hani", "Hira", "Kana"),
    "Hrkt": ("Hira", "Kana"),
    "Hans": ("Hani",),
    "Hant": ("Hani",),
    "Kore": ("Hang",),
    "Aran": ("Arab",),
}
# These alphabets have letters that look like each other's.
_ALPHABETS = ("Latn", "Cyrl", "Grek")
DOTTED_I_LANGUAGES = ("tr", "az", "crh", "gag", "kk", "tt", "zza")
_INVISIBLE = regex.compile(rf"[[\p{{Default_Ignorable_Code_Point}}\u0640]--[{JOINERS}]]", regex.V1)
# Ligatures such as Dutch's ij, and wide and narrow letters.
_PRESENTATION_FORMS = regex.compile(r"[\u0132\u0133\u013f\u0140\u01c4-\u01cc\ufb00-\uffef]+")
_VARIANTS = Path(__file__).parent / "data/letter_variants.txt"
_OF_A_SCRIPT = regex.compile(r"[[\p{L}\p{M}]--[\p{sc=Zyyy}\p{sc=Zinh}]]", regex.V1)
_NOT_SPELLING = regex.compile(rf"[^\p{{L}}\p{{M}}{JOINERS}'\u00b7\u05f3\u05f4\u0f0b-]")
_APOSTROPHES = ("'", "\u2019", "\u02bc", "\u02bb", "")
_NO_JOINERS = str.maketrans("", "", JOINERS + "-\u00b7")
_LETTER_A = {"Latn": "a", "Cyrl": "\u0430"}
_VOWEL = regex.compile("[aeiouy]", regex.IGNORECASE)
_VIRAMA = 9  # its combining class


def unicode_scripts(script: str) -> tuple[str, ...]:
    return _UNICODE_SCRIPTS.get(script, (script,))


@cache
def _letter_pattern(script: str) -> regex.Pattern[str]:
    return regex.compile("|".join(rf"\p{{scx={name}}}" for name in unicode_scripts(script)))


def cleaned(word: str) -> str:
    """Return the word composed, with plain apostrophes and hyphens and no invisible characters."""
    word = _PRESENTATION_FORMS.sub(lambda run: unicodedata.normalize("NFKC", run[0]), word)
    return unicodedata.normalize("NFC", with_plain_marks(_INVISIBLE.sub("", word)))


def is_spelling(word: str) -> bool:
    """Whether a cleaned word has letters, and no digits, spaces or symbols."""
    return any(map(str.isalpha, word)) and not _NOT_SPELLING.search(word)


@cache
def _look_alikes(letter: str, script: str) -> list[str]:
    """Return the script's letters that Unicode lists as confusable with this one."""
    from confusable_homoglyphs.confusables import confusables_data

    def neighbours(text: str) -> set[str]:
        return {entry["c"].strip("\u200e") for entry in confusables_data.get(text, ())}

    parts = unicodedata.normalize("NFD", letter)
    base, marks = parts[0], parts[1:]
    alike = neighbours(letter).union(*map(neighbours, neighbours(letter)))
    if marks:
        alike |= {other + marks for other in _look_alikes(base, script)}
    alike = {unicodedata.normalize("NFC", other) for other in alike} - {letter}
    letters = [
        other
        for other in alike
        if other[:1].isalpha()
        and _letter_pattern(script).match(other)
        and all(map(unicodedata.combining, other[1:]))
    ]
    last_word = unicodedata.name(letter, "?").split()[-1]

    def rank(other: str) -> tuple[int, bool, str]:
        """A letter of the same name is likelier: Greek's gamma is a Latin gamma, and not a y."""
        return len(other), not unicodedata.name(other[0], "").endswith(last_word), other

    return sorted(letters, key=rank)


def is_in_script(word: str, script: str) -> bool:
    return all(map(_letter_pattern(script).match, _OF_A_SCRIPT.findall(word)))


def is_mistyped_in_script(word: str, script: str) -> bool:
    """Whether the word is of this alphabet but for look-alikes, as Chuvash is with a Latin ă.

    It needs one letter of the alphabet, or else accents on all: the Latin word "cop" has neither.
    """
    letters = _OF_A_SCRIPT.findall(word)
    strangers = [letter for letter in letters if not _letter_pattern(script).match(letter)]
    if script not in _ALPHABETS:
        return False
    if len(strangers) == len(letters) and not all(map(_is_accented_latin, letters)):
        return False
    return all(_look_alikes(letter, script) for letter in strangers)


def _is_accented_latin(letter: str) -> bool:
    return not letter.isascii() and _without_accent(letter).isascii()


def _without_accent(letter: str) -> str:
    """Return é as e and ł as l, and a lone accent as nothing."""
    name, has_accent, _ = unicodedata.name(letter, "").partition(" WITH ")
    try:
        plain = unicodedata.lookup(name) if has_accent else letter
    except KeyError:
        plain = letter
    parts = unicodedata.normalize("NFD", plain)
    kept = (part for part in parts if unicodedata.combining(part) in (0, _VIRAMA))
    return unicodedata.normalize("NFC", "".join(kept))


@cache
def _letter_variants(language: str) -> dict[str, str]:
    rows = (line.fields() for line in table_lines(_VARIANTS))
    return {
        typed.replace("+", "\N{ZERO WIDTH JOINER}"): letter
        for codes, typed, letter in rows
        if language in codes.split(",")
    }


def forms_to_try(
    word: str, language: str, script: str, is_known: Callable[[str], bool]
) -> Iterator[str]:
    """Yield a cleaned word in lower case, and then its forms that a library may read better.

    The word must be in the script, or mistyped in it. `is_known` says whether the library reads a
    letter.
    """

    def lower(text: str) -> str:
        return lower_case(text, language in DOTTED_I_LANGUAGES)

    def known_look_alike(letter: str) -> str | None:
        return next((c for c in _look_alikes(letter, script) if is_known(lower(c))), None)

    def in_script(letter: str) -> str:
        if is_in_script(letter, script):
            return letter
        return known_look_alike(letter) or _look_alikes(letter, script)[0]

    def repaired(letter: str) -> str:
        if unicodedata.combining(letter):
            return _without_accent(letter)
        if letter in JOINERS or letter.isascii() or is_known(letter):
            return letter
        return known_look_alike(letter) or _without_accent(letter)

    def with_other_marks(form: str) -> Iterator[str]:
        for joined in (form, form.translate(_NO_JOINERS)):
            for apostrophe in _APOSTROPHES:
                yield joined.replace("'", apostrophe)

    word = lower("".join(map(in_script, word)))
    for typed, letter in _letter_variants(language).items():
        word = f"{word}$".replace(typed, letter).removesuffix("$")
    yield from dict.fromkeys(with_other_marks(word))
    if (mended := lower("".join(map(repaired, word)))) != word:
        yield from dict.fromkeys(with_other_marks(mended))


def before_a_vowel(word: str, script: str) -> str | None:
    """Return the word with an a after it, if it has no vowel or its last one is elided.

    By itself such a word may be spelt out, or lose its voice. In speech it leans on the next word.
    """
    if script not in _LETTER_A or (_VOWEL.search(anyascii(word)) and not word.endswith("'")):
        return None
    return word + _LETTER_A[script]
