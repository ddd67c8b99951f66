"""What a hybrid model learns from an alignment: biphones at every frame, and their tied states."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from phonrec._arrays import UNLABELLED, Array, offsets_of
from phonrec.formats.kaldi.lang import Lang
from phonrec.formats.kaldi.topology import Topology
from phonrec.gmm.mixtures import Moments
from phonrec.gmm.tree_building import ContextMoments, build_tree
from phonrec.nnet.hybrid import one_frame_topology
from phonrec.nnet.mmi import Denominator
from phonrec.nnet.networks import STRIDE
from phonrec.search.hmms import HmmSet
from phonrec.search.tree import find_pdfs

_MIN_LEAF_FRAMES = 100
_VARIANCE_FLOOR = 0.01  # adapted features have variances near 1
PhoneSpans = tuple[Array, Array]  # an utterance's phones, and the frames that each one lasts


class _OneFrameLang(Lang):
    @cached_property
    def topology(self) -> Topology:
        return one_frame_topology(len(self.phones))


def at_least(least: int, lengths: Array) -> Array:
    """With the same sum. A phone too short for every third frame to meet borrows from others."""
    spare = offsets_of(lengths - least)
    return least + np.diff(np.minimum(np.maximum.accumulate(spare), spare[-1]))


def _keys_of(phones: Array) -> Array:
    """Each phone with the one before, as one number."""
    return np.append(0, phones[:-1]).astype(np.int64) << 16 | phones


class Biphones:
    def __init__(self, phone_strings: Iterable[Array], lang: Lang) -> None:
        self._lang, keys = _OneFrameLang(lang.path), list(map(_keys_of, phone_strings))
        self._keys = np.unique(np.concatenate(keys))
        self._strings = [self._keys.searchsorted(own).astype(np.int32) for own in keys]

    def by_frame(self, spans: PhoneSpans) -> Array:
        """Two columns: the biphone, and its place in the utterance.

        A biphone that training lacks, as in another set, has no label.
        """
        keys, lengths = _keys_of(spans[0]), spans[1]
        if lengths.sum() < STRIDE * len(lengths):
            return np.full((lengths.sum(), 2), UNLABELLED, np.int32)
        columns = np.column_stack([self._keys.searchsorted(keys), np.arange(len(keys))])
        columns[~np.isin(keys, self._keys)] = UNLABELLED
        return np.repeat(columns.astype(np.int32), at_least(STRIDE, lengths), axis=0)

    @property
    def _contexts(self) -> Array:
        """The tree's keys for each biphone's two states. Silence is taken to have no context."""
        left, phone = np.repeat(np.divmod(self._keys, 1 << 16), 2, axis=1)
        left[np.isin(phone, self._lang.silence)] = 0
        return np.column_stack([left, phone, np.zeros_like(left), np.arange(len(left)) % 2])

    def tie_states(
        self, utterances: Iterable[tuple[Array, PhoneSpans]], dim: int, max_leaves: int
    ) -> HmmSet:
        keys, bins = np.unique(ContextMoments.pack(self._contexts), return_inverse=True)
        moments = Moments.zeros(len(keys), dim)
        for frames, (phones, lengths) in utterances:
            spoken, rows = _keys_of(phones), np.arange(len(frames))
            is_later = rows - np.repeat(offsets_of(lengths)[:-1], lengths) >= STRIDE
            states = 2 * np.repeat(self._keys.searchsorted(spoken), lengths) + is_later
            moments.add(frames, rows, bins[states], np.ones(len(rows), np.float32))
        stats = ContextMoments(keys[moments.counts > 0], moments.table[moments.counts > 0])
        floor = np.full(dim, _VARIANCE_FLOOR)
        tree = build_tree(stats, self._lang, max_leaves, floor, _MIN_LEAF_FRAMES)
        return HmmSet.build(self._lang.topology, tree)

    def denominator(self, hmms: HmmSet) -> Denominator:
        pdfs = find_pdfs(hmms.tree, self._contexts).reshape(-1, 2)
        return Denominator.estimate(self._strings, pdfs)
