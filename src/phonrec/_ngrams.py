"""Back-off n-grams of numbered symbols: from lists, or by interpolated Kneser-Ney smoothing."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from phonrec._arrays import Array, offsets_of

START, END, FIRST_SYMBOL = 0, 1, 2
_ABSENT = -1


def _discounts(counts: Array) -> Array:
    """Chen and Goodman's, for counts of 0, 1, 2 and more; fixed where the text is too small."""
    n = np.bincount(np.minimum(counts, 5), minlength=6)
    if n[1:5].all():
        k = np.arange(1, 4)
        estimates = k - (k + 1) * n[1] / (n[1] + 2 * n[2]) * n[2:5] / n[1:4]
        if estimates.min() > 0:
            return np.append(0, estimates)
    return np.array([0, 0.5, 1.0, 1.5])


def _longer_ngrams(
    text: Array, place: Array, node: Array, size: int, order: int
) -> Iterator[tuple[Array, Array, Array]]:
    """For each order from 2: the keys of the text's n-grams, their suffixes, and their counts.

    `place` counts from the start of each string. `node` follows the longest n-gram that ends there.
    """
    first_node = size + 1
    for shorter in range(1, order):
        ends = np.flatnonzero(place >= shorter)
        found = np.unique_all(node[ends - 1] * size + text[ends])
        yield found.values, node[ends[found.indices]], found.counts
        node[ends] = first_node + found.inverse_indices
        first_node += len(found.values)


class Ngrams(NamedTuple):
    """A tree whose nodes are n-grams, shortest first. Node 0 is the empty one."""

    size: int  # of the vocabulary, with START and END
    order: int
    keys: Array  # ascending: the parent times `size`, plus the last symbol
    log_probs: Array
    log_backoffs: Array

    @classmethod
    def estimate(cls, sentences: Sequence[Sequence[int]], size: int, order: int) -> "Ngrams":
        """A symbol that the sentences lack gets its share of the unigrams' discounts."""
        text = np.fromiter(chain.from_iterable((START, *own, END) for own in sentences), np.int64)
        lengths = [len(own) + 2 for own in sentences]
        place = np.arange(len(text)) - np.repeat(offsets_of(lengths)[:-1], lengths)
        keys, suffixes = [np.array([_ABSENT]), np.arange(size)], [np.zeros(size, np.int64)]
        counts, node = [np.bincount(text[place > 0], minlength=size)], text + 1
        for own, suffix, count in _longer_ngrams(text, place, node, size, order):
            # Below the top order an n-gram counts its distinct predecessors, if it can have any.
            before = np.bincount(suffix, minlength=sum(map(len, keys)))[-len(keys[-1]) :]
            counts[-1] = np.where(before > 0, before, counts[-1])
            keys.append(own)
            suffixes.append(suffix)
            counts.append(count)
        probs, backoffs, at = np.ones(total := sum(map(len, keys))), np.ones(total), 1
        probs[0] = 1 / (size - 1)
        for own, count, suffix in zip(keys[1:], counts, suffixes, strict=True):
            parent, discount = own // size, _discounts(count)[np.minimum(count, 3)]
            mass = np.bincount(parent, count)[parent]
            backoffs[parent] = np.bincount(parent, discount)[parent] / mass
            probs[at : at + len(own)] = (count - discount) / mass + backoffs[parent] * probs[suffix]
            at += len(own)
        return cls(size, order, np.concatenate(keys), np.log(probs), np.log(backoffs))

    @classmethod
    def from_lists(
        cls, lists: Sequence[tuple[Array, Array, Array]], size: int, never: float
    ) -> tuple["Ngrams", Array]:
        """Each has rows of symbols, with their log-probabilities and back-off weights.

        Any part of a row gets a node too, which backs off. Also returns which nodes were listed.
        """
        order, text = lists[-1][0].shape[1], np.concatenate([rows.ravel() for rows, *_ in lists])
        place = np.concatenate([np.indices(rows.shape, np.int16)[1].ravel() for rows, *_ in lists])
        node = text.astype(np.int64) + 1
        longer = list(_longer_ngrams(text, place, node, size, order))
        keys = np.concatenate([[_ABSENT], np.arange(size), *(own for own, *_ in longer)])
        tree = cls(size, order, keys, np.full(len(keys), never), np.zeros(len(keys)))
        listed = node[np.append(place[1:], 0) == 0]
        tree.log_probs[listed] = np.concatenate([log_probs for _, log_probs, _ in lists])
        tree.log_backoffs[listed] = np.concatenate([backoffs for *_, backoffs in lists])
        tree.log_backoffs[tree.levels()[-1]] = 0
        is_listed = np.bincount(listed, minlength=len(keys)) > 0
        for level, (own, suffix, _) in zip(tree.levels()[1:], longer, strict=True):
            implied = tree.log_backoffs[own // size] + tree.log_probs[suffix]
            np.copyto(tree.log_probs[level], implied, where=~is_listed[level])
        return tree, is_listed

    def levels(self) -> list[slice]:
        """The nodes of each order."""
        levels = [slice(0, 1)]
        for _ in range(self.order):
            start = levels[-1].stop
            levels.append(slice(start, int(self.keys.searchsorted(start * self.size))))
        return levels[1:]

    def parents(self) -> Array:
        """By node: that of all but its last symbol."""
        return np.maximum(self.keys, 0) // self.size

    def suffixes(self) -> Array:
        """By node: that of all but its first symbol."""
        suffixes = np.zeros(len(self.keys), np.int64)
        for level in self.levels()[1:]:
            parents, symbols = np.divmod(self.keys[level], self.size)
            suffixes[level] = self.keys.searchsorted(suffixes[parents] * self.size + symbols)
        return suffixes

    def beginning(self) -> Array:
        """A history has the node of its last 0, 1, 2... symbols, as far as the model has them."""
        return np.array([0, START + 1, *[_ABSENT] * self.order][: self.order])

    def advance(self, histories: Array, symbols: Array) -> tuple[Array, Array]:
        """Each symbol's log-probability after its history, and the history that it makes."""
        log_probs, following = np.zeros(len(symbols)), np.full_like(histories, _ABSENT)
        following[:, 0], is_known = 0, np.ones(len(symbols), bool)
        for length in range(self.order):
            parents = histories[:, length]
            log_probs += np.where(parents >= 0, self.log_backoffs[parents], 0)
            rows = np.flatnonzero(is_known & (parents >= 0))
            wanted = parents[rows] * self.size + symbols[rows]
            nodes = np.minimum(self.keys.searchsorted(wanted), len(self.keys) - 1)
            is_known[rows] = is_found = self.keys[nodes] == wanted
            log_probs[rows[is_found]] = self.log_probs[nodes[is_found]]
            if length + 1 < self.order:
                following[rows[is_found], length + 1] = nodes[is_found]
        return log_probs, following
