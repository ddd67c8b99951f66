"""Where the words of a text get their phones: a lexicon, the rules of spelling, or a guess."""

import logging
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from phonrec._errors import UserError
from phonrec.formats.dictionary import Pronunciation
from phonrec.formats.files import is_present
from phonrec.formats.kaldi.lang import LETTER_RULES, Lang, base_phone, read_language
from phonrec.formats.spellings import Spellings
from phonrec.formats.store import read_record
from phonrec.languages.codes import Language
from phonrec.text.english import is_english, unstressed
from phonrec.text.extended_lang import ExtendedLang
from phonrec.text.g2p import G2P_FILE, is_guessable
from phonrec.text.given_lexicon import GivenLexicon, phones_of
from phonrec.text.guessing import Guesser, guess_english
from phonrec.text.known_words import ChosenByText, WithCmudict, WithSpellingRules
from phonrec.text.language import ENGLISH, NO_LANGUAGE, language_of_numbers, non_english_language
from phonrec.text.lexicon_language import LexiconLanguage
from phonrec.text.not_english import refuse_if_not_english
from phonrec.text.phone_translation import IpaTranslation, PhoneTranslation
from phonrec.text.spelled_words import SpellingRules, library_reads, warn_if_no_reader
from phonrec.text.stress import without_marks

log = logging.getLogger(__name__)
PRONOUNCING_FILE = "pronouncing.json"  # in the folder of a model whose words are CMUdict's
_NEARLY_ALL = 0.9  # a text with this share of a model's own words is in that model's language
_FEW_WORDS = 20  # too few to guess others from


class Pronounced(NamedTuple):
    """The pronunciations of one text's words."""

    lang: ExtendedLang
    guessed: list[Pronunciation]
    as_given: dict[Pronunciation, tuple[str, ...]]  # each entry's phones as the user spells them
    in_ipa: Mapping[str, str] = {}  # the model's phones, if the pronunciations are in IPA
    is_foreign: bool = False  # whether the text is in another language than the model's
    unread: frozenset[str] = frozenset()  # words that got no phones, and were named for it
    shows_stress: bool = False  # whether the labels of English vowels have digits or marks

    def phone_labels(self, word: int, phones: Sequence[str]) -> tuple[str, ...]:
        """Return a word's phones as the user's lexicon spells them."""
        entry = Pronunciation(self.lang.words[word], tuple(phones))
        return self.as_given.get(entry) or tuple(self.in_ipa.get(p, p) for p in phones)

    def phone_name(self, label: str) -> str:
        """Return a label as a note on pronunciation names it, which is without English stress."""
        return without_marks(unstressed(label)) if self.shows_stress else label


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

    In a text of another language than the model's, the model's words do not count. Words that are
    not listed are read by the table `letters` or by the library of that language, or else guessed.
    For a text in the model's language, the letter rules and the library from training are defaults.
    `with_new_phones` is as for `IpaTranslation`.
    """

    def __init__(
        self,
        model_dir: Path,
        lang: Lang,
        given: GivenLexicon | None = None,
        letters: Path | None = None,
        with_new_phones: bool = True,
    ) -> None:
        self._model_dir, self._lang, self._given = model_dir, lang, given
        self._letters, self.with_new_phones = letters, with_new_phones
        self._entries = given.entries if given else []
        self._translation = given.translation if given else PhoneTranslation(lang)
        self._has_cmudict = (record := model_dir / PRONOUNCING_FILE).exists()
        if self._has_cmudict and read_record(record, "pronouncing")["dictionary"] != "cmudict":
            raise UserError(f"{record} names an unknown dictionary; upgrade phonrec")
        self.new_phones = self._translation.new_phones

    @cached_property
    def _is_english_model(self) -> bool:
        if self._lang.word_starts:  # its words are graphs, and have no phones to go by
            return language_of_numbers(self._lang.spellings) == ENGLISH
        return (
            self._has_cmudict
            or is_english(self._model_entries)
            or LexiconLanguage(self._model_entries).is_surely_english  # as one in IPA may be
        )

    @property
    def model_lang(self) -> Lang:
        return self._lang

    def is_english(self, pronounced: Pronounced) -> bool:
        """Whether both the model and a text are English, and the model's words are not phones."""
        if pronounced.is_foreign or not self._is_english_model:
            return False
        return self._has_cmudict or not _words_are_phones(self._lang, self._phones)

    @property
    def is_in_model_phones(self) -> bool:
        """Whether the user gave neither a lexicon in IPA nor a table of letters."""
        return not (self._translation.in_ipa or self._letters)

    def given_spellings(self, words: Collection[str]) -> dict[Pronunciation, tuple[str, ...]]:
        """Return the user's first spelling of each of these words' entries in the model."""
        entries = (Pronunciation(*e[:2]) for e in reversed(self._entries) if e.word in words)
        return {self._translation.for_model(entry): entry.phones for entry in entries}

    def given_transcriptions(self, word: str) -> list[str]:
        return self._given.ipa_as_typed(word) if self._given else []

    @cached_property
    def _lexicon_language(self) -> LexiconLanguage | None:
        """None unless the model is English and a lexicon was given."""
        return LexiconLanguage(self._entries) if self._given and self._is_english_model else None

    @cached_property
    def _trained_language(self) -> Language | None:
        """The language that the model was trained with, if a library reads it."""
        return non_english_language(read_language(self._lang.path))

    @cached_property
    def _trained_letters(self) -> Path | None:
        """The letter rules that the model was trained with, if any."""
        return path if is_present(path := self._lang.path / LETTER_RULES) else None

    @property
    def language(self) -> str | None:
        """None if the text has yet to show it, as it must beside a user's lexicon or letters."""
        if self._trained_language:
            return self._trained_language.tag
        return ENGLISH if self._has_cmudict and not (self._given or self._letters) else None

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
        return WithCmudict(self._listed.words) if self._has_cmudict else self._listed

    @cached_property
    def _without_model_words(self) -> Spellings:
        tags = self._lang.spellings.words - self._model_words
        return Spellings(tags.union(entry.word for entry in self._entries))

    @cached_property
    def spellings(self) -> Spellings:
        """The words that need no guess."""
        is_foreign = self._lexicon_language and self._lexicon_language.is_foreign
        usual = self._without_model_words if is_foreign else self._with_model_words
        return ChosenByText(usual, self._spellings_for)

    def _spellings_for(self, words: Iterable[str], language: str | None) -> Spellings:
        words = list(words)
        is_foreign = self._is_foreign(words, language)
        listed = self._without_model_words if is_foreign else self._with_model_words
        rules = self._spelling_rules(words, language, is_foreign)
        return WithSpellingRules(listed, words, rules) if rules else listed

    @cached_property
    def _guesser(self) -> Guesser:
        return Guesser([*self._model_entries, *map(self._translation.for_model, self._entries)])

    @cached_property
    def _foreign_guesser(self) -> Guesser:
        return Guesser(self._entries, is_foreign=True)

    def _guess(self, words: Sequence[str]) -> list[Pronunciation]:
        if self._has_cmudict:
            return guess_english(words, self._phones, self._model_dir / G2P_FILE)
        if not words or self._lang.word_starts or _words_are_phones(self._lang, self._phones):
            return []
        return self._guesser.guess(words)

    def _is_foreign(self, words: Sequence[str], language: str | None) -> bool:
        """Whether a text is in a language of which the model's words say nothing."""
        stated = non_english_language(language)
        if (stated or self._letters) and self._is_english_model:
            return True
        if stated and self._trained_language:
            return stated.code != self._trained_language.code
        if self._lexicon_language:
            return self._lexicon_language.is_foreign_for(Counter(words), language)
        # Of any other model, only the sounds and the words are known.
        if not (self._translation.has_other_sounds and len(self._entries) > _FEW_WORDS):
            return False
        distinct = set(words)
        return 2 * sum(bool(self._without_model_words.find(w)) for w in distinct) > len(distinct)

    def _spelling_rules(
        self, words: Sequence[str], code: str | None, is_foreign: bool
    ) -> SpellingRules | None:
        """Return what reads the words that are not listed, or None if they are to be guessed."""
        if self._lang.word_starts and not (is_foreign or self._letters):
            return None
        language = non_english_language(code) if is_foreign else self._trained_language
        letters = self._letters or (None if is_foreign else self._trained_letters)
        can_do_without = self._given or letters or not is_foreign
        if language and can_do_without and not library_reads(language, sorted(set(words))):
            language = None
        return SpellingRules(letters, language) if letters or language else None

    def check_text(self, words: Sequence[str], language: str | None) -> None:
        """Refuse a text that would get English phones, and is plainly not English."""
        if self._given or self._letters or (language and language != NO_LANGUAGE):
            return
        num_listed = sum(n for word, n in Counter(words).items() if self._listed.find(word))
        if num_listed < _NEARLY_ALL * len(words) and self._is_english_model:
            refuse_if_not_english(words)

    def pronounce(
        self, words: Iterable[str], unspeakable: Iterable[str] = (), language: str | None = None
    ) -> Pronounced:
        """Look up a text's running words, and make phones for the rest, but for the `unspeakable`.

        `language` is the code that the user gave for the text, if any.
        """
        words = list(words)
        is_foreign = self._is_foreign(words, language)
        spellings = self._without_model_words if is_foreign else self._with_model_words
        spelling_of = {word: spellings.find(word) for word in set(words)}
        known = set(filter(None, spelling_of.values()))
        unknown = {word for word in spelling_of.keys() - set(unspeakable) if not spelling_of[word]}
        entries = [entry for entry in self._entries if entry.word in known]
        if rules := self._spelling_rules(words, language, is_foreign):
            to_read = sorted(filter(is_guessable, unknown))
            return self._by_spelling(rules, entries, to_read, is_foreign)
        if unknown and is_foreign and (stated := non_english_language(language)):
            warn_if_no_reader(stated)
        translation = self._translation
        if self._given and is_foreign:
            if unknown:
                log.info("%s is of another language, so guesses follow it alone", self._given.path)
            looked_up, guessed = [], self._foreign_guesser.guess(unknown)
        else:
            looked_up = self._guess(sorted(known - self._listed.words))
            # In the user's own phones, so that the guesses can join that lexicon.
            guessed = list(map(translation.for_user, self._guess(sorted(unknown))))
        added = {translation.for_model(entry): entry.phones for entry in (*entries, *guessed)}
        as_given = _without_probabilities(added)
        if translation.in_ipa:
            as_given |= {entry: translation.from_cmudict(entry) for entry in looked_up}
        hidden = self._model_words if is_foreign else frozenset()
        lang = ExtendedLang(self._lang.path, (*added, *looked_up), self.new_phones, hidden)
        return Pronounced(lang, guessed, as_given, translation.in_ipa, is_foreign)

    def _by_spelling(
        self,
        rules: SpellingRules,
        entries: Sequence[Pronunciation],
        unknown: Sequence[str],
        is_foreign: bool,
    ) -> Pronounced:
        """Read the `unknown` words into IPA, and add them to the user's `entries`."""
        if self._lang.word_starts:
            raise UserError("the model has graphs for words, so it can read no others; use tri3")
        spelled, is_given_in_ipa = rules.read(unknown), bool(self._translation.in_ipa)
        if not (self._letters or rules.language):  # the model's own rules, so guess as training did
            spelled += self._guess(sorted(set(unknown).difference(e.word for e in spelled)))
        phones = phones_of([*spelled, *entries] if is_given_in_ipa else spelled)
        source = rules.letters or "what is read from spelling"
        translation = IpaTranslation(self._lang, phones, self.with_new_phones, source)
        of_entries = translation if is_given_in_ipa else self._translation
        added = {of_entries.for_model(entry): entry.phones for entry in entries}
        added |= {translation.for_model(entry): entry.phones for entry in spelled}
        hidden = self._model_words if is_foreign else frozenset()
        lang = ExtendedLang(self._lang.path, tuple(added), translation.new_phones, hidden)
        unread = frozenset(unknown).difference(entry.word for entry in spelled)
        as_given = _without_probabilities(added)
        return Pronounced(lang, spelled, as_given, translation.in_ipa, is_foreign, unread)


def _without_probabilities(
    spellings: Mapping[Pronunciation, tuple[str, ...]],
) -> dict[Pronunciation, tuple[str, ...]]:
    return {Pronunciation(*entry[:2]): phones for entry, phones in spellings.items()}


def _words_are_phones(lang: Lang, phones: Spellings) -> bool:
    return 2 * sum(bool(phones.find(word)) for word in lang.spellings.words) > len(lang.words)
