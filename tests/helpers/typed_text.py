"""Tokens in a form that a test can state in one line."""

from phonrec.formats.spellings import Spellings
from phonrec.text.words import Tokeniser


def lexicon_of(headwords):
    """An underscore stands for a space inside a headword."""
    return Spellings(word.replace("_", " ") for word in headwords.split())


def tokens_of(typed, lexicon=None, language="en", others=()):
    """`others` are the rest of the transcript."""
    return Tokeniser(lexicon, language, [typed, *others]).read(typed)


def shown(tokens):
    """Return the spoken words, with {this|that|@} for a choice, in which @ is nothing."""

    def choice(token):
        readings = [" ".join(words) or "@" for words in token.readings]
        return readings[0] if len(readings) == 1 else "{" + "|".join(readings) + "}"

    return " ".join(choice(token) for token in tokens if any(token.readings))


def can_be_read_as(tokens, words):
    if not tokens:
        return not words
    fitting = (reading for reading in tokens[0].readings if list(reading) == words[: len(reading)])
    return any(can_be_read_as(tokens[1:], words[len(reading) :]) for reading in fitting)
