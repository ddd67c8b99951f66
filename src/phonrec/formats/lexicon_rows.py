"""Where a lexicon's headword ends: at a space, a tab, or a spreadsheet's comma."""

import csv
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from phonrec.formats.text import read_lines

FRACTION = re.compile(r"\d*\.\d+(e[-+]?\d+)?|\d+(\.|e-\d+)", re.ASCII | re.IGNORECASE)
NUMBER = re.compile(rf"{FRACTION.pattern}|\d", FRACTION.flags)
_FIRST_CELLS = {
    ",": re.compile(r'("[^"]+"|[^\s/\[,]+),[^\t]*$'),
    ";": re.compile(r'("[^"]+"|[^\s/\[;]+);[^\t]*$'),
    "\t": re.compile(r'"[^"]+"\t"'),
}


class LexiconRow(NamedTuple):
    line_number: int
    word: str  # a phrase has single spaces
    fields: list[str]  # any numbers, the phones, and any comment


def _without_csv_syntax(texts: list[str]) -> list[str]:
    """Give a spreadsheet's rows plain tabs. They are told by how most of their first cells end."""
    for separator, first_cell in _FIRST_CELLS.items():
        if 2 * sum(map(bool, map(first_cell.match, texts))) > len(texts):
            rows = (
                csv.reader([text[: csv.field_size_limit()]], delimiter=separator) for text in texts
            )
            return ["\t".join(next(row)).strip() for row in rows]
    return texts


def _tabs_end_headwords(texts: Sequence[str]) -> bool:
    """Whether they do, and do not stand among the phones or after a probability."""
    parts = [text.partition("\t") for text in texts]
    tabbed = [(head.split()[1:], tail) for head, tab, tail in parts if tab]
    doubtful = [(extra, tail) for extra, tail in tabbed if extra]
    if 2 * len(doubtful) <= len(tabbed):
        return True
    untabbed_phones = {phone for head, tab, _ in parts if not tab for phone in head.split()[1:]}
    has_tabbed_phones = any("\t" in tail and " " not in tail for _, tail in tabbed)

    def is_misplaced(extra: list[str], tail: str) -> bool:
        if untabbed_phones.issuperset(extra) or all(map(NUMBER.fullmatch, extra)):
            return True
        return has_tabbed_phones and len(extra) == 1 and " " not in tail

    return 2 * sum(is_misplaced(*pair) for pair in doubtful) <= len(tabbed)


def _row(line_number: int, text: str, tab_ends_headword: bool) -> LexiconRow:
    head, tab, tail = text.partition("\t")
    if tab and tab_ends_headword and not tail.lstrip().startswith("#"):
        words = head.split()
        if not any(map(FRACTION.fullmatch, words[1:2])):
            return LexiconRow(line_number, " ".join(words), tail.split())
    word, *fields = text.split()
    return LexiconRow(line_number, word, fields)


def read_rows(path: Path, has_phrases: bool) -> list[LexiconRow]:
    """Without `has_phrases` any space ends a headword, as in Kaldi's own files."""
    lines = [line for line in read_lines(path) if not line.text.startswith(";;;")]
    texts = [unicodedata.normalize("NFC", line.text) for line in lines]
    if has_phrases:
        texts = _without_csv_syntax(texts)
    by_tab = has_phrases and _tabs_end_headwords(texts)
    return [
        _row(line.number, text, by_tab) for line, text in zip(lines, texts, strict=True) if text
    ]
