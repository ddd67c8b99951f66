"""The phones of a language's inventory: what may be one, and how a user's list is tidied."""

import logging
import re
import unicodedata
from collections.abc import Iterable

from phonrec._errors import UserError, some
from phonrec.phonology.ipa import TIE, NotIpa, canonical, is_prosody, parse, prosody_of
from phonrec.phonology.ipa_chart import chart
from phonrec.phonology.ipa_lexicon import is_one_phone
from phonrec.text.not_ipa import has_sign_of_ipa, is_plainly_arpabet

log = logging.getLogger(__name__)
MOST_PHONES = 500
_WITH_PLAIN_LETTER = re.compile(r"h?(?P<core>[^aeiouy]+?)[hwj]{0,2}")  # hm, kw, tsh


def is_phone(symbol: str) -> bool:
    """Whether it may stand for one phone. Words such as `stop` and `tap` may not."""
    if is_one_phone(symbol):
        return True
    try:
        sounds = parse(symbol).sounds
    except NotIpa:
        return False
    if chart().symbols(symbol).count(TIE) == len(sounds) - 1:
        return True
    if has_sign_of_ipa(symbol) and len(sounds) == 2 and not sounds[1].has("vowel"):
        return True
    match = _WITH_PLAIN_LETTER.fullmatch(symbol)
    return bool(match and is_one_phone(match["core"]))


def why_no_phone(symbol: str) -> str:
    """Return the cause and the cure for a symbol that `is_phone` refuses."""
    try:
        parse(symbol)
    except NotIpa as error:
        cause = str(error) if f"'{symbol}'" in str(error) else f"in '{symbol}', {error}"
        return f"{cause}; write each phone in IPA (not X-SAMPA or ARPAbet), with spaces between"
    return f"'{symbol}' is not one phone in IPA; put spaces between phones, or a tie bar in one"


def _unknown_marks(phone: str) -> str:
    return "".join(sound.unknown_marks for sound in parse(phone).sounds)


def _without_prosody(symbol: str) -> str:
    marks = set(prosody_of(symbol)) - set(_unknown_marks(symbol))
    marks = {mark for mark in marks if mark in chart().prosody or unicodedata.combining(mark)}
    decomposed = unicodedata.normalize("NFD", symbol).lstrip("'\u2019")
    bare = unicodedata.normalize("NFC", "".join(c for c in decomposed if c not in marks))
    return bare if canonical(bare) == canonical(symbol) else canonical(symbol)


def distinct_phones(symbols: Iterable[str], source: object) -> list[str]:
    """Return one spelling for each phone, without stress or tone, and say what was changed.

    Each symbol is a phone that `parse` accepts, or a tone. `source` names them in messages.
    """
    symbols = list(dict.fromkeys(unicodedata.normalize("NFC", symbol) for symbol in symbols))
    bare = {symbol: _without_prosody(symbol) for symbol in symbols if not is_prosody(symbol)}
    if is_plainly_arpabet(bare):
        raise UserError(f"{source}: its phones are ARPAbet; write them in IPA")
    spellings: dict[str, str] = {}
    for phone in bare.values():
        first = spellings.setdefault(canonical(phone), phone)
        if _unknown_marks(first) and not _unknown_marks(phone):
            spellings[canonical(phone)] = phone
    if not spellings:
        raise UserError(f"{source} has no phones; list them in IPA, such as: p t k a i u")
    if len(spellings) > MOST_PHONES:
        raise UserError(
            f"{source} has {len(spellings)} phones, and at most {MOST_PHONES} are allowed; "
            "list those of one language"
        )
    phones = list(spellings.values())
    if marked := [symbol for symbol in symbols if bare.get(symbol) != symbol]:
        log.warning("%s: tone and stress are not written; dropped from %s", source, some(marked))
    if unknown := [f"{p} as {canonical(p)}" for p in bare.values() if _unknown_marks(p)]:
        log.warning("%s: unknown diacritics are passed over, so it reads %s", source, some(unknown))
    if clusters := [phone for phone in phones if not is_one_phone(phone)]:
        log.warning(
            "%s: taken as one phone each, with their letters' values in IPA: %s",
            *(source, some(clusters, 20)),
        )
    return phones


def checked_phones(symbols: Iterable[str], source: object) -> list[str]:
    """Like `distinct_phones`, for symbols that may be anything. Slashes may enclose each."""
    symbols = [symbol.strip().strip("/[]") for symbol in symbols]
    for symbol in symbols:
        if not (is_prosody(symbol) or is_phone(symbol)):
            raise UserError(f"{source}: {why_no_phone(symbol)}")
    return distinct_phones(filter(None, symbols), source)
