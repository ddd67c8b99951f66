"""The lists of names in data/names.txt."""

from functools import cache
from pathlib import Path

from phonrec.formats.text import read_lines, split_key


@cache
def names_of(kind: str) -> dict[str, int]:
    """Return the names of a kind, case-folded, each with its place in the list."""
    rows = map(split_key, read_lines(Path(__file__).parent / "data/names.txt"))
    names = [name.casefold() for key, line in rows if key == kind for name in line.fields()]
    return {name: place for place, name in enumerate(dict.fromkeys(names))}
