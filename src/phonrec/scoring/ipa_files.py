"""Scoring two files of IPA by their features, and saying what that leaves out."""

import logging
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from phonrec._errors import UserError, some
from phonrec.phonology.ipa import named
from phonrec.phonology.ipa_lexicon import is_one_phone
from phonrec.scoring.errors import Transcripts
from phonrec.scoring.feature_errors import PAUSES, FeatureErrors, count_feature_errors, has_tones
from phonrec.text.not_ipa import has_sign_of_ipa, why_not_ipa

log = logging.getLogger(__name__)
_MANY_WORDS = 20  # so many words of IPA nearly always have a letter that spelling lacks
_SPACED_SHARE = 0.9


class IpaFile(NamedTuple):
    path: Path
    transcripts: Transcripts

    @property
    def fields(self) -> Counter[str]:
        fields = (field for transcript in self.transcripts.values() for field in transcript)
        return Counter(field for field in fields if field.lower() not in PAUSES)


def _is_spaced(fields: Counter[str]) -> bool:
    num_phones = sum(count for field, count in fields.items() if is_one_phone(field))
    return num_phones > _SPACED_SHARE * fields.total()


def _count(reference: IpaFile, hypothesis: IpaFile) -> FeatureErrors:
    return count_feature_errors(
        (fields, hypothesis.transcripts.get(key, ()))
        for key, fields in reference.transcripts.items()
    )


def _check_is_ipa(file: IpaFile) -> None:
    fields = file.fields
    if cause := why_not_ipa(fields):
        raise UserError(
            f"{file.path} is not IPA, as {cause}; --unit feature needs IPA, so give --unit phone "
            "or --unit word"
        )
    if len(fields) > _MANY_WORDS and not (has_sign_of_ipa("".join(fields)) or _is_spaced(fields)):
        log.warning("%s looks like ordinary spelling; its letters are read as IPA", file.path)


def checked_feature_errors(reference: IpaFile, hypothesis: IpaFile) -> FeatureErrors:
    """Refuse text that is not IPA, and name each symbol that panphon would drop in silence."""
    files = reference, hypothesis
    for file in files:
        _check_is_ipa(file)
    errors = _count(reference, hypothesis)
    if not errors.num_phones:
        raise UserError(f"{reference.path} has no phones to score against; check the file")
    for file, unknown in zip(files, errors.unknown, strict=True):
        if unknown:
            kinds = (f"{count} of {named(symbol)}" for symbol, count in unknown.most_common())
            log.warning(
                "%s: left out %d symbol(s) for which panphon has no features: %s",
                *(file.path, unknown.total(), some(kinds, 20)),
            )
    if len(tonal := [file.path for file in files if has_tones("".join(file.fields))]) == 1:
        log.warning("only %s has tones, and each is scored as a phone; remove them", tonal[0])
    return errors


def tell_feature_error_rate(reference: IpaFile, hypothesis: IpaFile) -> None:
    """Log the rate if both files are plainly IPA, and one has spaces between its phones."""
    sides = reference.fields, hypothesis.fields
    if not any(has_sign_of_ipa("".join(fields)) for fields in sides):
        return
    if any(map(_is_spaced, sides)) and not any(map(why_not_ipa, sides)):
        errors = _count(reference, hypothesis)
        num_unknown = sum(unknown.total() for unknown in errors.unknown)
        log.info(
            "as IPA, they have %s%s; --unit feature prints this feature error rate",
            errors.line(),
            f" without {num_unknown} unknown symbol(s)" if num_unknown else "",
        )
