"""The table of what tells English from other languages: words, spellings, sounds and points."""

from functools import cache

from phonrec.phonology.tables import DATA, rows_of_kind


@cache
def sign_rows(kind: str) -> list[list[str]]:
    return rows_of_kind(DATA / "signs_of_english.txt", kind)


@cache
def signs_of_kind(kind: str) -> frozenset[str]:
    """Return all that the rows of this kind list."""
    return frozenset().union(*sign_rows(kind))
