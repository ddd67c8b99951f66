"""The words into which a recipe cuts its transcripts and the text of its language model."""

from collections.abc import Iterable
from pathlib import Path

import regex

from phonrec.formats.dictionary import read_lexicon
from phonrec.formats.spellings import UNSPACED_LETTER, Spellings
from phonrec.text.language import NO_LANGUAGE, language_of_numbers
from phonrec.text.lexicon_language import LexiconLanguage

_PLAIN_WORD = regex.compile(rf"(?!{UNSPACED_LETTER})\p{{L}}[\p{{Ll}}\p{{Lo}}\p{{M}}]*", regex.V1)


class _OpenLexicon(Spellings):
    """A lexicon to which stage 1 will add any plain word, so that it rules out no reading."""

    def find(self, word: str) -> str | None:
        is_plain = bool(_PLAIN_WORD.fullmatch(word))
        return super().find(word) or (word if is_plain else None)

    def for_text(self, words: Iterable[str], language: str | None) -> Spellings:
        lexicon = _OpenLexicon(self.words)
        lexicon.language = language or language_of_numbers(Spellings(words)) or NO_LANGUAGE
        return lexicon


def lexicon_spellings(paths: Iterable[Path | None], fill: bool) -> Spellings | None:
    """Return the words of these lexicons, or None if they have no say in how a text is cut.

    With `fill`, stage 1 will find pronunciations for the words that they lack.
    """
    if not (entries := [entry for path in filter(None, paths) for entry in read_lexicon(path)]):
        return None
    words = [entry.word for entry in entries]
    if not fill:
        return Spellings(words)
    # Phrases, clitics and the words of unspaced scripts are lost unless they are cut out now.
    has_a_say = any(" " in word for word in words) or LexiconLanguage(entries).is_foreign
    return _OpenLexicon(words) if has_a_say else None
