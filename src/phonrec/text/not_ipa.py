"""Telling phones in IPA from ARPAbet, X-SAMPA and ordinary spelling."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping

from phonrec._errors import some
from phonrec.phonology.ipa import is_diacritic
from phonrec.phonology.ipa_chart import chart
from phonrec.phonology.ipa_lexicon import is_noise
from phonrec.text.english_signs import signs_of_kind
from phonrec.text.ipa_phones import are_english

_RARE_IN_SPELLING = re.compile("[\u0250-\u02bb\u02c0-\u02e9\u0325-\u0326\u0329-\u0361\u014b]")
_LETTERS_OF_SAMPA = "@{}\\`^?&"
_FEW_SLIPS, _SLIP_SHARE = 2, 0.05
_COMMON_WORD_SHARE = 0.25  # running English has about twice as many


def has_sign_of_ipa(text: str) -> bool:
    """Whether it has a letter or mark of the IPA that few spellings use."""
    return bool(_RARE_IN_SPELLING.search(text))


def is_plainly_arpabet(fields: Iterable[str]) -> bool:
    """Small letters count too. It takes a vowel to tell, as most consonants are IPA as well."""
    phones = [field for field in fields if not is_noise(field)]
    has_vowel = any(re.fullmatch(r"([aeiou][hwxy]|[AEIOU][A-Z])\d?", phone) for phone in phones)
    return has_vowel and "".join(phones).isascii() and are_english(phones)


def _is_foreign_letter(character: str) -> bool:
    if character.isalpha() and not is_diacritic(character):
        return chart().symbols(character)[0] not in chart().letters
    return character in _LETTERS_OF_SAMPA


def why_not_ipa(fields: Mapping[str, int]) -> str:
    """Return what shows that a text is not IPA, or "". It takes the count of each of its fields."""
    if is_plainly_arpabet(fields):
        return "its phones are ARPAbet"
    characters = Counter[str]()
    for field, count in fields.items():
        for character in field:
            characters[character] += count
    foreign = Counter({c: count for c, count in characters.items() if _is_foreign_letter(c)})
    share = foreign.total() / max(characters.total(), 1)
    if share >= 0.5 or (foreign.total() > _FEW_SLIPS and share > _SLIP_SHARE):
        return f"it has {some(repr(character) for character, _ in foreign.most_common())}"
    num_common = sum(count for field, count in fields.items() if field in signs_of_kind("common"))
    is_english = num_common > max(1, _COMMON_WORD_SHARE * sum(fields.values()))
    return "it is in English spelling" if is_english and "".join(fields).isascii() else ""
