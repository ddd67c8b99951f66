"""Spelling out each system's name, and each abbreviation, where a report first uses it."""

import re
from collections.abc import Iterable, Iterator

from phonrec.report.blocks import Prose, ReportBlock, Section
from phonrec.scoring.catalogue import SystemCatalogue
from phonrec.scoring.table import Table

Key = dict[str, str]  # the terms that are new in a block, and their meanings
_TERM = re.compile(r"%?\w+(?:-[A-Z]+)*")
_NAMING_CELL = re.compile(r"(\S+)(?: [†‡])*(?: on \S+)?")  # such as "best †" or "best on test"


class Glossary:
    """The terms of one report: the abbreviations, and the names of the systems that were run."""

    def __init__(self, catalogue: SystemCatalogue, systems: Iterable[str]) -> None:
        self._abbreviations = catalogue.abbreviations
        self.descriptions = {system: catalogue.description_of(system) for system in systems}

    def system_in(self, cell: str) -> str:
        """Return the system that a cell names, or "" if it names none."""
        match = _NAMING_CELL.fullmatch(cell)
        return match[1] if match and match[1] in self.descriptions else ""

    def _terms_in(self, text: str) -> Iterator[tuple[str, str]]:
        """In running text, a name that is also a word, such as `best`, is taken for the word."""
        for term in _TERM.findall(text):
            if term in self.descriptions and not term.isalpha():
                yield term, self.descriptions[term]
            elif (singular := term.removesuffix("s")) in self._abbreviations:
                yield singular, self._abbreviations[singular]

    def _key_to(self, block: ReportBlock, explained: set[str]) -> Key:
        """Return the block's terms that are not in `explained`, and add them there."""
        texts, named = [block.title, block.caption], []
        if isinstance(block, Prose):
            texts += [block.headline, *block.points]
        if isinstance(block, Table):
            texts += [cell for row in (block.header, *block.rows) for cell in row]
            named = [system for system in map(self.system_in, texts[2:]) if system]
            if block.header[1:2] == ["model"]:  # then each row describes its own system
                explained.update(self.system_in(row[0]) for row in block.rows)
        whole_text, key = "\n".join(texts), Key()
        terms = [(system, self.descriptions[system]) for system in named]
        terms += self._terms_in(whole_text)
        while terms:
            term, meaning = terms.pop(0)
            if term not in explained:
                explained.add(term)
                terms += self._terms_in(meaning)
                if meaning not in whole_text:
                    key[term] = meaning
        return key

    def keys_to(self, sections: Iterable[Section]) -> Iterator[list[tuple[ReportBlock, Key]]]:
        """Yield each section's blocks with their keys. A reader may open just one section."""
        ever_explained: set[str] = set()
        for section in sections:
            explained = set() if section.stands_alone else ever_explained
            yield [(block, self._key_to(block, explained)) for block in section.blocks]
            ever_explained |= explained
