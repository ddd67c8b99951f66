"""Pronunciations in IPA from ordinary spelling: by the user's table of letters, or by a library."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from phonrec._errors import some
from phonrec.formats.dictionary import Pronunciation
from phonrec.formats.kaldi.lang import LETTER_RULES
from phonrec.languages.codes import Language
from phonrec.languages.spelling import NoReader, is_mostly_in_script, read_spelling, require_reader
from phonrec.phonology.ipa import named
from phonrec.phonology.letter_to_sound import IpaLetters, UnknownLetter

log = logging.getLogger(__name__)
Gaps = dict[str, list[str]]  # each letter that a table lacks, and the words that it stops
_SAMPLE = 50  # words that show whether a library reads a text's script


class SpelledEntries(list[Pronunciation]):
    """Pronunciations that were read from spelling, and not guessed. `source` says by what."""

    def __init__(self, entries: Iterable[Pronunciation], source: str) -> None:
        super().__init__(entries)
        self.source = source


def by_letters(table: Path, words: Iterable[str]) -> tuple[list[Pronunciation], Gaps]:
    """Read the words by a table of letters. Also return those that it cannot read."""
    letters, entries, gaps = IpaLetters(table), [], Gaps()
    for word in words:
        try:
            if phones := letters.read(word):
                entries.append(Pronunciation(word, tuple(phones)))
        except UnknownLetter as error:
            gaps.setdefault(error.args[0], []).append(word)
    return entries, gaps


def gaps_message(table: Path, gaps: Gaps) -> str:
    """Name the letters in the order of `gaps`, each with a word that has it."""
    letters = some(f"{named(letter)} in '{words[0]}'" for letter, words in gaps.items())
    return f"{table} has no rule for {letters}; add a line for each, with - if it is silent"


def _by_library(language: Language, words: Sequence[str]) -> SpelledEntries:
    """Read the words with the language's library, and name those that it cannot read."""
    spelled = read_spelling(language, words)
    if spelled.other_script:
        log.warning(
            "%d word(s) are in another script than %s is read in, and get no phones: %s; "
            "list them in a --lexicon",
            len(spelled.other_script),
            language.name,
            some(spelled.other_script),
        )
    if spelled.unread:
        log.warning(
            "%s cannot read %s as %s; list them in a --lexicon",
            spelled.reader,
            some(spelled.unread),
            language.name,
        )
    return SpelledEntries(spelled.entries, f"{spelled.reader} for {language.name}")


def library_reads(language: Language, words: Sequence[str]) -> bool:
    """Whether a library for the language is installed, and most of the words are in its script."""
    try:
        return is_mostly_in_script(language, words[:: len(words) // _SAMPLE + 1])
    except NoReader:
        return False


def warn_if_no_reader(language: Language) -> None:
    """Say why words are guessed from the user's lexicon, although their language was given."""
    try:
        require_reader(language)
    except NoReader as error:
        log.warning("the words that the lexicon lacks are guessed from it, since %s", error)


class SpellingRules(NamedTuple):
    """A table of letters, the library of a language, or both. The table has the first say."""

    letters: Path | None
    language: Language | None

    def read(self, words: Sequence[str]) -> SpelledEntries:
        entries, sources = list[Pronunciation](), []
        if self.letters:
            entries, gaps = by_letters(self.letters, words)
            sources.append(str(self.letters))
            if gaps:
                is_stored = self.letters.name == LETTER_RULES  # training would overwrite an edit
                cure = ". Do that in a copy, and give it as --letters" if is_stored else ""
                log.warning("%s%s", gaps_message(self.letters, gaps), cure)
        left = sorted(set(words).difference(entry.word for entry in entries))
        if self.language and left:
            spelled = _by_library(self.language, left)
            entries += spelled
            sources.append(spelled.source)
        return SpelledEntries(sorted(entries, key=lambda entry: entry.word), " and ".join(sources))
