"""Tying triphone states with a decision tree (Young, Odell and Woodland, 1994)."""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phonrec._arrays import Array
from phonrec._kernels import vector_kernel
from phonrec.formats.kaldi.lang import Lang
from phonrec.gmm.clustering import agglomerate, log_likelihood, phone_clusters
from phonrec.gmm.mixtures import Moments
from phonrec.gmm.workspace import Shard
from phonrec.search.hmms import HmmSet
from phonrec.search.tree import CENTRE, LEAF, LEFT, PDF_CLASS, RIGHT, Tree

_MIN_GAIN = 1.0
_SHIFTS = np.array([48, 32, 16, 0])


def _union(first: Array, second: Array) -> Array:
    """NumPy's own goes through a hash table, which takes far longer."""
    keys = np.sort(np.concatenate([first, second]))
    return keys[np.diff(keys, prepend=-1) != 0]


class ContextMoments(NamedTuple):
    keys: Array  # the tree's four keys, packed; ascending
    table: Array

    @property
    def contexts(self) -> Array:
        return self.keys[:, None] >> _SHIFTS & 0xFFFF

    @staticmethod
    def pack(contexts: Array) -> Array:
        return (contexts << _SHIFTS).sum(axis=1)

    def merged(self, other: "ContextMoments") -> "ContextMoments":
        keys = _union(self.keys, other.keys)
        table = np.zeros((len(keys), self.table.shape[1]))
        table[np.searchsorted(keys, self.keys)] = self.table
        table[np.searchsorted(keys, other.keys)] += other.table
        return ContextMoments(keys, table)


def accumulate_contexts(shard: Shard, hmms: HmmSet, silence: list[int], dim: int) -> ContextMoments:
    """Moments of each state of each triphone. Silence is taken to have no context."""
    keys = np.empty(0, np.int64)
    for block in shard.blocks:
        aligned = [hmms.contexts(labels) for labels in block.by_utterance("labels") if labels.any()]
        contexts = np.concatenate([np.empty((0, 4), np.int64), *aligned])
        silent = np.isin(contexts[:, CENTRE], silence)
        contexts[silent, LEFT] = contexts[silent, RIGHT] = 0
        packed = ContextMoments.pack(contexts)
        block.save("contexts", packed)
        keys = _union(keys, packed)
    moments = Moments.zeros(len(keys), dim)
    for block in shard.blocks:
        rows, bins = np.flatnonzero(block.load("labels")), keys.searchsorted(block.load("contexts"))
        moments.add(block.load("frames"), rows, bins, np.ones(len(rows), np.float32))
    return ContextMoments(keys, moments.table)


@vector_kernel
def _sum_by(table: Array, rows: Array, values: Array, num_values: int) -> Array:
    sums = np.zeros((num_values, table.shape[1]))
    for row in rows:
        total, part = sums[values[row]], table[row]
        for i in range(len(part)):
            total[i] += part[i]
    return sums


@vector_kernel
def _best_question(
    sums: Array, questions: Array, floor: Array, min_count: float
) -> tuple[float, int]:
    """Its gain and its index. `sums` are by value, and a question is a set of values."""
    seen = np.flatnonzero(sums[:, -1])
    sides = np.zeros((2, sums.shape[1]))
    total = _sum_by(sums, seen, np.zeros(len(sums), np.int64), 1)[0]
    best, whole = (0.0, 0), log_likelihood(total, floor)
    for index in range(len(questions)):
        count = 0.0
        for value in seen:
            count += sums[value, -1] * questions[index, value]
        if min(count, total[-1] - count) < min_count:
            continue
        sides[0] = 0
        for value in seen:
            if questions[index, value]:
                for i in range(len(total)):
                    sides[0, i] += sums[value, i]
        for i in range(len(total)):
            sides[1, i] = total[i] - sides[0, i]
        gain = log_likelihood(sides[0], floor) + log_likelihood(sides[1], floor) - whole
        if gain > best[0]:
            best = (gain, index)
    return best


class _Nodes:
    """A tree under construction."""

    def __init__(self, num_phones: int, width: int) -> None:
        self.root, self.width = np.zeros(num_phones, np.int32), width
        self.rows: list[tuple[int, Array, int, int]] = []

    def add_leaf(self) -> int:
        self.rows.append((LEAF, np.zeros(self.width, bool), 0, 0))
        return len(self.rows) - 1

    def split(self, node: int, key: int, members: Array) -> tuple[int, int]:
        children = self.add_leaf(), self.add_leaf()
        self.rows[node] = (key, members, *children)
        return children

    def add_root(self, phones: Sequence[int], num_classes: int) -> list[int]:
        """Returns its leaves: one for each pdf class."""
        leaves = [self.add_leaf()]
        self.root[list(phones)] = leaves[0]
        for pdf_class in range(num_classes - 1):
            leaves[-1:] = self.split(leaves[-1], PDF_CLASS, np.arange(self.width) == pdf_class)
        return leaves

    def finish(self, groups: Sequence[Sequence[int]]) -> Tree:
        """Each group of leaves becomes one pdf."""
        key, members, yes, no = (np.array(column) for column in zip(*self.rows, strict=True))
        for pdf, leaves in enumerate(groups):
            yes[list(leaves)] = pdf
        return Tree(
            self.root, key.astype(np.int32), members, yes.astype(np.int32), no.astype(np.int32)
        )


def _num_classes(lang: Lang, phones: Sequence[int]) -> int:
    return 1 + max(state.pdf_class for phone in phones for state in lang.topology[phone])


def _empty_nodes(lang: Lang) -> _Nodes:
    return _Nodes(len(lang.phones), max(len(lang.phones), _num_classes(lang, list(lang.topology))))


def monophone_tree(lang: Lang) -> Tree:
    nodes = _empty_nodes(lang)
    roots = (nodes.add_root(s, _num_classes(lang, s)) for s in lang.phone_groups("sets"))
    return nodes.finish([[leaf] for leaves in roots for leaf in leaves])


class _Splitter:
    """Finds the best question for a set of seen contexts."""

    def __init__(self, stats: ContextMoments, lang: Lang, floor: Array, min_count: float) -> None:
        self.table, self._floor, self._min_count = stats.table, floor, min_count
        self.values = np.ascontiguousarray(stats.contexts.T)
        self._width = _empty_nodes(lang).width
        # A neighbour is heard through its nearest state, so phones are clustered on each state.
        sets, questions = lang.phone_groups("sets"), lang.phone_groups("extra_questions")
        for pdf_class in range(min(3, _num_classes(lang, list(lang.topology)))):
            rows = np.flatnonzero(self.values[PDF_CLASS] == pdf_class)
            by_phone = _sum_by(self.table, rows, self.values[CENTRE], self._width)
            questions += phone_clusters(sets, by_phone, floor)
        phones = np.array([np.isin(np.arange(self._width), question) for question in questions])
        phones[:, 0] = phones[:, lang.optional_silence]  # an utterance's edge is like silence
        classes = np.tri(_num_classes(lang, list(lang.topology)), self._width, dtype=bool)
        self._questions = [np.unique(phones, axis=0)] * 3 + [classes]

    def best(self, rows: Array) -> tuple[float, int, Array]:
        """The gain in likelihood, the key asked about and the set."""
        best = (_MIN_GAIN, LEAF, np.empty(0))
        for key, questions in enumerate(self._questions):
            sums = _sum_by(self.table, rows, self.values[key], self._width)
            gain, index = _best_question(sums, questions, self._floor, self._min_count)
            if gain > best[0]:
                best = (gain, key, questions[index])
        return best


def build_tree(
    stats: ContextMoments, lang: Lang, max_leaves: int, floor: Array, min_count: float
) -> Tree:
    """Split greedily up to `max_leaves`, then tie leaves that differ less than the last split."""
    splitter, nodes = _Splitter(stats, lang, floor, min_count), _empty_nodes(lang)
    leaves: list[dict[int, Array]] = []  # by root: the contexts at each leaf
    queue: list[tuple[float, int, int, int, Array]] = []

    def offer(root: int, leaf: int, rows: Array, splittable: bool = True) -> None:
        leaves[root][leaf] = rows
        gain, key, members = splitter.best(rows) if splittable else (0, LEAF, rows)
        if key != LEAF:
            heapq.heappush(queue, (-gain, leaf, root, key, members))

    roots = lang.roots
    for root, (shared, splittable, phones) in enumerate(roots):
        leaves.append({})
        own = np.isin(splitter.values[CENTRE], phones)
        for index, leaf in enumerate(
            nodes.add_root(phones, 1 if shared else _num_classes(lang, phones))
        ):
            rows = np.flatnonzero(own & (shared | (splitter.values[PDF_CLASS] == index)))
            offer(root, leaf, rows, splittable)
    threshold = np.inf
    for _ in range(max_leaves - sum(map(len, leaves))):
        if not queue:
            threshold = _MIN_GAIN
            break
        loss, leaf, root, key, members = heapq.heappop(queue)
        rows, threshold = leaves[root].pop(leaf), min(threshold, -loss)
        inside = members[splitter.values[key, rows]]
        yes, no = nodes.split(leaf, key, members)
        offer(root, yes, rows[inside])
        offer(root, no, rows[~inside])
    groups = []
    for (shared, _, _), rows_at in zip(roots, leaves, strict=True):
        tied = [[leaf] for leaf in rows_at]
        moments = np.array([stats.table[rows].sum(axis=0) for rows in rows_at.values()])
        for loss, kept, gone in agglomerate(moments, floor) if shared else ():
            if loss >= 0.999 * threshold:  # short of undoing the last split itself
                break
            tied[kept], tied[gone] = tied[kept] + tied[gone], []
        groups += [group for group in tied if group]
    return nodes.finish(groups)
