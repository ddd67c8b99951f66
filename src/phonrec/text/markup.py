"""From transcripts as corpora write them to the words that were spoken."""

import re
from collections.abc import Mapping

from phonrec.formats.kaldi.lang import NOISE_WORD
from phonrec.formats.spellings import with_plain_marks
from phonrec.formats.text import split_words
from phonrec.text.words import plain_words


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
            words += plain_words(re.sub("[#+%]", " ", token))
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


def prompt_words(text: str, spoken: Mapping[str, str], language: str) -> list[str]:
    """A telephone prompt, less its notes in brackets. `spoken` says how odd tokens are read."""
    text = re.sub(r"\[.*?\]|\(.*?\)|<.*?>", " ", with_plain_marks(text.lower()))
    tokens = re.findall(r"[*#]|\w+(?:['.]\w+)*", text)
    return plain_words(" ".join(spoken.get(token, token) for token in tokens), language)
