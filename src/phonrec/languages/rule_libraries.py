"""Reading words with epitran and with XPF, which are both tables of rules."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from threading import Lock
from typing import Any

from phonrec.languages.phones import Readings, readings_of_symbols, readings_of_transcription

_LOADING = Lock()


@cache
def _epitran(code: str) -> Any:
    from unittest.mock import patch

    from epitran.simple import SimpleEpitran  # Epitran itself downloads some dictionaries

    # Reading does not use panphon's table of features. That takes half a second to load, and
    # fails to where the system's encoding is not UTF-8, as on Windows.
    with _LOADING, patch("epitran.simple.panphon"):
        return SimpleEpitran(code)


@cache
def _written_by_rules(code: str) -> frozenset[str]:
    """Return the characters that epitran's first rules write, and that its map may pass on."""
    path = files("epitran") / "data" / "pre" / f"{code}.txt"
    rules = unicodedata.normalize("NFD", path.read_text("utf-8")) if path.is_file() else ""
    return frozenset("".join(re.findall(r"(?m)^[^%\n]*->\s*(\S+)", rules)))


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
        unmapped &= set(unicodedata.normalize("NFD", word)) - _written_by_rules(code)
        if not unmapped.isdisjoint(unicodedata.normalize("NFD", ipa)):
            return []
        return readings_of_transcription(ipa)

    return [read(word) for word in words]


@cache
def _xpf(code: str) -> Any:
    from xpfcorpus import Transcriber

    language, script = code.split("-")
    return Transcriber(language, script, verify=False)


def read_with_xpf(code: str, words: Sequence[str]) -> list[Readings]:
    """XPF writes @ for a letter that it lacks, and that is no IPA."""
    return [readings_of_symbols(_xpf(code).transcribe(word)) for word in words]
