"""Pronunciations by rule: Spanish, or any language with a table of its letters."""

import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from num2words import num2words

from phonrec._errors import UserError
from phonrec.formats.spellings import JOINERS, Spellings, with_plain_marks
from phonrec.formats.text import Line
from phonrec.phonology.ipa import NotIpa, is_prosody, parse, segment
from phonrec.phonology.ipa_chart import ANY_LETTER, chart
from phonrec.phonology.ipa_lexicon import is_one_phone
from phonrec.phonology.letter_rows import letter_lines
from phonrec.phonology.tables import DATA, table_lines, table_rows

_SESEO = "seseo:"
_SILENT = ("-", "\u2205")
_LARGEST_NUMBER = 10**15


class _Rule(NamedTuple):
    letters: str
    phones: list[str]
    before: str
    after: str

    @classmethod
    def of(cls, line: Line) -> "_Rule":
        letters, *phones = line._replace(text=line.text.replace(ANY_LETTER, "")).fields() or [""]
        before = after = ""
        if "/" in phones:
            phones, context = phones[: phones.index("/")], phones[phones.index("/") + 1 :]
            if "".join(context).count("_") != 1:
                raise line.error("write a context as / BEFORE _ AFTER, with one _")
            before, after = "".join(context).split("_")
        if not phones:
            raise line.error(f"'{letters}' has no phones; add them, or - if it is silent")
        try:
            re.compile(f"({before})$"), re.compile(after)
        except re.error as error:
            raise line.error(f"a context is a regular expression, but here: {error.msg}") from None
        return cls(
            with_plain_marks(letters), [p for p in phones if p not in _SILENT], before, after
        )

    def fits(self, word: str, at: int) -> bool:
        if not word.startswith(self.letters, at):
            return False
        is_after = re.compile(self.after).match(word, at + len(self.letters))
        return bool(is_after and re.search(f"({self.before})$", word[:at]))


class UnknownLetter(Exception):
    """Its argument is the letter."""


class LetterRules:
    """Going left to right, the longest letters win, then a rule with a context, then the first."""

    def __init__(self, rules: Iterable[_Rule]) -> None:
        rules = sorted(rules, key=lambda rule: (-len(rule.letters), not rule.before + rule.after))
        self._spellings = Spellings(rule.letters for rule in rules)
        # In a transliteration, a capital may be another letter.
        self._has_case = len(set(map(self._spellings.lower, self._spellings.words))) < len(
            self._spellings.words
        )
        self._rules: dict[str, list[_Rule]] = {}
        for rule in rules:
            letters = self._folded(rule.letters)
            self._rules.setdefault(letters[0], []).append(rule._replace(letters=letters))
        self._known = {one for own in self._rules.values() for rule in own for one in rule.letters}

    def _folded(self, word: str) -> str:
        return unicodedata.normalize("NFC", word) if self._has_case else self._spellings.lower(word)

    def _in_known_letters(self, word: str) -> str:
        """A letter that no rule names is read in lower case, or as its base and its accents."""
        letters = ""
        for letter in with_plain_marks(self._folded(word)):
            forms = (letter, letter.lower(), unicodedata.normalize("NFD", letter))
            letters += next((form for form in forms if form in self._known), forms[-1])
        return letters

    def read(self, word: str) -> list[str]:
        """Unless a rule names them, hyphens and apostrophes part words, and joiners are nothing."""
        text = "".join(
            c for c in self._in_known_letters(word) if c not in JOINERS or c in self._known
        )
        for mark in {"-", "'"} - self._known:
            text = text.replace(mark, " ")
        return [phone for part in text.split() for phone in self._read_part(part)]

    def _read_part(self, word: str) -> list[str]:
        phones, at = list[str](), 0
        while at < len(word):
            rule = next((one for one in self._rules.get(word[at], ()) if one.fits(word, at)), None)
            if rule:
                phones, at = phones + rule.phones, at + len(rule.letters)
            elif word[at] in "-'":
                at += 1
            else:
                raise UnknownLetter(word[at])
        return phones


def _is_mark(field: str) -> bool:
    return all(symbol in chart().marks for symbol in chart().symbols(field))


def _in_ipa(fields: list[str], line: Line) -> list[str]:
    phones = []
    for field in (field.strip("/[]") for field in fields):
        try:
            if not is_prosody(field):
                phones += [field] if _is_mark(field) or is_one_phone(field) else segment(field)
        except NotIpa as error:
            raise line.error(f"{error}; correct it") from None
    return phones


class IpaLetters(LetterRules):
    """A user's table. A rule may give a diacritic alone, which joins the phone before it."""

    def __init__(self, path: Path) -> None:
        rules: dict[tuple[str, str, str], _Rule] = {}
        for line in letter_lines(path):
            rule = _Rule.of(line)
            rule = rule._replace(phones=_in_ipa(rule.phones, line))
            if rules.setdefault((rule.letters, rule.before, rule.after), rule) != rule:
                raise line.error(f"'{rule.letters}' has a rule already; give one of them a context")
        if not rules:
            raise UserError(f"{path} is empty; write a letter and its IPA on each line")
        super().__init__(rules.values())
        self._path = path

    def read(self, word: str) -> list[str]:
        phones: list[str] = []
        for field in super().read(word):
            if not _is_mark(field):
                phones.append(field)
            elif phones:
                phones[-1] = unicodedata.normalize("NFC", phones[-1] + field)
                try:
                    parse(phones[-1])
                except NotIpa as error:
                    raise UserError(f"{self._path}: in '{word}', {error}; add a rule") from None
        return phones


def spell_number(digits: str) -> list[str]:
    """A cardinal, or digit by digit if it begins with 0 or is too long to say."""
    whole = int(digits[:17]) < _LARGEST_NUMBER and not digits.startswith("0")
    numbers = [digits] if whole else digits
    return [word for number in numbers for word in num2words(int(number), lang="es").split()]


class SpanishRules(LetterRules):
    """With `seseo`, z and soft c are s, as in America."""

    def __init__(self, seseo: bool = False) -> None:
        super().__init__(
            _Rule.of(line._replace(text=line.text.removeprefix(_SESEO)))
            for line in table_lines(DATA / "letters_es.txt")
            if seseo or not line.text.startswith(_SESEO)
        )
        rows = table_rows(DATA / "respellings_es.txt")
        self._respelled = {word: line.fields() for word, line in rows}

    def pronounce(self, word: str) -> list[str]:
        """Nothing, for a word with a character that no rule covers."""
        word = unicodedata.normalize("NFC", word.lower())
        parts: list[str] = []
        for part in re.findall(r"\d+|[^\d'-]+", word):
            parts += spell_number(part) if part.isdecimal() else self._respelled.get(part, [part])
        try:
            return [phone for part in parts for phone in self.read(part)]
        except UnknownLetter:
            return []
