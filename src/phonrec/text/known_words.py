"""The words that a vocabulary knows, in the forms by which a `Tokeniser` cuts a text into words."""

from collections.abc import Callable, Iterable

from phonrec.formats.spellings import Spellings
from phonrec.languages.word_forms import DOTTED_I_LANGUAGES
from phonrec.text.english import cmudict
from phonrec.text.g2p import is_guessable
from phonrec.text.language import ENGLISH, NO_LANGUAGE, language_of_numbers
from phonrec.text.spelled_words import SpellingRules


class WithCmudict(Spellings):
    """The listed words, and those of CMUdict."""

    is_turkic, language = False, ENGLISH

    def find(self, word: str) -> str | None:
        return super().find(word) or cmudict().find(word)


class ChosenByText(Spellings):
    """Spellings that depend on the text and its language. Until those are known, the `usual`."""

    def __init__(
        self, usual: Spellings, choose: Callable[[Iterable[str], str | None], Spellings]
    ) -> None:
        self._usual, self._choose = usual, choose
        self.words, self.language = usual.words, usual.language

    def find(self, word: str) -> str | None:
        return self._usual.find(word)

    def for_text(self, words: Iterable[str], language: str | None) -> Spellings:
        return self._choose(words, language)


class WithSpellingRules(Spellings):
    """The listed words, beside which those of a `text` are read from their spelling."""

    reads_spelling = True

    def __init__(self, listed: Spellings, text: Iterable[str], rules: SpellingRules) -> None:
        super().__init__(listed.words)
        is_turkic = rules.language and rules.language.code in DOTTED_I_LANGUAGES
        self.is_turkic = is_turkic or listed.is_turkic or Spellings(text).is_turkic
        if rules.language:
            self.language = rules.language.tag
        else:
            has_words = any(map(is_guessable, listed.words))
            self.language = (has_words and language_of_numbers(listed)) or NO_LANGUAGE
