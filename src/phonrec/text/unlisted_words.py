"""Where a recipe finds the pronunciations of words that no lexicon lists."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from phonrec.formats.dictionary import (
    Dictionary,
    Pronunciation,
    flatten,
)
from phonrec.formats.spellings import Spellings, loosest, with_plain_marks
from phonrec.languages.codes import Language
from phonrec.phonology.ipa import canonical, ipa_of_phones, prosody_of
from phonrec.phonology.letter_to_sound import SpanishRules
from phonrec.text.english import cmudict, is_arpabet, unstressed
from phonrec.text.guessing import Guesser
from phonrec.text.recipe_lexicons import (
    DictOptions,
    spoken_phones,
)
from phonrec.text.sounding_out import by_letters_alone, by_library, in_ipa, in_trained_phones

Phones = tuple[str, ...]


def _by_parts(word: str, variants: Callable[[str], list[Phones]]) -> list[Phones]:
    """Of a word that is not listed whole: without the marks at its edges, or between hyphens."""
    for form in (word.rstrip("."), word.rstrip("'"), word.lstrip("'"), word.strip("'")):
        if form != word and (found := variants(form)):
            return found
    parts = [variants(part) for part in word.split("-")] if "-" in word else [[]]
    return [tuple(flatten(variants_of_part[0] for variants_of_part in parts))] if all(parts) else []


def look_up(words: Iterable[str], options: DictOptions) -> list[Pronunciation]:
    if options.language == "es":
        rules = SpanishRules(options.seseo)
        return [Pronunciation(w, tuple(phones)) for w in words if (phones := rules.pronounce(w))]
    variants = cmudict().variants
    return [
        Pronunciation(word, phones)
        for word in words
        for phones in variants(word) or _by_parts(loosest(word), variants)
    ]


def from_parts(given: list[Pronunciation], wanted: Iterable[str]) -> list[Pronunciation]:
    """The wanted words that a lexicon lacks, but has the parts of."""
    by_word = defaultdict(list)
    for entry in given:
        by_word[entry.word].append(entry.phones)
    listed = Spellings(by_word)

    def variants(word: str) -> list[Phones]:
        return by_word[found] if (found := listed.find(word)) else []

    return [
        Pronunciation(word, phones)
        for word in wanted
        if not listed.find(word)
        for phones in _by_parts(with_plain_marks(word), variants)
    ]


def _lacking_english_phones(phones: set[str], has_ipa: bool) -> set[str]:
    """Return the phones of English for which a lexicon has none, written as its own are."""
    english = ipa_of_phones("en")
    if has_ipa:
        sounds = set(map(canonical, phones))
        return {spellings[0] for spellings in english.values() if sounds.isdisjoint(spellings)}
    if not is_arpabet(phones):
        return set()
    return set(english) if "".join(phones).islower() else set(map(str.upper, english))


def filled(
    given: list[Pronunciation], wanted: Sequence[str], options: DictOptions, has_ipa: bool
) -> list[Pronunciation]:
    """The wanted words that it lacks, as far as its own phones can spell them."""
    listed = Spellings(entry.word for entry in given)
    found = look_up((word for word in wanted if not listed.find(word)), options)
    usable = spoken_phones(given)
    if options.is_english:  # then a lexicon of a few corrections must not limit the phones
        usable |= _lacking_english_phones(usable, has_ipa)
    if has_ipa:
        return in_ipa(found, options.language, usable)
    phones = Spellings(map(unstressed, usable))
    added = []
    for word, spoken, *_ in found:
        in_lexicon = [phones.find(unstressed(phone)) for phone in spoken]
        if all(in_lexicon):
            stress = (phone[len(unstressed(phone)) :] for phone in spoken)
            added.append(
                Pronunciation(
                    word, tuple(f"{a}{b}" for a, b in zip(in_lexicon, stress, strict=True))
                )
            )
    return added


def guess_unlisted(
    given: list[Pronunciation], counts: Counter[str], options: DictOptions, is_foreign: bool
) -> list[Pronunciation]:
    """A lexicon that has no word of the text is the wrong one, and no ground for guesses."""
    listed = Spellings(entry.word for entry in given)
    unlisted = [word for word in counts if not listed.find(word)]
    if len(unlisted) == len(counts):
        return []
    return Guesser(given, options.g2p, is_foreign).guess(unlisted)


def from_spelling(
    given: list[Pronunciation],
    wanted: Sequence[str],
    counts: Counter[str],
    letters: Path | None,
    language: Language | None,
    base: Dictionary | None,
) -> list[Pronunciation]:
    """Read the wanted words that are not given, by a table of letters, by a library, or both."""
    listed = Spellings(entry.word for entry in given)
    unlisted = [word for word in wanted if not listed.find(word)]
    if not language:
        return by_letters_alone(letters, unlisted, counts) if letters else []
    spelled = by_library(language, letters, unlisted, counts)
    if base:
        return in_trained_phones(spelled, flatten(base.nonsilence_phones))
    in_text = set(map(listed.find, counts))
    of_user = sorted(spoken_phones(entry for entry in given if entry.word in in_text))
    of_library = sorted(spoken_phones(entry for entry in spelled if entry.word in counts))
    # The user's way to write a phone comes first, unless it has a tone, which libraries leave out.
    by_tone = sorted(of_user + of_library, key=lambda phone: bool(prosody_of(phone)))
    return in_trained_phones(spelled, by_tone)
