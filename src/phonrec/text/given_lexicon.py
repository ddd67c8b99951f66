"""A user's lexicon, in a model's own phones or in IPA, and what the model makes of those."""

import logging
from dataclasses import dataclass
from pathlib import Path

from phonrec._errors import UserError, some
from phonrec._options import Options, option
from phonrec.formats.dictionary import LexiconFile, Pronunciation, UnreadableEntry
from phonrec.formats.kaldi.lang import Lang, base_phone
from phonrec.formats.spellings import Spellings
from phonrec.phonology.ipa import canonical
from phonrec.phonology.ipa_lexicon import cut_into_phones, is_noise
from phonrec.text.english import cmudict, respelled
from phonrec.text.extended_lang import NewPhone
from phonrec.text.ipa_phones import are_english, match_phones, spellings_in_ipa
from phonrec.text.notation import is_ipa

log = logging.getLogger(__name__)
_BY_STRESS = {"AH0": "ə", "AH1": "ʌ", "AH2": "ʌ", "ER0": "ɚ", "ER1": "ɝ", "ER2": "ɝ"}


@dataclass(frozen=True)
class GivenLexiconOptions(Options):
    lexicon: Path | None = option(None, "words and their phones, in the model's own or in IPA")
    ipa: bool | None = option(None, "whether that lexicon is in IPA, if it cannot be told")


class GivenLexicon:
    """Translates between the phones of the user's lexicon and the model's.

    With `with_new_phones`, a phone that the model lacks is added to it. Otherwise the model's
    nearest phone stands for it.
    """

    def __init__(self, path: Path, ipa: bool | None, lang: Lang, with_new_phones: bool) -> None:
        if lang.word_starts:
            raise UserError(f"the model has graphs for words, so it cannot take {path}; use tri3")
        self.path, lexicon = path, LexiconFile(path)
        names = list(dict.fromkeys(map(base_phone, lang.phones[1:])))
        self._phones = Spellings(names)
        self.in_ipa: dict[str, str] = {}  # each of the model's phones, if the lexicon is in IPA
        self._model_phone: dict[str, str] = {}  # for each of the user's
        self.new_phones: tuple[NewPhone, ...] = ()
        self.has_other_sounds = False
        are_models = all(respelled([phone], self._phones) for phone in _phones_of(lexicon))
        if (not are_models or ipa or are_english(names)) and is_ipa(lexicon.entries, ipa, path):
            cut_into_phones(lexicon)
            self._match(_phones_of(lexicon), names, with_new_phones)
        lacking = {phone for phone in _phones_of(lexicon) if not self._for_model(phone)}
        model_words = lang.spellings

        def checked(entry: Pronunciation) -> list[Pronunciation]:
            if not lacking.isdisjoint(entry.phones):
                raise UnreadableEntry(
                    f"'{entry.word}' has {some(sorted(lacking.intersection(entry.phones)))}, which "
                    f"the model lacks; use IPA, or {some(sorted(names), 60)}"
                )
            word = model_words.find(entry.word)
            return [entry._replace(word=word) if word else entry]

        lexicon.convert(checked)
        self.entries = lexicon.finish()

    def _match(self, phones: set[str], names: list[str], with_new_phones: bool) -> None:
        if not (known := spellings_in_ipa(names)):
            raise UserError(
                f"{self.path} is in IPA, and the model's phones are neither that nor ARPAbet; "
                f"use {some(sorted(names), 60)}"
            )
        sounds = {phone: canonical(phone) for phone in phones if not is_noise(phone)}
        matches = match_phones(sounds.values(), known)
        new = {s: NewPhone(s, match.phone) for s, match in matches.items() if not match.is_same}
        self.has_other_sounds = bool(new)
        if with_new_phones:
            self.new_phones = tuple(new.values())
        elif new:
            pairs = (f"{phone.ipa} for {phone.nearest}" for phone in new.values())
            log.warning("the model lacks some phones, and takes %s", some(pairs, 60))
        of_sound = {s: match.phone for s, match in matches.items()}
        of_sound |= {phone.ipa: phone.name for phone in self.new_phones}
        self.in_ipa = {phone: spellings[0] for phone, spellings in known.items()}
        self.in_ipa |= {of_sound[sound]: sound for sound in reversed(of_sound)}
        as_typed = {phone: of_sound[sound] for phone, sound in sounds.items()}
        self._model_phone = {ipa[0]: phone for phone, ipa in known.items()} | of_sound | as_typed

    def spelled(self, phone: str) -> str:
        """Return one of the model's phones in the lexicon's alphabet."""
        return self.in_ipa.get(phone, phone)

    def for_user(self, entry: Pronunciation) -> Pronunciation:
        return entry._replace(phones=tuple(map(self.spelled, entry.phones)))

    def from_cmudict(self, entry: Pronunciation) -> tuple[str, ...]:
        """Spell a word of CMUdict in IPA. Its stress tells the vowels of 'above' apart."""
        stressed = next(
            (
                v
                for v in cmudict().variants(entry.word)
                if respelled(v, self._phones) == entry.phones
            ),
            entry.phones,
        )
        pairs = zip(stressed, entry.phones, strict=True)
        return tuple(_BY_STRESS.get(marked) or self.spelled(phone) for marked, phone in pairs)

    def _for_model(self, phone: str) -> str:
        """Return the model's phone for one of the user's, or "" if it has none."""
        return self._model_phone.get(phone) or "".join(respelled([phone], self._phones) or ())

    def for_model(self, entry: Pronunciation) -> Pronunciation:
        return entry._replace(phones=tuple(map(self._for_model, entry.phones)))


def _phones_of(lexicon: LexiconFile) -> set[str]:
    return {phone for entry in lexicon.entries for phone in entry.phones}
