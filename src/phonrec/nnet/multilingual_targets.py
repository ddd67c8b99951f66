"""What each output of a multilingual network should give for a frame, and the loss for that."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise

import jax
import jax.numpy as jnp
import numpy as np
from optax import sigmoid_binary_cross_entropy

from phonrec._arrays import UNLABELLED, Array
from phonrec._errors import UserError, some
from phonrec.features.timing import FrameTiming
from phonrec.formats.kaldi.lang import Lang, base_phone
from phonrec.nnet.multilingual import ALIGNING_STATES, BOUNDARY, FURTHER_FEATURES, PHONE_PARTS
from phonrec.nnet.networks import Tensor
from phonrec.nnet.phone_outputs import PhoneOutputs, part_scores
from phonrec.nnet.residual_tdnn import FEATURES
from phonrec.nnet.timed_phones import ENGLISH, NO_LANGUAGE, PAUSE, FramePlaces, TimedPhones
from phonrec.phonology.derived_phf import derived_phf_table
from phonrec.phonology.feature_table import phf_table
from phonrec.phonology.ipa import canonical, ipa_of_phones
from phonrec.phonology.ipa_lexicon import is_noise
from phonrec.phonology.phone_parts import (
    BROAD_CLASSES,
    PARTS,
    broad_class,
    features_by_part,
    with_major_classes,
)
from phonrec.search.hmms import HmmSet
from phonrec.search.tree import find_pdfs

_UNSTRESSED = {"ah": "ə", "er": "ɚ"}  # labels omit stress, and these are usually unstressed
_FEWEST_TOKENS = 12  # of a phone that is trained on
_OF_ANY_LANGUAGE = 0.05  # the share of a language's prior that goes to the phones of all
# The weights of frames in the losses of phones and features, where other languages have 1. English
# is most of the speech, and its phonemes are far from their sounds: its b is often [p].
_FRAME_WEIGHTS = {ENGLISH: 0.35, NO_LANGUAGE: 2.0}
# A language whose labels never mark a feature may still have it, as English has aspiration.
_UNMARKED_WEIGHT = 0.1
_BOUNDARY_SPREAD = 0.9  # frames: the deviation of the bell around each boundary
_STEPS = 100  # levels of that bell, since labels are whole numbers
_RAREST = 0.1  # floor on a state's prior, relative to the mean, so that rare states gain little
_LOSS_WEIGHTS = {ALIGNING_STATES: 0.2, PHONE_PARTS: 0.5, FEATURES: 0.22, BOUNDARY: 0.6}


def _in_ipa(language: str, symbol: str) -> str:
    """Return a phone's IPA; or PAUSE, or nothing for the phone of unknown words."""
    if is_noise(bare := base_phone(symbol)):
        return PAUSE if bare == PAUSE else ""
    if language == ENGLISH:
        return _UNSTRESSED.get(bare.lower()) or ipa_of_phones(ENGLISH)[bare.lower()][0]
    return canonical(symbol)


def _class_bigram(strings: Mapping[str, Sequence[Sequence[str]]]) -> Array:
    """`strings` has each language's utterances in IPA. Every language counts the same."""
    pause, total = len(BROAD_CLASSES), np.full((len(BROAD_CLASSES) + 1,) * 2, 1e-4)
    for utterances in strings.values():
        pairs = Counter(pair for phones in utterances for pair in pairwise(filter(None, phones)))
        for pair, count in pairs.items():
            before, after = (pause if phone == PAUSE else broad_class(phone) for phone in pair)
            total[before, after] += count / pairs.total()
    return (total / total.sum(axis=1, keepdims=True)).astype(np.float32)


def _phone_outputs(strings: Mapping[str, Sequence[Sequence[str]]], by_phone: bool) -> PhoneOutputs:
    counts = [Counter(p for phones in spoken for p in phones) for spoken in strings.values()]
    overall = sum(counts, Counter[str]())
    phones = sorted(p for p in overall.keys() - {PAUSE, ""} if overall[p] >= _FEWEST_TOKENS)
    if not phones:
        raise UserError(f"no phone is said {_FEWEST_TOKENS} times; give more speech")
    shares = np.array([[count[phone] for phone in phones] for count in counts], np.float32)
    shares /= shares.sum(axis=1, keepdims=True).clip(1)
    features = {feature for p in phones for part in features_by_part(p) for feature in part}
    return PhoneOutputs(
        phones, [] if by_phone else sorted(features), shares, _class_bigram(strings)
    )


class Targets:
    """A *sound* is a phone of one language. Most of a frame's targets follow from its sound."""

    def __init__(
        self, utterances: Sequence[TimedPhones], lang: Lang, hmms: HmmSet, by_phone: bool
    ) -> None:
        self._hmms, self._phone_ids = hmms, {name: n for n, name in enumerate(lang.phones)}
        sounds = sorted({(u.language, symbol) for u in utterances for symbol in u.symbols})
        english = [symbol for language, symbol in sounds if language == ENGLISH]
        if unknown := [symbol for symbol in english if symbol not in self._phone_ids]:
            raise UserError(f"{lang.path} lacks the phones {some(unknown)}; give the aligner's")
        self._sound_ids = {sound: number for number, sound in enumerate(sounds)}
        ipa = {sound: _in_ipa(*sound) for sound in sounds}
        strings: dict[str, list[list[str]]] = {}
        for language, symbols, _ in utterances:
            if language != NO_LANGUAGE:
                strings.setdefault(language, []).append([ipa[language, s] for s in symbols])
        self.outputs = _phone_outputs(strings, by_phone)
        self._languages = np.array([[*strings, NO_LANGUAGE].index(name) for name, _ in sounds])
        self._weights = np.array([_FRAME_WEIGHTS.get(name, 1.0) for name, _ in sounds])
        self._columns = np.array([self._columns_of(phone) for phone in ipa.values()])
        self.english_table, spoken = phf_table(), sorted(set(ipa.values()) - {PAUSE, ""})
        self.ipa_table = with_major_classes(derived_phf_table(spoken), spoken)
        self._feature_values, self._feature_weights = self._feature_targets(ipa, lang)
        self._set_priors(utterances)

    def _columns_of(self, phone: str) -> list[int]:
        """Return the column of `part_scores` for each part of a phone."""
        phones = self.outputs.phones
        if phone in phones:
            return [part * len(phones) + phones.index(phone) for part in PARTS]
        return [len(PARTS) * len(phones) if phone == PAUSE else UNLABELLED] * len(PARTS)

    def _feature_targets(
        self, ipa: Mapping[tuple[str, str], str], lang: Lang
    ) -> tuple[Array, Array]:
        """Return the features' values and weights: (num_sounds, 2 halves, num_features)."""
        table, english = self.ipa_table, self.english_table
        names = [{PAUSE: "sil", "": "spn"}.get(phone, phone) for phone in ipa.values()]
        rows = np.array(list(map(table.phones.index, names)))
        rows = np.column_stack([table.closures[rows], rows])
        values, weights = table.values[rows], table.relevant[rows].astype(np.float32)
        num_papers = len(english.inventory.features)
        for number, (language, symbol) in enumerate(ipa):
            if language == ENGLISH:
                (row,) = english.rows_of([symbol], lang.path)
                halves = [english.closures[row], row]
                values[number, :, :num_papers] = english.values[halves]
                weights[number, :, :num_papers] = english.relevant[halves]
            if symbol == PAUSE:  # or a further feature could be anything in silence
                weights[number, :, num_papers:] = 1
        for language in np.unique(self._languages):
            of_language = self._languages == language
            is_marked = values[of_language].any(axis=(0, 1))
            is_marked[:num_papers] = True
            weights[of_language] *= np.where(is_marked, 1, _UNMARKED_WEIGHT)
        return values.astype(np.float32), (weights.T * self._weights).T.astype(np.float32)

    def _set_priors(self, utterances: Sequence[TimedPhones]) -> None:
        """With the priors added to them in the loss, the outputs become scaled likelihoods."""
        of_pdfs = np.zeros(self._hmms.tree.num_pdfs)
        of_parts = np.zeros((len(self.outputs.shares) + 1, self._columns.max() + 1))
        for timed in utterances:
            bounds = timed.bounds / FrameTiming().shift
            pdfs, sounds, _, columns, _ = self.labels(timed, bounds, round(bounds[-1])).T
            of_pdfs += np.bincount(pdfs[pdfs >= 0], minlength=len(of_pdfs))
            counts = np.bincount(columns[columns >= 0], minlength=of_parts.shape[1])
            of_parts[self._languages[sounds[0]]] += counts
        self._pdf_priors = np.log(np.maximum(of_pdfs / of_pdfs.mean(), _RAREST), dtype=np.float32)
        shares = of_parts[:-1] / of_parts[:-1].sum(axis=1, keepdims=True)
        overall = shares.mean(axis=0) + 1e-7
        mixed = (1 - _OF_ANY_LANGUAGE) * shares + _OF_ANY_LANGUAGE * overall
        self._part_priors = np.log(np.vstack([mixed, overall]), dtype=np.float32)

    def phone_ids(self, timed: TimedPhones) -> Array:
        """Return the ids in the lang directory of an English utterance's phones."""
        return np.array([self._phone_ids[symbol] for symbol in timed.symbols])

    def _pdfs(self, timed: TimedPhones) -> Array:
        """Return the aligner's tied state for each part of each phone: (num_phones, 3)."""
        if timed.language != ENGLISH and timed.symbols != [PAUSE]:
            return np.full((len(timed.symbols), len(PARTS)), UNLABELLED)
        phones, shapes = np.pad(self.phone_ids(timed), 1), self._hmms.shapes
        states = np.outer(shapes.num_states[phones[1:-1]] - 1, PARTS) // 2
        contexts = [phones[:-2, None], phones[1:-1, None], phones[2:, None]]
        keys = np.broadcast_arrays(*contexts, shapes.pdf_class[phones[1:-1, None], states])
        return find_pdfs(self._hmms.tree, np.stack(keys, axis=-1).reshape(-1, 4)).reshape(-1, 3)

    def labels(self, timed: TimedPhones, bounds: Array, num_frames: int) -> Array:
        """Return five labels for each frame, given the phones' `bounds` in frames.

        They are its tied state, its sound, the half of the phone that it is in, its column of
        `part_scores`, and its nearness to a boundary.
        """
        places = FramePlaces.of(bounds, num_frames)
        of_phones = np.array([self._sound_ids[timed.language, name] for name in timed.symbols])
        sounds, parts = of_phones[places.phones], places.parts
        before = np.where(places.phones > 0, places.since_start, np.inf)
        after = np.where(places.phones < len(timed.symbols) - 1, places.until_end, np.inf)
        nearness = _STEPS * np.exp(-0.5 * (np.minimum(before, after) / _BOUNDARY_SPREAD) ** 2)
        halves = places.since_start > places.until_end
        pdfs = self._pdfs(timed)[places.phones, parts]
        labels = [pdfs, sounds, halves, self._columns[sounds, parts], nearness.round()]
        return np.column_stack(labels).astype(np.int32)

    def loss(self, outputs: Mapping[str, Tensor], labels: Tensor) -> Tensor:
        """`outputs` are (time, batch, size), and `labels` are (5, time, batch)."""
        pdfs, sounds, halves, columns, nearness = labels
        is_labelled, weights = sounds != UNLABELLED, jnp.asarray(self._weights, jnp.float32)[sounds]
        scores = part_scores(outputs[PHONE_PARTS], self.outputs.memberships(self.outputs.phones))
        scores += jnp.asarray(self._part_priors)[jnp.asarray(self._languages)[sounds]]
        losses = {
            ALIGNING_STATES: _cross_entropy(outputs[ALIGNING_STATES] + self._pdf_priors, pdfs),
            PHONE_PARTS: weights * _cross_entropy(scores, columns),
            BOUNDARY: sigmoid_binary_cross_entropy(outputs[BOUNDARY][..., 0], nearness / _STEPS),
        }
        if FEATURES in outputs:
            logits = jnp.concat([outputs[FEATURES], outputs[FURTHER_FEATURES]], axis=-1)
            values = jnp.asarray(self._feature_values)[sounds, halves]
            feature_weights = jnp.asarray(self._feature_weights)[sounds, halves]
            by_feature = feature_weights * sigmoid_binary_cross_entropy(logits, values)
            losses[FEATURES] = by_feature.sum(axis=-1)
        return sum(_LOSS_WEIGHTS[head] * (losses[head] * is_labelled).mean() for head in losses)


def _cross_entropy(logits: Tensor, labels: Tensor) -> Tensor:
    right = (logits * jax.nn.one_hot(labels, logits.shape[-1])).sum(axis=-1)
    return (jax.nn.logsumexp(logits, axis=-1) - right) * (labels != UNLABELLED)
