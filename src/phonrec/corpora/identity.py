"""Which licensed corpus a recipe ran on, and whether it had the whole of it.

Published figures compare with a run's only if it had. Stage 0 writes the record.
"""

from pathlib import Path
from typing import NamedTuple

from phonrec.formats.files import write_lines
from phonrec.formats.text import read_lines

IDENTITY_FILE = "identity"  # in data/local/corpus, with a line such as "TIMIT whole"


class CorpusIdentity(NamedTuple):
    name: str = ""  # empty for a corpus on which no paper reports
    is_whole: bool = False

    def write(self, corpus_dir: Path) -> None:
        line = f"{self.name} {'whole' if self.is_whole else 'part'}"
        write_lines(corpus_dir / IDENTITY_FILE, [line])


def _first_line(recipe: Path, file_name: str) -> str:
    path = recipe / "data/local/corpus" / file_name
    return next((line.text for line in read_lines(path)), "") if path.exists() else ""


def corpus_identity(recipe: Path) -> CorpusIdentity:
    name, _, extent = _first_line(recipe, IDENTITY_FILE).partition(" ")
    return CorpusIdentity(name, extent == "whole")


def simulated_conditions(recipe: Path) -> str:
    """Return stage 2's sentence on the noise or telephone line that it added, if it added any."""
    return _first_line(recipe, "conditions")


def whole_corpus(recipe: Path) -> str:
    """Return the name of the licensed corpus that the run had whole and unaltered, or ""."""
    name, is_whole = corpus_identity(recipe)
    return name if is_whole and not simulated_conditions(recipe) else ""
