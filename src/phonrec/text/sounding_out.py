"""Pronunciations in IPA for words that no lexicon gives in IPA."""

import logging
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from phonrec._errors import UserError, some
from phonrec.formats.dictionary import Pronunciation
from phonrec.languages.codes import Language
from phonrec.phonology.ipa import canonical, ipa_of_phones
from phonrec.phonology.ipa_lexicon import is_noise
from phonrec.text.english import unstressed
from phonrec.text.g2p import is_guessable
from phonrec.text.ipa_phones import match_phones
from phonrec.text.spelled_words import SpellingRules, by_letters, gaps_message

log = logging.getLogger(__name__)
_MOST_UNREAD = 0.05  # of the running words; more are not names and loans, but a gap in the table


def by_letters_alone(
    table: Path, words: Sequence[str], counts: Counter[str]
) -> list[Pronunciation]:
    """Read words by a table of letters, which must read nearly all of the training text.

    `counts` are those of that text's words.
    """
    entries, gaps = by_letters(table, filter(is_guessable, words))
    if gaps:
        stopped = Counter({letter: sum(counts[w] for w in gaps[letter]) for letter in gaps})
        message = gaps_message(table, {letter: gaps[letter] for letter, _ in stopped.most_common()})
        if stopped.total() > _MOST_UNREAD * counts.total():
            raise UserError(message)
        log.warning("%d word(s) cannot be read: %s", sum(map(len, gaps.values())), message)
    return entries


def by_library(
    language: Language, letters: Path | None, words: Sequence[str], counts: Counter[str]
) -> list[Pronunciation]:
    """Read words by the table of letters if it can, and else by the language's library.

    `counts` are those of the training text, of which at least half must get phones.
    """
    words = list(filter(is_guessable, words))
    entries = SpellingRules(letters, language).read(words)
    unread = Counter({word: counts[word] for word in set(words) - {e.word for e in entries}})
    if 2 * unread.total() > counts.total():
        raise UserError(
            f"most of the training text cannot be read as {language.name} ({language.tag}), such "
            f"as {some(sorted(unread, key=lambda w: (-unread[w], w))[:3])}; check --language"
        )
    return entries


def in_trained_phones(
    entries: Sequence[Pronunciation], trained: Iterable[str]
) -> list[Pronunciation]:
    """Replace each phone in IPA by the first of `trained` that is the same, or else the nearest.

    A phone that only the words of a language model have would get no frames to be trained on.
    """
    known = {phone: [canonical(phone)] for phone in trained}
    if not (entries and known):
        return list(entries)
    sound_of = {phone: canonical(phone) for entry in entries for phone in entry.phones}
    matches = match_phones(sound_of.values(), known)
    if pairs := [f"{match.phone} for {s}" for s, match in matches.items() if not match.is_same]:
        log.info("no training word has some phones, so the lexicon takes %s", some(pairs, 20))
    respelled = (
        entry._replace(phones=tuple(matches[sound_of[phone]].phone for phone in entry.phones))
        for entry in entries
    )
    return list(dict.fromkeys(respelled))


def in_ipa(
    entries: Iterable[Pronunciation], language: str, phones: set[str]
) -> list[Pronunciation]:
    """Those of the entries, in ARPAbet or the Spanish units, that these IPA phones can spell."""
    own = {canonical(phone): phone for phone in sorted(phones, key=lambda p: (-len(p), p))}

    def spelled(phone: str) -> str:
        spellings = ipa_of_phones(language).get(unstressed(phone).lower(), [])
        if phone.upper() == "AH0":  # CMUdict's schwa
            spellings = [*ipa_of_phones(language)["ax"], *spellings]
        return phone if is_noise(phone) else next((own[s] for s in spellings if s in own), "")

    respelled = (entry._replace(phones=tuple(map(spelled, entry.phones))) for entry in entries)
    return [entry for entry in respelled if all(entry.phones)]
