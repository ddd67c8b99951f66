"""The table of what tells English from other languages: words, spellings, sounds and points."""

from functools import cache

from phonrec.phonology.tables import DATA, table_rows


@cache
def sign_rows(kind: str) -> list[list[str]]:
    rows = table_rows(DATA / "signs_of_english.txt")
    return [line.fields() for name, line in rows if name == kind]


@cache
def signs_of_kind(kind: str) -> frozenset[str]:
    """Return all that the rows of this kind list."""
    return frozenset().union(*sign_rows(kind))
