"""Refusing a text that is plainly not English, where no lexicon and no language was given.

Words that CMUdict lacks prove nothing, since names, terms and nonsense words are such words too.
A text must also show that it is of a language: by its script, by the commonest words of one
language or, if it is long, by a few short words that come again and again.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache
from statistics import fmean, median

import regex

from phonrec._errors import UserError, some
from phonrec.formats.spellings import UNSPACED_LETTER, loosest
from phonrec.text.english_signs import (
    OTHER_SCRIPT,
    SHORT_WORD,
    in_cmudict,
    kind_of_word,
    points_for,
    sign_rows,
    signs_of_kind,
)
from phonrec.text.g2p import is_guessable

# Shares of a text's running words.
_ENGLISH_SHARE = 0.14  # of common English words, with which it is never refused
_STRAY_ENGLISH_SHARE = 0.04  # of the same, at most, if its language is not in the table
_LANGUAGE_SHARE = 0.2  # of one language's commonest words, at least
_TELLING_SHARE = 0.05  # of those among them that could not be names or syllables, at least
_UNKNOWN_SHARE = 0.4  # of words that CMUdict lacks, at least, if its language is not in the table
_FREQUENT_SHARE = 0.06  # of its most frequent words, at least, likewise
_LONG_SHARE = 0.1  # of long words, under which it may be a list of nonsense syllables
_CAPITALS_SHARE = 0.75  # of words that open with a capital, from which on it is a list of names
_PINYIN_SHARE = 0.8  # from which on it may be a list of Chinese names

_LEAST_EVIDENCE = 2  # distinct words of one language; one that is not telling counts as half
_MUCH_EVIDENCE = 8  # distinct telling words, with which a smaller share is enough
_LONG_WORD = 6  # letters, from which on a word's beginning or ending can show its language
_LONG_ENDING = 4  # letters; names often end in a shorter one by chance
_LONG_SYLLABLE = 4  # letters
_MANY_WORDS = 80  # distinct ones, from which on their frequencies say something
_NUM_FREQUENT = 10  # the words whose length is compared with that of all
_FREQUENT_LENGTH = 0.6  # their mean length as a share of that of all, at most
_MOST_WORDS = 5000  # the commonest, which are all that is examined

_LATIN = regex.compile(r"\p{Latin}")
_GREEK_SYMBOL = regex.compile(r"\p{Greek}")
_UNSPACED = regex.compile(UNSPACED_LETTER, regex.V1)
_BARE_SYLLABLE = re.compile(".[aeiou]?")
_PINYIN = re.compile(r"(?:(?:[zcs]h|[b-df-hj-np-tw-z])?[aeiouü]{1,3}(?:ng?)?-?){1,2}")


@cache
def _languages_of() -> dict[str, set[str]]:
    """Return the codes of the languages that list each word, beginning* or *ending."""
    codes = defaultdict(set)
    for code, *words in sign_rows("language"):
        for word in words:
            codes[word].add(code)
    return dict(codes)


@cache
def _english_words() -> frozenset[str]:
    """Return the common words of English and its dialects that no other language uses much."""
    english = signs_of_kind("common") | signs_of_kind("dialect")
    return english.difference(signs_of_kind("shared"), _languages_of())


def _listed_forms(word: str) -> list[str]:
    """Return the word, its beginnings and its endings, as far as some language lists them."""
    forms = [word]
    if len(word) >= _LONG_WORD and not in_cmudict(word):
        forms += [form for n in range(2, 7) for form in (f"{word[:n]}*", f"*{word[-n:]}")]
    return [form for form in forms if form in _languages_of()]


def _is_telling(form: str, among_syllables: bool) -> bool:
    """Whether a language's word or ending is unlikely in a name, a term, nonsense or English."""
    if any(form in signs_of_kind(kind) for kind in ("name", "shared", "common", "dialect")):
        return False
    if form.startswith("*"):
        return len(form[1:]) >= (_LONG_ENDING if form.isascii() else _LONG_ENDING - 1)
    if not (form.isascii() and form.isalpha()):
        return True
    return len(form) > SHORT_WORD or not (among_syllables or _BARE_SYLLABLE.fullmatch(form))


def _share(words: Sequence[str], counts: Counter[str]) -> float:
    return sum(counts[word] for word in words) / counts.total()


def _words_in_other_script(counts: Counter[str]) -> list[str]:
    """Return them if they outweigh the other words, of which an English one counts thrice."""
    words, balance = [], 0.0
    for word, count in counts.items():
        if OTHER_SCRIPT.search(word) and 2 * len(_LATIN.findall(word)) < len(word):
            words.append(word)
            if not _GREEK_SYMBOL.fullmatch(word):
                balance += count * max(1, len(_UNSPACED.findall(word)) / 2)
        else:
            balance -= count * (3 if word in _english_words() else 1)
    return words if balance > 0 else []


def _has_foreign_points(counts: Counter[str], foreign_words: Sequence[str]) -> bool:
    kinds = {word: kind_of_word(word, None) for word in counts}
    for word in foreign_words:
        if word in signs_of_kind("dialect"):
            kinds[word] = "shared_word"
        elif kinds[word] not in ("shared_word", "english_word"):
            kinds[word] = "foreign_word"
    points = sum(count * points_for(kinds[word]) for word, count in counts.items())
    return points + points_for("no_lexicon") > 0


def _words_of_listed_language(counts: Counter[str]) -> list[str]:
    """Return the words that show the text to be in one of the table's languages, if it is."""
    long_words = [word for word in counts if len(word) > _LONG_SYLLABLE]
    among_syllables = _share(long_words, counts) < _LONG_SHARE
    by_language = defaultdict[str, dict[str, bool]](dict)  # its words, and whether each is telling
    for word in counts:
        for form in _listed_forms(word):
            for code in sorted(_languages_of()[form]):
                by_language[code].setdefault(word, _is_telling(form, among_syllables))
    for is_telling in sorted(by_language.values(), key=len, reverse=True):
        words, telling = list(is_telling), [word for word in is_telling if is_telling[word]]
        if (
            (len(words) + len(telling)) / 2 >= _LEAST_EVIDENCE
            and any(word in _languages_of() for word in set(words) - signs_of_kind("name"))
            and (_share(words, counts) >= _LANGUAGE_SHARE or len(telling) >= _MUCH_EVIDENCE)
            and _share(telling, counts) >= _TELLING_SHARE
            and _has_foreign_points(counts, words)
        ):
            return list(dict.fromkeys(telling + words))
    return []


def _words_of_any_language(counts: Counter[str]) -> list[str]:
    """Return a long text's unknown words, if its commonest words are short as a language's are.

    That is Zipf's law of abbreviation, which lists of names and of nonsense words do not follow.
    """
    words = [word for word in counts if word not in signs_of_kind("name")]
    words = [word for word in words if kind_of_word(word, None) != "shared_word"]  # as initials are
    if len(words) < _MANY_WORDS:
        return []
    frequent, unknown = words[:_NUM_FREQUENT], [word for word in words if not in_cmudict(word)]
    is_language = (
        counts[frequent[-1]] > median(counts.values())
        and fmean(map(len, frequent)) <= _FREQUENT_LENGTH * fmean(map(len, words))
        and _share(frequent, counts) >= _FREQUENT_SHARE
        and _share(unknown, counts) >= _UNKNOWN_SHARE
        and _share(list(_english_words()), counts) <= _STRAY_ENGLISH_SHARE
        and _share(list(filter(_PINYIN.fullmatch, counts)), counts) < _PINYIN_SHARE
    )
    return unknown if is_language else []


def signs_of_other_language(words: Sequence[str]) -> list[str]:
    """Return the words that show a text to be plainly not English, or none if it may be."""
    counts = Counter[str]()
    for word, count in Counter(words).most_common(_MOST_WORDS):
        if is_guessable(word) and (plain := loosest(word)) not in signs_of_kind("number"):
            counts[plain] += count
    if not counts:
        return []
    if in_other_script := _words_in_other_script(counts):
        return in_other_script
    if sum(map(str.istitle, words)) >= _CAPITALS_SHARE * len(words):
        return []
    english = [word for word in counts if word in _english_words()]
    # These count twice, since a dialect respells many of the commonest words.
    in_dialect = [word for word in english if word in signs_of_kind("dialect")]
    if _share(english + in_dialect, counts) >= _ENGLISH_SHARE:
        return []
    return _words_of_listed_language(counts) or _words_of_any_language(counts)


def refuse_if_not_english(words: Sequence[str]) -> None:
    """Raise a UserError if the running words of a whole input are plainly not English."""
    if signs := signs_of_other_language(words):
        shown = some(word[:20] for word in signs[:4])
        raise UserError(
            f"the text does not seem to be English (it has {shown}); give its language with "
            "--language CODE (see `phonrec languages`), or --language en if it is English after all"
        )
