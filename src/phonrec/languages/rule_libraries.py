"""Reading words with epitran and with XPF, which are both tables of rules."""

import re
import string
import unicodedata
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path
from threading import Lock
from typing import Any

from phonrec.languages.phones import (
    Readings,
    readings_of_symbols,
    readings_of_transcription,
    with_mended_symbols,
)

_SYMBOLS = Path(__file__).parent / "data/rule_symbols.txt"
_LOADING = Lock()
_STRESS_ACCENTS = "\u0300\u0301"


@cache
def _epitran(code: str) -> Any:
    from unittest.mock import patch

    # Importing epitran would send the whole process's debugging messages to the terminal.
    with _LOADING, patch("logging.basicConfig"):
        from epitran.simple import SimpleEpitran  # Epitran itself downloads some dictionaries

        # Reading does not use panphon's table of features. That takes half a second to load, and
        # is opened in the system's encoding, which on Windows is not the table's.
        with patch("epitran.simple.panphon"):
            return SimpleEpitran(code)


@cache
def _passed_on_purpose(code: str) -> frozenset[str]:
    """Return the characters that are IPA as they stand, though epitran's map lacks them.

    The rules that run before the map write some, or change them only in places. Two maps list only
    the letters that change. An accent of stress does no harm.
    """
    if "Latn" in code and "a" not in "".join(_epitran(code).g2p):
        return frozenset(string.ascii_lowercase + _STRESS_ACCENTS) - set("cqxy")
    path = files("epitran") / "data" / "pre" / f"{code}.txt"
    rules = unicodedata.normalize("NFD", path.read_text("utf-8")) if path.is_file() else ""
    sides = re.findall(r"(?m)^(?:([a-z]) |[^%\n]*)->\s*(\S+)", rules)
    return frozenset("".join(map("".join, sides)) + _STRESS_ACCENTS)


def read_with_epitran(code: str, words: Sequence[str]) -> list[Readings]:
    reader = _epitran(code)

    def read(word: str) -> Readings:
        unmapped = set()

        def note(piece: tuple[str, bool]) -> bool:
            symbol, is_mapped = piece
            if not is_mapped:
                unmapped.add(symbol)
            return True

        if reader.contains_korean_syllables(word):
            return readings_of_transcription(reader.transliterate(word))
        ipa = reader.general_trans(word, note)
        # A letter that no rule touched comes out as it went in, and may look like IPA.
        unmapped &= set(unicodedata.normalize("NFD", word)) - _passed_on_purpose(code)
        if not unmapped.isdisjoint(unicodedata.normalize("NFD", ipa)):
            return []
        return readings_of_transcription(with_mended_symbols(ipa, _SYMBOLS, code))

    return [read(word) for word in words]


@cache
def _xpf(code: str) -> Any:
    from xpfcorpus import Transcriber

    language, script, *_region = code.split("-")
    return Transcriber(language, script, verify=False)


def read_with_xpf(code: str, words: Sequence[str]) -> list[Readings]:
    """XPF writes @ for a letter that it lacks, and that is no IPA."""
    lines = (" ".join(_xpf(code).transcribe(word)) for word in words)
    return [
        readings_of_symbols(with_mended_symbols(line, _SYMBOLS, code).split()) for line in lines
    ]
