"""The one place where typed text is cut into the words that were spoken."""

import re
from collections.abc import Iterable

from phonrec.formats.text import Spellings, split_words
from phonrec.text.numbers import number_words

_WORD = re.compile(r"'?\w+(?:['-]\w+)*")
_QUOTED = re.compile(r"(?<!\w)'(\w[^']*(?:'\w[^']*)*)'(?!\w)")  # but not 'em


def with_plain_apostrophes(text: str) -> str:
    return text.replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")


def plain_words(text: str, language: str = "en") -> list[str]:
    """In lower case, without punctuation, and with whole numbers spelled out."""
    text = _QUOTED.sub(r"\1", with_plain_apostrophes(" ".join(split_words(text.lower()))))
    tokens = _WORD.findall(text)
    return [word for token in tokens for word in number_words(token, language) or [token]]


def lexicon_words(tokens: Iterable[str], lexicon: Spellings, language: str) -> list[str]:
    """As near to what was typed as the lexicon allows: it may spell a word with dots or digits.

    A number that it cannot say stays one unknown word.
    """
    words = []
    for token in tokens:
        plain = with_plain_apostrophes(token)
        forms = token, *(re.sub(rf"^{edge}+|{edge}+$", "", plain) for edge in (r"[^\w']", r"\W"))
        if listed := next(filter(lexicon.find, forms), None):
            words.append(listed)
        elif bare := forms[-1]:
            said = number_words(bare, language)
            words += said if said and all(map(lexicon.find, said)) else [bare]
    return words
