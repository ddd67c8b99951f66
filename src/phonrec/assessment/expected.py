"""The phones that a text expects, with the times that an alignment gave them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from phonrec.aligner.aligned_text import AlignedWord
from phonrec.formats.kaldi.lang import base_phone
from phonrec.labels.intervals import Interval
from phonrec.text.vocabulary import Pronounced
from phonrec.text.words import Token


class Expected(NamedTuple):
    """A phone of the text. In a word that was not said at all it has no length."""

    word: int
    symbol: str  # the model's
    place: str  # in its word, by Kaldi's letters
    times: Interval  # labelled as the user spelled it


def _unsaid(number: int, token: Token, at: float, pronounced: Pronounced) -> Iterator[AlignedWord]:
    lang, reading = pronounced.lang, token.readings[0]
    for label, word in zip(reading, lang.encode(reading), strict=True):
        symbols = [base_phone(lang.phones[phone]) for phone in lang.phone_strings[word][0]]
        phones = [Interval(name, at, at) for name in pronounced.phone_labels(word, symbols)]
        yield AlignedWord(number, Interval(label, at, at, typed=token.typed), symbols, phones)


def expected_phones(
    tokens: Sequence[Token], aligned: Sequence[AlignedWord], pronounced: Pronounced
) -> tuple[list[Interval], list[Expected]]:
    """Return the words and phones of the whole text, with the unsaid ones in their places."""
    by_token = defaultdict[int, list[AlignedWord]](list)
    for word in aligned:
        by_token[word.token].append(word)
    words, phones = list[Interval](), list[Expected]()
    for number, token in enumerate(tokens):
        at = words[-1].end if words else min((word.interval.start for word in aligned), default=0.0)
        missed = () if not all(token.readings) else _unsaid(number, token, at, pronounced)
        for word in by_token[number] or missed:
            places = "S" if len(word.phones) == 1 else f"B{'I' * (len(word.phones) - 2)}E"
            columns = zip(word.symbols, places, word.phones, strict=True)
            phones += [Expected(len(words), *phone) for phone in columns]
            words.append(word.interval)
    return words, phones
