"""A paper's paper.toml: its citation, its set-up as options of run.sh, and its published tables.

The keys of the file are the fields of `Paper`, `PublishedTable` and `Heading`. In a row of a table,
any other key names a corpus, and its value has the paper's figure for each column, as printed.
"""

import tomllib
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

ANY_TEST_SET = "*"


@dataclass(frozen=True)
class Heading:
    """The head of a row or a column. A cell's row and column together say what it measures."""

    label: str
    system: str = ""  # a folder of exp/
    measure: str = ""  # a name that report/measures.py knows
    paired_with: str = ""  # a second system, for the measures that need one
    on_training_set: bool = False
    figures: dict[str, list[str]] = field(default_factory=dict)  # of a row, by corpus


@dataclass(frozen=True)
class PublishedTable:
    title: str
    caption: str
    columns: list[Heading]
    rows: list[Heading]
    # This run is measured on the first of these sets on which a system was scored.
    sets: list[str] = field(default_factory=lambda: [ANY_TEST_SET])
    is_detail: bool = False  # whether only a run with --paper shows the table

    @property
    def corpora(self) -> list[str]:
        return list(self.rows[0].figures) if self.rows else []


@dataclass(frozen=True)
class Paper:
    name: str  # as --paper takes it, which is the name of the file's folder
    citation: str
    stages: list[int]
    systems: list[str]
    needs_words: bool  # whether its figures count words, so that it cannot run on phones
    settings: dict[str, str]  # the options that --paper sets
    # Options that --paper leaves to the user. Any other value than the paper's is a departure.
    compared_settings: dict[str, str]
    departures: list[str]  # what phonrec always does otherwise than the paper
    tables: list[PublishedTable]
    # The kind of table that must have all the lexicon's phones, and the option that gives one.
    needs_table: list[str] = field(default_factory=list)
    language_model: str = ""  # a sentence on the paper's LM of words, if it had one
    # For an option that simulates conditions, the one of its corpora that has those conditions.
    simulated_corpora: dict[str, str] = field(default_factory=dict)


def _heading(entry: dict[str, Any]) -> Heading:
    keys = {heading_field.name for heading_field in fields(Heading)}
    figures = {corpus: text.split() for corpus, text in entry.items() if corpus not in keys}
    return Heading(**{key: value for key, value in entry.items() if key in keys}, figures=figures)


def _table(entry: dict[str, Any]) -> PublishedTable:
    content = dict(entry)
    for axis in ("columns", "rows"):
        content[axis] = list(map(_heading, entry[axis]))
    return PublishedTable(**content)


def read_paper(path: Path) -> Paper:
    content = tomllib.loads(path.read_text(encoding="utf-8"))
    content["tables"] = list(map(_table, content["tables"]))
    return Paper(name=path.parent.name, **content)
