"""From transcripts as corpora write them to the words that were spoken."""

import re

from num2words import num2words

from phonrec.formats.kaldi.lang import NOISE_WORD
from phonrec.formats.text import split_words

_WORD = re.compile(r"'?\w+(?:['-]\w+)*")
_LONGEST_NUMBER = 15


def plain_words(text: str, language: str = "en") -> list[str]:
    """In lower case, without punctuation, and with whole numbers spelled out."""
    text, words = (
        " ".join(split_words(text.lower())).replace("\N{RIGHT SINGLE QUOTATION MARK}", "'"),
        [],
    )
    text = re.sub(r"(?<!\w)'(\w[^']*(?:'\w[^']*)*)'(?!\w)", r"\1", text)  # quotes, but not 'em
    for word in _WORD.findall(text):
        is_number = word.isascii() and word.isdecimal() and len(word) <= _LONGEST_NUMBER
        words += re.findall(r"\w+", num2words(int(word), lang=language)) if is_number else [word]
    return words


def _without_repeated_noise(words: list[str]) -> list[str]:
    return [w for i, w in enumerate(words) if w != NOISE_WORD or words[max(i - 1, 0) : i] != [w]]


def spine_words(text: str) -> list[str]:
    """Noises, fragments and unintelligible speech become the noise word. Other marks just go."""
    words = []
    for token in re.findall(r"\{.*?\}|\[.*?\]|\(\(\s*\)\)|[^\s{\[]+", text):
        if token.startswith("[") and "/" in token:  # the ends of a noise under other words
            continue
        is_fragment = re.search(r"\w-$|^-\w", token.strip("(),.?!"))
        if token[0] in "{[" or re.fullmatch(r"\(\(\s*\)\)", token) or is_fragment:
            words.append(NOISE_WORD)
        else:
            words += plain_words(token)
    return _without_repeated_noise(words)


def dot_words(text: str) -> list[str]:
    """The words of a line of a WSJ .dot file, in capitals."""
    words = []
    for token in split_words(text.upper().replace("\\", "")):
        if token.startswith("["):  # a noise has time of its own only if no mark ties it to a word
            words += [] if re.search("[<>/]", token) else [NOISE_WORD]
        elif re.search(r"[\w)]-$|^-[\w(]", token.strip("<>*")):
            words.append(NOISE_WORD)
        elif word := re.sub(r"[<>*!:]", "", token).lstrip('~.,;?%&"/(){}-'):
            words.append(word)
    return _without_repeated_noise(words)
