"""A lattice with one grammar's costs in place of another's."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from phonrec._errors import UserError
from phonrec.formats.kaldi.fst import Fst
from phonrec.formats.kaldi.lattice import Lattice

_END = -1  # as a word: that of the sentence
_REMEMBERED = 1 << 18
# The states that a word string may have led to, each with its cost over the best one's.
_Ways = tuple[tuple[int, float], ...]


class Grammar:
    """An acceptor of words, whose arcs without an output are those that back off."""

    def __init__(self, fst: Fst) -> None:
        keys = fst.source.astype(np.int64) << 32 | fst.olabel
        order = np.argsort(keys, kind="stable")
        self._keys, self._target, self._cost = keys[order], fst.target[order], fst.cost[order]
        if (self._keys[1:] == self._keys[:-1]).any():
            raise UserError("a G.fst has two arcs for one word, so it is no n-gram; use another")
        self.start, self._final = fst.start, fst.final
        self.exactly = lru_cache(_REMEMBERED)(self._exactly)
        self.as_decoded = lru_cache(_REMEMBERED)(self._as_decoded)

    def _arc(self, state: int, word: int) -> tuple[int, float] | None:
        if word == _END:
            return (0, cost) if (cost := self._final.item(state)) < math.inf else None
        at = self._keys.searchsorted(key := state << 32 | word)
        if at == len(self._keys) or self._keys.item(at) != key:
            return None
        return self._target.item(at), self._cost.item(at)

    def _arcs(self, state: int, word: int) -> Iterator[tuple[int, float]]:
        """The word's from this state, and from each that it backs off to."""
        paid = 0.0
        for _ in range(len(self._final)):
            if arc := self._arc(state, word):
                yield arc[0], paid + arc[1]
            if not (back := self._arc(state, 0)):
                return
            state, paid = back[0], paid + back[1]

    def _exactly(self, state: int, word: int) -> tuple[int, float] | None:
        """As the n-gram model means it: it backs off only where it lacks the word."""
        return next(self._arcs(state, word), None)

    def _as_decoded(self, ways: _Ways, word: int) -> tuple[_Ways, float]:
        """As a decoding graph has it, which backs off wherever that is cheaper in the end."""
        reached: dict[int, float] = {}
        for state, excess in ways:
            for target, cost in self._arcs(state, word):
                reached[target] = min(excess + cost, reached.get(target, math.inf))
        if not reached:
            raise UserError("the old grammar cannot have made these lattices; give their own")
        best = min(reached.values())
        return tuple(sorted((to, round(cost - best, 4)) for to, cost in reached.items())), best


def rescored(lattice: Lattice, old: Grammar, new: Grammar) -> Lattice | None:
    """A node is split by the histories that reach it. None if `new` accepts no path."""
    end, by_source = lattice.num_nodes - 1, np.argsort(lattice.source, kind="stable").tolist()
    sources, targets, words = (column.tolist() for column in lattice[1:4])
    copies: list[dict[tuple[_Ways, int], int]] = [{} for _ in range(lattice.num_nodes)]
    copies[0][((old.start, 0.0),), new.start] = 0
    rows, changes = [], []
    for arc in by_source:
        word, reached = _END if targets[arc] == end else words[arc], copies[targets[arc]]
        for (ways, state), copy in copies[sources[arc]].items():
            change = 0.0
            if word:
                if not (step := new.exactly(state, word)):
                    continue
                (ways, before), (state, after) = old.as_decoded(ways, word), step
                change = after - before
            rows.append((arc, copy, reached.setdefault((ways, state), len(reached))))
            changes.append(change)
    if not copies[end]:
        return None
    first = np.cumsum([0, *map(len, copies)])
    arcs, from_copy, to_copy = np.array(rows).T
    split = lattice.reordered(arcs)
    split = split._replace(
        num_nodes=int(first[-1]),
        source=first[split.source] + from_copy,
        target=first[split.target] + to_copy,
        graph_cost=(split.graph_cost + changes).astype(np.float32),
    )
    return _without_dead_ends(split.reordered(np.argsort(split.source, kind="stable")))


def _without_dead_ends(lattice: Lattice) -> Lattice:
    is_live = [False] * (lattice.num_nodes - 1) + [True]
    for source, target in zip(
        lattice.source[::-1].tolist(), lattice.target[::-1].tolist(), strict=True
    ):
        is_live[source] |= is_live[target]
    number = np.cumsum(is_live, dtype=np.int32) - 1
    kept = lattice.reordered(np.flatnonzero(np.take(is_live, lattice.target)))
    ends = {"source": number[kept.source], "target": number[kept.target]}
    return kept._replace(num_nodes=int(number[-1]) + 1, **ends)
