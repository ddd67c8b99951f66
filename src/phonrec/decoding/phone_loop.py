"""Finding phones with no text: a search over any sequence of an inventory's phones."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from phonrec._arrays import Array
from phonrec.formats.kaldi.fst import Arc, make_fst
from phonrec.nnet.phone_outputs import PhoneOutputs, part_scores
from phonrec.phonology.ipa import canonical
from phonrec.phonology.phone_parts import BROAD_CLASSES, PARTS, broad_class
from phonrec.search.graph import Graph, make_graph
from phonrec.search.paths import arc_costs, best_path
from phonrec.search.trellis import Beams, Searcher

_BEAMS = Beams(1.0, 40.0, 0.0)


class LoopWeights(NamedTuple):
    acoustic_scale: float = 0.3
    boundary_weight: float = 1.0  # of the log-odds of a boundary, at a phone's first frame
    phone_bonus: float = 2.0
    pause_bonus: float = 0.0  # for each frame
    prior_power: float = 1.0
    least_share: float = 0.002  # that a phone of a given inventory is taken to have
    least_languages: float = 0.15  # the share of them that has a phone of the default inventory


class FoundPhone(NamedTuple):
    symbol: str
    start: float  # this and the next are frames, and need not be whole
    end: float
    confidence: float


class PhoneLoop:
    def __init__(
        self,
        outputs: PhoneOutputs,
        inventory: Sequence[str] | None,
        weights: LoopWeights = LoopWeights(),
    ) -> None:
        self._weights, self._searcher = weights, Searcher()
        usual = dict(zip(outputs.phones, outputs.shares.mean(axis=0), strict=True))
        if inventory is None:
            is_common = (outputs.shares > 0).mean(axis=0) >= weights.least_languages
            inventory = np.array(outputs.phones)[is_common].tolist()
            shares = np.array([usual[phone] for phone in inventory])
        else:
            shares = np.array([usual.get(canonical(p), 0) + weights.least_share for p in inventory])
        self.symbols, self._memberships = list(inventory), outputs.memberships(inventory)
        self._shares = shares**weights.prior_power
        self._graph = self._make_graph(outputs.class_bigram)

    def _make_graph(self, class_bigram: Array) -> Graph:
        size, pause = len(self.symbols), len(BROAD_CLASSES)
        classes = np.array([*map(broad_class, self.symbols), pause])
        shares = np.append(self._shares, 1)
        costs = -np.log(shares / np.bincount(classes, shares)[classes])
        present = np.unique(classes)
        chances = class_bigram / class_bigram[:, present].sum(axis=1, keepdims=True)
        before, after = np.arange(pause + 1), pause + 1 + np.arange(pause + 1)
        start = after[-1] + 1
        arcs: list[Arc] = [
            (after[a], before[b], 0, 0, -np.log(chances[a, b])) for a in present for b in present
        ]
        in_pause, pause_label, first_labels = after[pause], 3 * size + 1, 3 * size + 2
        arcs += [(start, in_pause, 0, 0, 0.0), (in_pause, in_pause, pause_label, 0, 0.0)]
        arcs.append((before[pause], in_pause, first_labels + size, 0, 0.0))
        for phone in range(size):
            states = [start + 1 + 2 * phone, start + 2 + 2 * phone, start + 1 + 2 * size + phone]
            labels = [1 + part * size + phone for part in PARTS]
            cost = costs[phone] - self._weights.phone_bonus
            arcs.append((before[classes[phone]], states[0], first_labels + phone, 0, cost))
            arcs += [(s, s, label, 0, 0.0) for s, label in zip(states, labels, strict=True)]
            arcs += [
                (*ends, n, 0, 0.0) for ends, n in zip(pairwise(states), labels[1:], strict=True)
            ]
            arcs.append((states[-1], after[classes[phone]], 0, 0, 0.0))
        fst = make_fst(arcs, dict.fromkeys(after[present].tolist(), 0.0))._replace(start=int(start))
        return make_graph(fst, np.maximum(fst.ilabel - 1, 0))

    def find(self, outputs: Array, boundary_logits: Array) -> list[FoundPhone]:
        size, weights = len(self.symbols), self._weights
        scores = part_scores(outputs, self._memberships)
        table = weights.acoustic_scale * scores
        table[:, -1] += weights.pause_bonus
        # A frame's start lies between its centre and that of the frame before.
        at_start = (boundary_logits + np.append(boundary_logits[:1], boundary_logits[:-1])) / 2
        firsts = np.column_stack([table[:, :size], table[:, -1]])
        table = np.hstack([table, firsts + weights.boundary_weight * at_start[:, None]])
        result = self._searcher.search(
            self._graph, table - table.max(axis=1, keepdims=True), _BEAMS
        )
        assert result
        columns = (
            result.lattice.labels_of(best_path(result.lattice, arc_costs(result.lattice, 1))) - 1
        )
        starts = np.flatnonzero(columns > 3 * size)
        found = []
        for start, end in pairwise([*starts.tolist(), len(columns)]):
            if (phone := columns[start] - 3 * size - 1) < size:
                parts = np.append(0, columns[start + 1 : end] // size)
                by_part = scores[start:end, :-1].reshape(-1, len(PARTS), size)
                fits = by_part[np.arange(end - start), parts].mean(axis=0)
                confidence = float(softmax(fits + np.log(self._shares))[phone])
                found.append(FoundPhone(self.symbols[phone], start, end, confidence))
        return found
