"""What all linguistic tables share: where they lie, their lines, and how a phone is looked up."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

import numpy as np

from phonrec._arrays import Array
from phonrec._errors import UserError, some
from phonrec._options import Options, option
from phonrec.formats.kaldi.lang import NOISE_PHONES, base_phone
from phonrec.formats.spellings import Spellings
from phonrec.formats.text import Line, read_lines, split_key

DATA = Path(__file__).parent / "data"
LANGUAGES = ("en", "es")


@dataclass(frozen=True)
class TableOptions(Options):
    language: str = option("en", "language of the built-in table", choices=LANGUAGES)
    table: Path | None = option(None, "a table of your own, in place of the built-in one")

    def table_file(self, kind: str) -> Path:
        return self.table or self.built_in_file(kind)

    def built_in_file(self, kind: str) -> Path:
        return DATA / f"{kind}_{self.language}.txt"


@dataclass(frozen=True)
class ControlOptions(TableOptions):
    by_phone: bool = option(False, "a control: learn each phone as a whole, not its features")


def table_lines(path: Path) -> list[Line]:
    """The lines less their comments. A # inside a field, as in TIMIT's h#, starts none."""
    lines = (line._replace(text=re.split(r"(?:^|\s)#", line.text)[0]) for line in read_lines(path))
    return [line._replace(text=line.text.strip()) for line in lines if line.text.strip()]


def table_rows(path: Path) -> list[tuple[str, Line]]:
    return [split_key(line) for line in table_lines(path)]


def rows_of_kind(path: Path, kind: str) -> list[list[str]]:
    """Return the further fields of each row whose first field is `kind`."""
    return [line.fields() for name, line in table_rows(path) if name == kind]


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Lines with their fields in columns."""

    def width(field: str) -> int:
        return sum(not unicodedata.combining(character) for character in field)

    widths = [max(map(width, column)) + 2 for column in zip_longest(*rows, fillvalue="")]
    padded = (zip(row, widths, strict=False) for row in rows)
    return ["".join(one + " " * (n - width(one)) for one, n in row).rstrip() for row in padded]


def find_phone(phones: Spellings, symbol: str) -> str | None:
    """The phone as a table spells it, whatever its case, stress digit or word-position mark."""
    forms = (symbol, base_phone(symbol), re.sub(r"\d$", "", base_phone(symbol)))
    noise = ["spn"] * (base_phone(symbol).lower() in NOISE_PHONES)
    return next(filter(None, map(phones.find, [*forms, *noise])), None)


def find_rows(phones: list[str], symbols: Sequence[str], used_in: Path, kind: str) -> Array:
    """Each symbol's place among the phones of a table of this kind."""
    spellings = Spellings(phones)
    found = {symbol: find_phone(spellings, symbol) for symbol in symbols}
    if missing := sorted({base_phone(symbol) for symbol, phone in found.items() if not phone}):
        raise UserError(
            f"{used_in} uses {some(missing, 10)}, which the feature table lacks; check the "
            f"language, or add them to a copy of {DATA / f'{kind}_en.txt'} "
            "and give that as the table"
        )
    return np.array([phones.index(str(found[symbol])) for symbol in symbols], np.int32)
