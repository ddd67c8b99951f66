"""Where the words of a text get their phones: the user's lexicon, the model's, or a guess."""

import logging
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from phonrec._errors import UserError
from phonrec.formats.dictionary import Pronunciation
from phonrec.formats.kaldi.lang import Lang, base_phone
from phonrec.formats.spellings import Spellings
from phonrec.formats.store import read_record
from phonrec.text.english import cmudict, is_english
from phonrec.text.extended_lang import ExtendedLang
from phonrec.text.g2p import G2P_FILE, is_guessable
from phonrec.text.given_lexicon import GivenLexicon
from phonrec.text.guessing import Guesser, guess_english
from phonrec.text.language import is_other_language
from phonrec.text.lexicon_language import LexiconLanguage

log = logging.getLogger(__name__)
PRONOUNCING_FILE = "pronouncing.json"  # in the folder of a model whose words are CMUdict's
_FEW_WORDS = 20  # too few to guess others from


class _WithCmudict(Spellings):
    is_turkic, language = False, "en"

    def find(self, word: str) -> str | None:
        return super().find(word) or cmudict().find(word)


class _EnglishOrForeign(Spellings):
    """A user's words and an English model's, of which the model's count only in an English text."""

    def __init__(self, english: Spellings, foreign: Spellings, judge: LexiconLanguage) -> None:
        self._english, self._foreign, self._judge = english, foreign, judge
        self._likelier = foreign if judge.is_foreign else english
        self.words, self.language = self._likelier.words, self._likelier.language

    def find(self, word: str) -> str | None:
        return self._likelier.find(word)

    def for_text(self, words: Iterable[str], language: str | None) -> Spellings:
        is_foreign = self._judge.is_foreign_for(Counter(words), language)
        return self._foreign if is_foreign else self._english


class Pronounced(NamedTuple):
    """The pronunciations of one text's words."""

    lang: ExtendedLang
    guessed: list[Pronunciation]
    as_given: dict[Pronunciation, tuple[str, ...]]  # each entry's phones as the user spells them
    in_ipa: Mapping[str, str] = {}  # the model's phones, if the user's lexicon is in IPA

    def spelled(self, word: int, phones: Sequence[str]) -> tuple[str, ...]:
        """Return a word's phones as the user's lexicon spells them."""
        entry = Pronunciation(self.lang.words[word], tuple(phones))
        return self.as_given.get(entry) or tuple(self.in_ipa.get(p, p) for p in phones)


def entries_of(lang: Lang, words: Mapping[int, str]) -> list[Pronunciation]:
    """Return the lexicon's entries for `words`, which gives a spelling to each wanted id."""
    names = list(map(base_phone, lang.phones))
    return [
        Pronunciation(word, tuple(names[phone] for phone in phones))
        for number, word in words.items()
        for phones in lang.pronunciations.get(number, ())
    ]


class Vocabulary:
    """The words that a model can align: its own, CMUdict's if it has those, and the user's.

    If the user's lexicon is of another language than the model, only its words count.
    """

    def __init__(self, model_dir: Path, lang: Lang, given: GivenLexicon | None = None) -> None:
        self._model_dir, self._lang, self._given = model_dir, lang, given
        self._entries = given.entries if given else []
        self._has_cmudict = (record := model_dir / PRONOUNCING_FILE).exists()
        if self._has_cmudict and read_record(record, "pronouncing")["dictionary"] != "cmudict":
            raise UserError(f"{record} names an unknown dictionary; upgrade phonrec")
        self.new_phones = given.new_phones if given else ()

    @cached_property
    def _lexicon_language(self) -> LexiconLanguage | None:
        """None unless the model is English and a lexicon was given."""
        if not self._given:
            return None
        is_english_model = (
            self._has_cmudict
            or is_english(self._model_entries)
            or LexiconLanguage(self._model_entries).is_surely_english  # as one in IPA may be
        )
        return LexiconLanguage(self._entries) if is_english_model else None

    @property
    def language(self) -> str | None:
        """None if the text has yet to show it, as it must beside a user's lexicon."""
        return "en" if self._has_cmudict and not self._given else None

    @cached_property
    def _model_entries(self) -> list[Pronunciation]:
        return entries_of(self._lang, dict(enumerate(self._lang.words)))

    @cached_property
    def _model_words(self) -> frozenset[str]:
        """The words of the model's language, which tags such as <UNK> are not."""
        return frozenset(filter(is_guessable, self._lang.spellings.words))

    @cached_property
    def _phones(self) -> Spellings:
        return Spellings(map(base_phone, self._lang.phones[1:]))

    @cached_property
    def _listed(self) -> Spellings:
        return Spellings(self._lang.spellings.words.union(entry.word for entry in self._entries))

    @cached_property
    def _with_model_words(self) -> Spellings:
        return _WithCmudict(self._listed.words) if self._has_cmudict else self._listed

    @cached_property
    def _without_model_words(self) -> Spellings:
        tags = self._lang.spellings.words - self._model_words
        return Spellings(tags.union(entry.word for entry in self._entries))

    @cached_property
    def spellings(self) -> Spellings:
        """The words that need no guess."""
        if not (judge := self._lexicon_language):
            return self._with_model_words
        return _EnglishOrForeign(self._with_model_words, self._without_model_words, judge)

    @cached_property
    def _guesser(self) -> Guesser:
        given = map(self._given.for_model, self._entries) if self._given else ()
        return Guesser([*self._model_entries, *given])

    @cached_property
    def _foreign_guesser(self) -> Guesser:
        return Guesser(self._entries, is_foreign=True)

    def _guess(self, words: Sequence[str]) -> list[Pronunciation]:
        if self._has_cmudict:
            return guess_english(words, self._phones, self._model_dir / G2P_FILE)
        if not words or self._lang.word_starts or _words_are_phones(self._lang, self._phones):
            return []
        return self._guesser.guess(words)

    def spelled(self, phone: str) -> str:
        """Return one of the model's phones, in IPA if the user's lexicon is in IPA."""
        return self._given.spelled(phone) if self._given else phone

    def _is_foreign(self, words: Sequence[str], language: str | None) -> bool:
        """Whether a text is in the lexicon's language, of which the model's words say nothing."""
        if self._lexicon_language:
            return self._lexicon_language.is_foreign_for(Counter(words), language)
        if self._has_cmudict and language and is_other_language(language):
            raise UserError(
                f"the model's words are English; for a text in '{language}', give a lexicon of "
                "that language with --lexicon"
            )
        # Of a model in another language than English, only the sounds and the words are known.
        if not (self._given and self._given.has_other_sounds and len(self._entries) > _FEW_WORDS):
            return False
        distinct = set(words)
        return 2 * sum(bool(self._without_model_words.find(w)) for w in distinct) > len(distinct)

    def pronounce(
        self, words: Iterable[str], unspeakable: Iterable[str] = (), language: str | None = None
    ) -> Pronounced:
        """Look up a text's running words, and guess the rest. The `unspeakable` get no guess.

        `language` is the code that the user gave for the text, if any.
        """
        words, given = list(words), self._given
        is_foreign = self._is_foreign(words, language)
        spellings = self._without_model_words if is_foreign else self._with_model_words
        spelling_of = {word: spellings.find(word) for word in set(words)}
        known = set(filter(None, spelling_of.values()))
        unknown = {word for word in spelling_of.keys() - set(unspeakable) if not spelling_of[word]}
        entries = [entry for entry in self._entries if entry.word in known]
        if given and is_foreign:
            if unknown:
                log.info("%s is of another language, so guesses follow it alone", given.path)
            looked_up, guessed = [], self._foreign_guesser.guess(unknown)
        else:
            looked_up = self._guess(sorted(known - self._listed.words))
            guessed = self._guess(sorted(unknown))
            # In the user's own phones, so that the guesses can join that lexicon.
            guessed = list(map(given.for_user, guessed)) if given else guessed
        added = {given.for_model(e) if given else e: e.phones for e in (*entries, *guessed)}
        as_given = {Pronunciation(*entry[:2]): phones for entry, phones in added.items()}
        if given and given.in_ipa:
            as_given |= {e: given.from_cmudict(e) for e in looked_up}
        hidden = self._model_words if is_foreign else frozenset()
        lang = ExtendedLang(self._lang.path, (*added, *looked_up), self.new_phones, hidden)
        return Pronounced(lang, guessed, as_given, given.in_ipa if given else {})


def _words_are_phones(lang: Lang, phones: Spellings) -> bool:
    return 2 * sum(bool(phones.find(word)) for word in lang.spellings.words) > len(lang.words)
