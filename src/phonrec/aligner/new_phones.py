"""A network that also scores phones which it was not trained on, from their features."""

from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from phonrec._arrays import Array
from phonrec.formats.kaldi.lang import base_phone
from phonrec.nnet.feature_fits import feature_fits, signs_of
from phonrec.nnet.hybrid import FrameHybrid
from phonrec.nnet.multilingual import PHONE_PARTS, MultilingualHybrid
from phonrec.nnet.phone_outputs import part_scores
from phonrec.nnet.residual_tdnn import STATES
from phonrec.phonology.derived_phf import derived_phf_table
from phonrec.phonology.feature_table import FeatureTable
from phonrec.phonology.phone_parts import BEGINNING, END, MIDDLE
from phonrec.search.hmms import HmmSet
from phonrec.search.more_phones import with_more_phones
from phonrec.text.extended_lang import ExtendedLang
from phonrec.text.ipa_phones import spellings_in_ipa

# The weights of the nearest known phone's state, against 1 for a new phone's features.
_NEAREST_WITH_FITS, _NEAREST_WITH_COMPOSED = 0.5, 0.3


class FeatureNetwork(Protocol):
    @property
    def table(self) -> FeatureTable | None: ...

    def feature_logits(self, frames: Array) -> Array:
        """Return an array of the shape (num_frames, num_features)."""


@dataclass(frozen=True)
class WithNewPhones(FrameHybrid):
    """A state's score is that of the nearest known phone's state, plus that of its features."""

    phone_table: FeatureTable  # has all the phones, known and new


@dataclass(frozen=True)
class _WithFeatureFits(WithNewPhones):
    """For a network that cannot compose phones: it adds the log-probabilities of their features."""

    nearest_pdfs: Array  # (num_pdfs,): the pdf of the original network that stands for each
    table_rows: Array  # (2, num_pdfs): two rows of `phone_table`, of which the better fit counts
    feature_network: FeatureNetwork

    def log_likelihoods(self, frames: Array) -> Array:
        assert self.feature_network.table
        signs = signs_of(self.phone_table, self.feature_network.table.inventory.features)
        fits = feature_fits(self.feature_network.feature_logits(frames), signs)
        fits[:, ~signs.any(axis=1)] = np.median(fits, axis=1, keepdims=True)
        by_features = np.maximum(*(fits.take(rows, axis=1) for rows in self.table_rows))
        by_states = super().log_likelihoods(frames).take(self.nearest_pdfs, axis=1)
        return _NEAREST_WITH_FITS * by_states + by_features


def _in_ipa(names: list[str], lang: ExtendedLang) -> dict[str, str]:
    """Return the IPA of those of the names that are sounds of speech."""
    new = {phone.name: phone.ipa for phone in lang.new_phones}
    known = spellings_in_ipa([name for name in names if name not in new])
    return {name: spellings[0] for name, spellings in known.items()} | new


def _phone_table(names: list[str], lang: ExtendedLang) -> FeatureTable:
    """Return a table with a row for each of the names, followed by rows in IPA for closures."""
    in_ipa = _in_ipa(names, lang) | {base_phone(lang.phones[lang.optional_silence]): "sil"}
    table = derived_phf_table(list(in_ipa.values()))
    rows = np.array([table.phones.index(in_ipa.get(name, "spn")) for name in names])
    rows = np.append(rows, np.arange(len(table.phones)))
    closures = table.closures[rows]
    closures = np.where(closures == rows, np.arange(len(rows)), len(names) + closures)
    phones = [*names, *(f"[{phone}]" for phone in table.phones)]
    return FeatureTable(table.inventory, phones, table.values[rows], table.relevant[rows], closures)


class _MoreStates(NamedTuple):
    """A network's HMMs with further ones for new phones. The arrays are all (num_pdfs,)."""

    hmms: HmmSet
    names: list[str]  # of the phones, without their marks of position
    nearest_pdfs: Array  # the pdf of the original network that stands for each
    phones: Array  # indices of `names`
    parts: Array  # whether it is its phone's beginning, middle or end

    @classmethod
    def of(cls, model: FrameHybrid, lang: ExtendedLang) -> "_MoreStates":
        phone_ids = {phone: number for number, phone in enumerate(lang.phones)}
        names = list(dict.fromkeys(map(base_phone, lang.phones)))
        name_of_phone = np.array([names.index(base_phone(phone)) for phone in lang.phones])
        num_known = len(model.phones)
        nearest = np.array([phone_ids[lang.nearest(phone)] for phone in lang.phones[num_known:]])
        hmms, nearest_pdfs = with_more_phones(model.hmms, nearest, name_of_phone[num_known:])
        labels, (phones, states) = hmms.labels, np.zeros((2, len(nearest_pdfs)), int)
        phones[labels.pdf[1:]] = name_of_phone[labels.phone[1:]]
        states[labels.pdf[1:]] = labels.state[1:]
        is_last = states + 1 >= hmms.shapes.num_states[nearest].max()
        parts = np.select([is_last, states == 0], [END, BEGINNING], MIDDLE)
        return cls(hmms, names, nearest_pdfs, phones, parts)

    def fields_for(self, model: FrameHybrid, lang: ExtendedLang) -> dict[str, Any]:
        """Return the fields of `model` as a WithNewPhones."""
        inherited = {field.name: getattr(model, field.name) for field in fields(model)}
        table = _phone_table(self.names, lang)
        return inherited | {"phones": lang.phones, "hmms": self.hmms, "phone_table": table}


def with_feature_fits(
    model: FrameHybrid, lang: ExtendedLang, feature_network: FeatureNetwork
) -> WithNewPhones:
    """Give `model` the new phones of `lang`. `feature_network` reads the model's frames."""
    states = _MoreStates.of(model, lang)
    inherited = states.fields_for(model, lang)
    # A stop's first state is its closure, its last is its release, and any between may be either.
    closures = inherited["phone_table"].closures[states.phones]
    may_be_closure, may_be_rest = states.parts != END, states.parts != BEGINNING
    table_rows = np.where([may_be_closure, ~may_be_rest], closures, states.phones)
    return _WithFeatureFits(
        **inherited,
        nearest_pdfs=states.nearest_pdfs,
        table_rows=table_rows,
        feature_network=feature_network,
    )


def with_composed_phones(network: MultilingualHybrid, lang: ExtendedLang) -> WithNewPhones:
    """Give a multilingual network the new phones of `lang`.

    Both scores are linear in its last hidden layer, so one new output layer gives their sum.
    """
    states = _MoreStates.of(network.aligning, lang)
    in_ipa = _in_ipa(states.names, lang)
    memberships = network.phone_outputs.memberships(list(in_ipa.values()))
    # Noises have no IPA, and take the pause's score, which is the last.
    places = {name: place for place, name in enumerate(in_ipa)}
    phones = np.array([places.get(name, -1) for name in states.names])[states.phones]
    columns = np.where(phones < 0, -1, states.parts * len(in_ipa) + phones)
    weights = dict(network.aligning.weights)
    for kind in ("matrix", "bias"):
        composed = part_scores(weights[f"{PHONE_PARTS}.{kind}"], memberships)[..., columns]
        nearest = weights[f"{STATES}.{kind}"][..., states.nearest_pdfs]
        weights[f"{STATES}.{kind}"] = composed + _NEAREST_WITH_COMPOSED * nearest
    return WithNewPhones(**states.fields_for(replace(network.aligning, weights=weights), lang))
