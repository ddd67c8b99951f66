"""Lattices, and Kaldi's binary archives of compact lattices."""

import gzip
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phonrec._arrays import Array, offsets_of, ranges
from phonrec._errors import UserError
from phonrec._kernels import i64, kernel
from phonrec.formats.files import atomic
from phonrec.formats.fst import pack_header, unpack_header
from phonrec.formats.text import read_bytes

_ARC_TYPE = "compactlattice44"
_INFINITY_BITS = 0x7F800000


class Lattice(NamedTuple):
    """An acyclic graph from node 0 to the last node, which only wordless arcs enter.

    Arcs lead to higher nodes, and every arc into a node comes before any arc out of it.
    """

    num_nodes: int
    source: Array
    target: Array
    word: Array
    graph_cost: Array  # language model, lexicon and transitions
    acoustic_cost: Array  # unscaled
    label_offsets: Array  # arc i consumes the frames labels[offsets[i]:offsets[i + 1]]
    labels: Array

    def labels_of(self, arcs: Array) -> Array:
        starts = self.label_offsets[arcs]
        return self.labels[ranges(starts, self.label_offsets[arcs + 1] - starts)]

    def words_of(self, arcs: Array) -> Array:
        words = self.word[arcs]
        return words[words > 0]

    def reordered(self, arcs: Array) -> "Lattice":
        return Lattice(
            self.num_nodes,
            self.source[arcs],
            self.target[arcs],
            self.word[arcs],
            self.graph_cost[arcs],
            self.acoustic_cost[arcs],
            offsets_of(np.diff(self.label_offsets)[arcs]),
            self.labels_of(arcs),
        )


@kernel
def _pack(lattice: Lattice, first: Array) -> Array:
    """Kaldi's states as 32-bit words. An arc into the last node becomes a final weight."""
    end = lattice.num_nodes - 1
    graph, acoustic = lattice.graph_cost.view(np.int32), lattice.acoustic_cost.view(np.int32)
    offsets = lattice.label_offsets
    words = np.zeros(5 * end + 6 * len(graph) + len(lattice.labels), np.int32)
    at = 0
    for node in range(end):
        count_at = -1
        for arc in range(first[node], first[node + 1]):
            final = lattice.target[arc] == end
            if not final:
                if count_at < 0:
                    words[at] = words[at + 1] = _INFINITY_BITS
                    count_at = at + 3
                    at += 5
                words[count_at] += 1
                words[at] = words[at + 1] = lattice.word[arc]
                at += 2
            words[at], words[at + 1] = graph[arc], acoustic[arc]
            words[at + 2] = offsets[arc + 1] - offsets[arc]
            at += 3
            for index in range(offsets[arc], offsets[arc + 1]):
                words[at] = lattice.labels[index]
                at += 1
            if final:
                count_at = at
                at += 2
            else:
                words[at] = lattice.target[arc]
                at += 1
    return words[:at]


def write_lattices(path: Path, lattices: Iterable[tuple[str, Lattice]]) -> None:
    """Write word lattices: each node has an arc out, and at most one to the last node."""
    with atomic(path) as partial, gzip.open(partial, "wb", compresslevel=1) as stream:
        for key, lattice in lattices:
            end = lattice.num_nodes - 1
            lattice = lattice.reordered(np.lexsort((lattice.target != end, lattice.source)))
            words = _pack(lattice, offsets_of(np.bincount(lattice.source, minlength=end)))
            stream.write(f"{key} ".encode() + pack_header(_ARC_TYPE, 0, end) + words.tobytes())


@kernel
def _after_weight(words: Array, at: int) -> int:
    if at + 3 > len(words) or words[at + 2] < 0 or at + 4 + words[at + 2] > len(words):
        raise ValueError("cut short")
    return at + 3 + words[at + 2]


@kernel
def _find_arcs(words: Array, num_states: int) -> tuple[Array, int]:
    """Rows of source, target, word and the weight's position; and the words consumed."""
    found = [0][:0]
    at = 0
    for state in range(num_states):
        weight, at = at, _after_weight(words, at)
        if words[weight] != _INFINITY_BITS:
            for value in (state, num_states, 0, weight):
                found.append(value)
        count = words[at]
        at += 2
        for _ in range(count):
            weight, at = at + 2, _after_weight(words, at + 2)
            if not 0 <= words[at] < num_states:
                raise ValueError("an arc leads nowhere")
            for value in (state, i64(words[at]), i64(words[weight - 1]), weight):
                found.append(value)
            at += 1
    return np.array(found).reshape(-1, 4), at


@kernel
def _topological_ranks(source: Array, target: Array, num_nodes: int, start: int) -> Array:
    """Arcs are sorted by source."""
    waiting, rank = np.zeros(num_nodes, np.int32), np.empty(num_nodes, np.int32)
    for node in target:
        waiting[node] += 1
    ready, done = [start][: int(waiting[start] == 0)], 0
    while ready:
        node = ready.pop()
        rank[node], done = done, done + 1
        for arc in range(np.searchsorted(source, node), np.searchsorted(source, node + 1)):
            waiting[target[arc]] -= 1
            if not waiting[target[arc]]:
                ready.append(i64(target[arc]))
    if done < num_nodes or rank[-1] != num_nodes - 1:
        raise ValueError("a cycle, or a node on no path")
    return rank


def read_lattices(path: Path) -> Iterator[tuple[str, Lattice]]:
    content, offset = read_bytes(path), 0
    while offset < len(content):
        try:
            key_end = content.index(b" ", offset)
            key = content[offset:key_end].decode()
            start, num_states, offset = unpack_header(content, key_end + 1, _ARC_TYPE)
            words = np.frombuffer(content, "<i4", (len(content) - offset) // 4, offset)
            arcs, used = _find_arcs(words, num_states)
            if start < 0 or used > len(words):
                raise ValueError("empty, or cut short")
            source, target, word = (arcs[:, index].astype(np.int32) for index in range(3))
            rank = _topological_ranks(source, target, num_states + 1, start)
        except ValueError:
            raise UserError(
                f"{path}: no whole binary compact lattice at byte {offset}; decode again"
            ) from None
        offset += 4 * used
        order = np.argsort(rank[source], kind="stable")
        source, target, word = rank[source[order]], rank[target[order]], word[order]
        weight = arcs[order, 3]
        graph, acoustic = words[weight].view(np.float32), words[weight + 1].view(np.float32)
        lengths = words[weight + 2]
        strings = offsets_of(lengths), words[ranges(weight + 3, lengths)]
        yield key, Lattice(num_states + 1, source, target, word, graph, acoustic, *strings)
