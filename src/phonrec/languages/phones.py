"""From what a library writes to phones in canonical spelling."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

from phonrec.phonology.ipa import NotIpa, canonical, is_diacritic, is_prosody, parse, segment
from phonrec.phonology.ipa_chart import chart
from phonrec.phonology.tables import table_rows

Phones = tuple[str, ...]
# A word's pronunciations, the likeliest first. A silent letter has one, with no phones. A word
# that the library cannot read has none.
Readings = list[Phones]


@cache
def _ipa_of_symbols(table: Path, code: str) -> dict[str, str]:
    symbols: dict[str, str] = {}
    for codes, line in table_rows(table):
        symbol, *ipa = line.fields()
        if codes == "*" or code in codes.split(","):
            symbols.setdefault(symbol, "".join(ipa))
    return symbols


def with_mended_symbols(transcription: str, table: Path, code: str) -> str:
    """Replace what a library writes by its IPA, for the language that it calls `code`."""
    transcription += "$"
    for symbol, ipa in _ipa_of_symbols(table, code).items():
        transcription = transcription.replace(symbol, ipa)
    return transcription.removesuffix("$")


@cache
def _phones_of_symbol(symbol: str) -> Phones:
    """Return one phone, or several where a library has one symbol for a sequence such as ks."""
    if is_prosody(symbol):
        return ()
    try:
        if parse(symbol).is_usual:
            return (canonical(symbol),)
    except NotIpa:
        pass  # it may only be too long
    return tuple(map(canonical, segment(symbol)))


def readings_of_symbols(symbols: Iterable[str]) -> Readings:
    """Return the reading of a library that separates its phones, or none if it is not IPA."""
    joined: list[str] = []
    for symbol in filter(None, symbols):
        # A diacritic may come by itself, after its letter or, for a nasal start, before it.
        is_after_letter = all(map(is_diacritic, symbol)) and symbol not in chart().prenasal
        if joined and (is_after_letter or joined[-1] in chart().prenasal):
            joined[-1] += symbol
        else:
            joined.append(symbol)
    try:
        return [tuple(phone for symbol in joined for phone in _phones_of_symbol(symbol))]
    except NotIpa:
        return []


def readings_of_transcription(transcription: str) -> Readings:
    """Return the reading of a library that writes unspaced IPA, or none if it is not IPA."""
    try:
        return readings_of_symbols(
            phone for part in transcription.split() for phone in segment(part)
        )
    except NotIpa:
        return []
