"""Reading words with the system's eSpeak NG.

It is run as a program. Its library keeps one voice for a whole process, and can crash on odd text.
"""

import re
import subprocess
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import regex

from phonrec._errors import UserError
from phonrec.languages.phones import Readings, readings_of_symbols
from phonrec.phonology.tables import table_rows

PROGRAM = "espeak-ng"
_SYMBOLS = Path(__file__).parent / "data/espeak_symbols.txt"
# Nothing else is sent, so no word can be markup, [[phonemes]], a number or the end of a clause.
_PLAIN_WORD = regex.compile(r"[\p{L}\p{M}'\u200c\u200d-]{1,60}")
_LATIN = regex.compile(r"\p{Latin}")
_OTHER_LANGUAGE = re.compile(r"\([\w-]+\)")
_PAUSE = re.compile(r"__+| ")
# A word of so few letters may be read in its stressed form, or as a letter's name, if it stands
# alone. So it is also read before a consonant and before a vowel, which are given as phonemes.
_SHORT_WORD, _FOLLOWERS = 4, ("[[na]]", "[[a]]")


class NoVoice(UserError):
    """The installed eSpeak NG is too old for a language."""


def transcribe(voice: str, text: str, *flags: str) -> str:
    """Return eSpeak's IPA, with a line for each clause and _ between a word's phones."""
    command = [PROGRAM, "-q", "-b", "1", "--ipa", "--sep=_", "-v", voice, *flags]
    done = subprocess.run(command, input=text.encode(), capture_output=True, check=False)
    if done.returncode == 1:
        raise NoVoice(f"{PROGRAM} has no voice {voice}; install version 1.51 or later")
    return "" if done.returncode else done.stdout.decode(errors="replace")


def _transcribe_each(voice: str, texts: Sequence[str]) -> list[str]:
    """Return a line for each text. One that crashes eSpeak or makes two lines gets a ?."""
    if not texts:
        return []
    # eSpeak makes the sound too, so the fastest speech with no pauses halves its time.
    lines = transcribe(voice, "\n".join(texts) + "\n", "-z", "-s", "449").splitlines()
    if len(lines) == len(texts):
        return lines
    if len(texts) == 1:
        return ["?"]
    half = len(texts) // 2
    return _transcribe_each(voice, texts[:half]) + _transcribe_each(voice, texts[half:])


@cache
def _ipa_of_symbols(voice: str) -> dict[str, str]:
    rows = [(name, line.fields()) for name, line in table_rows(_SYMBOLS)]
    languages = ("*", voice.partition("-")[0])
    return {symbol: " ".join(ipa) for name, (symbol, *ipa) in rows if name in languages}


def _readings(voice: str, word: str, line: str) -> Readings:
    # A voice's dictionary hands loans such as weekend to English. In other scripts, a change of
    # language means that the voice could not read the word.
    if _OTHER_LANGUAGE.search(line) and not _LATIN.search(word):
        return []
    line = re.sub("[\u02c8\u02cc]", "", _OTHER_LANGUAGE.sub("", line))
    for symbol, ipa in _ipa_of_symbols(voice).items():
        line = line.replace(symbol, ipa)
    return readings_of_symbols(re.split(r"[_\s]+", line.replace("-", "")))


def _unknown_letters(voice: str, words: Sequence[str]) -> set[str]:
    """Return the letters that the voice names in English, or by their number in Unicode."""
    letters = sorted({c for word in words for c in word if c.isalpha() and not c.isascii()})
    return {
        letter
        for letter, line in zip(letters, _transcribe_each(voice, letters), strict=True)
        if _OTHER_LANGUAGE.search(line) or len(_PAUSE.split(line.strip("_ "))) > 3
    }


def read_words(voice: str, words: Sequence[str]) -> list[Readings]:
    plain = [word for word in words if _PLAIN_WORD.fullmatch(word)]
    unknown = _unknown_letters(voice, plain)
    plain = [word for word in plain if unknown.isdisjoint(word)]
    short = [word for word in plain if len(word) <= _SHORT_WORD]
    texts = [f"{word} {follower}" for follower in _FOLLOWERS for word in short]
    lines = _transcribe_each(voice, texts + plain)
    lines[: len(texts)] = [line.strip().rpartition(" ")[0] or "?" for line in lines[: len(texts)]]
    readings: dict[str, Readings] = {word: [] for word in words}
    for word, line in zip(short * len(_FOLLOWERS) + plain, lines, strict=True):
        readings[word] += _readings(voice, word, line)
    return [readings[word] for word in words]
