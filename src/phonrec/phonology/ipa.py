"""IPA as linguists write it: from a transcription to phones, and from a phone to its traits."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from phonrec._errors import UserError
from phonrec.phonology.ipa_chart import ANY_LETTER, chart
from phonrec.phonology.tables import DATA, table_rows

TIE, LONG, STRESS = "\u0361", "\u02d0", "\u02c8"
_MOST_SOUNDS = 4  # a Chinese final may have as many
# Unicode's categories of combining marks, modifiers, invisible marks, and fonts' private symbols.
_DIACRITICS = ("Mn", "Me", "Lm", "Sk", "Cf", "Co")


class NotIpa(UserError):
    """Its message says what is wrong with a symbol; a caller that knows adds where."""


class Sound(NamedTuple):
    letter: str
    marks: str
    traits: frozenset[str]
    unknown_marks: str = ""  # diacritics that the chart does not give this letter

    @property
    def spelling(self) -> str:
        marks = "".join(mark for mark in chart().marks if mark in self.marks)
        return unicodedata.normalize("NFC", self.letter + marks)

    def has(self, *traits: str) -> bool:
        """Any of them."""
        return not self.traits.isdisjoint(traits)

    def marked(self, mark: str) -> "Sound":
        rule = next((rule for rule in chart().marks.get(mark, ()) if rule.fits(self.traits)), None)
        if rule is None:
            return self._replace(unknown_marks=self.unknown_marks + mark)
        if rule.results == ["tone"]:
            return self
        traits = chart().changed(self.traits, rule.results)
        return self._replace(marks=self.marks + mark, traits=traits)


def _joint(first: Sound, second: Sound) -> str | None:
    """The trait of a phone in which these follow each other, if languages have such phones."""
    if first.has("vowel") and second.has("vowel", "approximant") and not second.has("lateral"):
        return "diphthong"
    if first.has("approximant") and second.has("vowel") and not first.has("lateral"):
        return "diphthong"
    if first.has("click") or second.has("click"):
        return None if first.has("vowel") or second.has("vowel") else "accompanied"
    if first.has("plosive") and second.has("fricative", "trill") and not second.has("glottal"):
        return "affricate"
    if first.has("nasal") and second.has("plosive", "fricative", "trill", "tap"):
        return None if second.has("glottal") else "prenasalised"
    is_alike = any(first.has(manner) and second.has(manner) for manner in ("plosive", "nasal"))
    return "double" if is_alike and first.has("bilabial") != second.has("bilabial") else None


@dataclass(frozen=True)
class Phone:
    sounds: tuple[Sound, ...]

    @property
    def is_usual(self) -> bool:
        """Whether it is one phone by any account, unlike `st` or `an`."""
        return all(_joint(*pair) for pair in pairwise(self.sounds))

    @property
    def main(self) -> Sound:
        """A diphthong's first full vowel, a click, or else the last of the closest sounds."""
        for wanted in ("syllabic", "click"):
            if found := [sound for sound in self.sounds if sound.has(wanted)]:
                return found[0]
        oral = [sound for sound in self.sounds if not sound.has("glottal")] or list(self.sounds)
        obstruents = [sound for sound in oral if sound.has("plosive", "fricative")]
        return (obstruents or [one for one in oral if not one.has("approximant")] or oral)[-1]

    @property
    def traits(self) -> frozenset[str]:
        """Those of its main sound, the others' that exclude nothing, and how they are joined."""
        shared = {trait for sound in self.sounds for trait in sound.traits} - chart().rivals.keys()
        joints = {_joint(*pair) or "cluster" for pair in pairwise(self.sounds)}
        traits = self.main.traits | shared | joints
        for sound in self.sounds:
            if sound != self.main:
                traits = chart().changed(traits, _colour(sound, self.main))
        return traits


def _colour(other: Sound, main: Sound) -> list[str]:
    """What a consonant beside the main one stands for: `kw` is labialised, `th` aspirated."""
    if main.has("vowel") or other.has("vowel"):
        return []
    if main.has("click") and other.has("voiced"):
        return ["voiced", "nasalised"] if other.has("nasal") else ["voiced"]
    if other.has("glottal"):
        return ["aspirated" if other.has("fricative") else "creaky"]
    if other.has("approximant") and other.has("labiovelar", "palatal") and not other.has("lateral"):
        return ["labialised" if other.has("labiovelar") else "palatalised"]
    return []


def named(character: str) -> str:
    shown = ANY_LETTER * bool(unicodedata.combining(character)) + character
    return f"'{shown}' (U+{ord(character):04X})"


def is_diacritic(character: str) -> bool:
    """Whether it is one by its shape, known to the chart or not. ^ and ` are letters of SAMPA."""
    return unicodedata.category(character) in _DIACRITICS and not character.isascii()


def _sound(letter: str) -> Sound:
    return Sound(letter, "", chart().letters[letter])


@cache
def parse(symbol: str) -> Phone:
    """One phone, of however many letters. Its stress and tone are left out."""
    known, sounds, waiting = chart(), list[Sound](), ""
    text = known.symbols(re.sub("^['\u2019]", "", symbol.strip("/[]")))
    for at, character in enumerate(text):
        if character in known.letters:
            sounds.append(_sound(character))
            for mark in waiting:
                sounds[-1] = sounds[-1].marked(mark)
            waiting = ""
        elif character in known.prenasal and not sounds and text[at + 1 :]:
            sounds.append(_sound(unicodedata.normalize("NFKC", character)))
        elif character in known.prenasal and sounds:
            sounds[-1] = sounds[-1].marked("\u207f")
        elif character in known.marks and sounds:
            sounds[-1] = sounds[-1].marked(character)
        elif character in known.leading:
            waiting += character
        elif character in known.marks or character in known.prenasal:
            raise NotIpa(f"{named(character)} has no letter before it")
        elif character == TIE or character in known.prosody:
            continue
        elif not is_diacritic(character):
            raise NotIpa(f"{named(character)} is no symbol of the IPA")
        elif sounds:
            sounds[-1] = sounds[-1].marked(character)
        else:
            waiting += character
    if not sounds:
        raise NotIpa(f"'{symbol}' has no letter")
    if len(sounds) > _MOST_SOUNDS:
        raise NotIpa(f"'{symbol}' is too long for one phone")
    if len(sounds) > 1 and sounds[0].letter == sounds[1].letter:
        first, second = sounds[:2]
        if second.marks.startswith(first.marks) and not second.has("nonsyllabic"):
            sounds[:2] = [second.marked(LONG)]
    return Phone(tuple(sounds))


def parts(symbol: str) -> list[str]:
    """The simple sounds of a diphthong, an affricate or the like; else the phone alone."""
    return [sound.spelling for sound in parse(symbol).sounds]


@cache
def canonical(symbol: str) -> str:
    """One spelling for one phone, without stress or tone. Consonants are tied, and vowels not."""
    is_vowel = any(sound.has("vowel") for sound in parse(symbol).sounds)
    return ("" if is_vowel else TIE).join(parts(symbol))


def prosody_of(symbol: str) -> str:
    """Its marks of stress and tone."""
    plain = unicodedata.normalize("NFD", canonical(symbol)) + canonical(symbol) + TIE
    return "".join(one for one in chart().symbols(symbol) if one not in plain)


@cache
def is_prosody(field: str) -> bool:
    """Whether it has nothing but stress, tone or boundaries. A tone may have a voice quality."""
    others = set(field) - chart().prosody - {"'", "\u2019"}
    return not others or (field[0] in chart().tones and all(map(is_diacritic, others)))


@cache
def _leads(symbols: str, following: str, phone: str) -> bool:
    """Whether a mark between two letters belongs to the second."""
    known = chart()
    if following not in known.letters:
        return False
    if symbols not in known.prenasal | known.leading:
        return not phone and symbols not in known.marks and all(map(is_diacritic, symbols))
    if not phone:
        return True
    is_after_vowel = parse(phone).sounds[-1].has("vowel")
    if symbols in known.prenasal:
        return _sound(following).has("plosive", "fricative", "click", "trill")
    return is_after_vowel and symbols == "\u02b0" and _sound(following).has("plosive")


@cache
def _symbols_of(character: str) -> str:
    return chart().symbols(character)


def _pieces(transcription: str) -> list[str]:
    """Each letter with the marks that follow it, as written; "" at stress, tone or a boundary."""
    known, pieces = chart(), [""]
    text, is_open = unicodedata.normalize("NFD", transcription), False
    for at, character in enumerate(text):
        symbols = _symbols_of(character)
        if character in known.prosody:
            following = next((other for other in text[at:] if other not in known.prosody), "")
            if _symbols_of(following) != LONG:  # length may follow a tone
                pieces.append("")
        elif symbols[:1] in known.letters:
            if is_open:
                pieces[-1] += character
            else:
                pieces.append(character)
            is_open = symbols.endswith(TIE)
        elif not is_open and _leads(symbols, _symbols_of(text[at + 1 : at + 2])[:1], pieces[-1]):
            pieces.append(character)
            is_open = True
        elif pieces[-1] or not (is_diacritic(character) and known.tones.intersection(text[:at])):
            pieces[-1] += character
            is_open = symbols == TIE or is_open
    return pieces


def segment(transcription: str) -> list[str]:
    """The phones of unspaced IPA, as written. Only a tie bar or a non-syllabic mark joins two."""
    phones = [""]
    for piece in _pieces(transcription):
        if piece and phones[-1] and _is_diphthong(phones[-1], piece):
            phones[-1] += piece
        else:
            phones.append(piece)
    return [_composed(phone) for phone in phones if phone]


@cache
def _composed(phone: str) -> str:
    parse(phone)
    return unicodedata.normalize("NFC", phone)


@cache
def _is_diphthong(first_piece: str, second_piece: str) -> bool:
    first, second = parse(first_piece), parse(second_piece)
    if not (first.sounds[-1].has("vowel") and second.sounds[0].has("vowel")):
        return False
    return first.main.has("syllabic") != second.main.has("syllabic")


@cache
def ipa_of_phones(language: str = "en") -> dict[str, list[str]]:
    """Each phone of a language's built-in tables, with its canonical spellings, the usual first."""
    rows = table_rows(DATA / f"ipa_{language}.txt")
    return {phone: list(map(canonical, line.fields())) for phone, line in rows}
