"""The decoding graph, HCLG."""

import numpy as np

from phonrec._arrays import Array
from phonrec._errors import UserError
from phonrec._kernels import i64, kernel
from phonrec.formats.kaldi.fst import Fst, arc_offsets
from phonrec.search.compose import compose
from phonrec.search.expand import expand
from phonrec.search.hashing import mix, mix_cost
from phonrec.search.hmms import HmmSet

_MAX_COPIED_ARCS = 4
_SOURCE, _TARGET, _ILABEL, _OLABEL, _COST = range(5)


class _Draft:
    """A graph that is changed one column at a time, so that there are never two of it."""

    def __init__(self, fst: Fst) -> None:
        self.start, self.final, self.columns = fst.start, fst.final, list(fst[2:])

    @property
    def fst(self) -> Fst:
        return Fst(self.start, self.final, *self.columns)

    def select(self, arcs: Array) -> None:
        for index in range(len(self.columns)):
            self.columns[index] = self.columns[index][arcs]

    def merge_twins(self) -> None:
        """Nearly as small as OpenFst's minimisation makes it, in a tenth of the time."""
        self.select(_order_by_source(self.fst, arc_offsets(self.fst)))
        twin = _find_twins(self.fst, arc_offsets(self.fst))
        self.start, self.columns[_TARGET] = int(twin[self.start]), twin[self.fst.target]
        self._keep_states(twin == np.arange(len(twin), dtype=np.int32))

    def skip_epsilons(self) -> None:
        """Replace an epsilon arc by the arcs that follow it, where that copies few of them."""
        head, tail = _joined_arcs(self.fst, arc_offsets(self.fst))
        columns = self.columns
        columns[_SOURCE] = columns[_SOURCE][head]
        for index in (_TARGET, _ILABEL):
            columns[index] = columns[index][tail]
        is_joined = head != tail
        head = head[is_joined]
        for index in (_OLABEL, _COST):  # only one of the two arcs has a word
            before, columns[index] = columns[index][head], columns[index][tail]
            columns[index][is_joined] += before
        del head, tail, is_joined, before
        is_entered = np.zeros(len(self.final), bool)
        is_entered[self.fst.target] = is_entered[self.start] = True
        self._keep_states(is_entered)

    def _keep_states(self, is_kept: Array) -> None:
        self.select(is_kept[self.fst.source])
        number = np.cumsum(is_kept, dtype=np.int32) - 1
        self.start, self.final = int(number[self.start]), self.final[is_kept]
        for index in (_SOURCE, _TARGET):
            self.columns[index] = number[self.columns[index]]


@kernel
def _order_by_source(fst: Fst, first: Array) -> Array:
    order = np.empty(len(fst.source), np.int32)
    for arc, source in enumerate(fst.source):
        order[first[source]] = arc
        first[source] += 1
    return order


@kernel
def _find_twins(fst: Fst, first: Array) -> Array:
    """For each state, one with the same arcs to the same states, or itself."""
    size = len(fst.final)
    twin, digests = np.arange(size, dtype=np.int32), np.empty(size, np.int64)
    table = np.empty(1 << int(np.log2(size) + 1.5), np.int32)
    merged = size
    while merged > size // 500:
        merged, table[:] = 0, -1
        # States are numbered as they were reached, so going backwards merges a chain at once.
        for state in range(size - 1, -1, -1):
            if twin[state] != state:
                continue
            digest = mix_cost(0, min(fst.final[state], 1e9))
            for arc in range(first[state], first[state + 1]):
                target = i64(fst.target[arc])
                while twin[target] != target:
                    target = twin[target]
                labels = mix(mix(-1 if target == state else target, 0), fst.ilabel[arc])
                digest += mix_cost(mix(labels, fst.olabel[arc]), fst.cost[arc])
            digests[state], slot = digest, digest & len(table) - 1
            while table[slot] >= 0 and digests[table[slot]] != digest:
                slot = slot + 1 & len(table) - 1
            if table[slot] < 0:
                table[slot] = state
            else:
                twin[state] = table[slot]
                merged += 1
    for state in range(size - 1, -1, -1):
        twin[state] = twin[twin[state]]
    return twin


@kernel
def _joined_arcs(fst: Fst, first: Array) -> tuple[Array, Array]:
    """For each new arc: the epsilon arc that it skips, or else itself; and the arc after that."""
    fan_in, has_word = np.zeros(len(fst.final), np.uint8), np.zeros(len(fst.final), np.bool_)
    is_cheap = np.isinf(fst.final)
    for arc in range(len(fst.source)):
        fan_in[fst.target[arc]] = min(fan_in[fst.target[arc]] + 1, 2)
        has_word[fst.source[arc]] |= fst.olabel[arc] > 0
        is_cheap[fst.source[arc]] &= fst.source[arc] != fst.target[arc]
    head = tail = np.empty(0, np.int32)
    for is_counting in (True, False):
        size = 0
        for arc, target in enumerate(fst.target):
            start, end = i64(arc), arc + 1
            if (
                fst.ilabel[arc] == 0
                and is_cheap[target]
                and (first[target + 1] - first[target] <= _MAX_COPIED_ARCS or fan_in[target] == 1)
                and not (fst.olabel[arc] and has_word[target])
            ):
                start, end = first[target], first[target + 1]
            for following in range(start, end):
                if not is_counting:
                    head[size], tail[size] = arc, following
                size += 1
        if is_counting:
            head, tail = np.empty(size, np.int32), np.empty(size, np.int32)
    return head, tail


def phone_graph(lexicon: Fst, grammar: Fst) -> Fst:
    """LG: determinised, with its disambiguation symbols."""
    is_empty = min(lexicon.start, grammar.start) < 0
    if is_empty or np.isinf((draft := _Draft(compose(lexicon, grammar))).final).all():
        raise UserError("G.fst accepts no sentence of the lexicon's words; check the LM")
    draft.merge_twins()
    return draft.fst


def state_graph(phones: Fst, hmms: HmmSet, label_costs: Array) -> Fst:
    """Expand LG to HMM states."""
    draft = _Draft(expand(phones, arc_offsets(phones), hmms, label_costs))
    draft.merge_twins()
    for _ in range(2):
        draft.skip_epsilons()
    return draft.fst
