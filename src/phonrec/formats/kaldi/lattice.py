"""Lattices, and Kaldi's archives of compact lattices, in binary and as text."""

import logging
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phonrec._arrays import Array, offsets_of, ranges
from phonrec._errors import UserError
from phonrec._kernels import i64, kernel
from phonrec.formats.kaldi.ark import next_key
from phonrec.formats.kaldi.fst import Header, is_fst, read_header
from phonrec.formats.kaldi.places import content_of, output_to
from phonrec.formats.kaldi.stream import reading

log = logging.getLogger(__name__)

_ARC_TYPE = "compactlattice44"
_NOT_COMPACT = "holds lattices of states, not compact ones; run Kaldi's lattice-determinize-pruned"
_BLANK_LINE = re.compile(rb"\n[ \t\r]*\n")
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


def _as_text(lattice: Lattice) -> bytes:
    end, lines = lattice.num_nodes - 1, []
    strings = np.split(lattice.labels, lattice.label_offsets[1:-1])
    for source, target, word, graph, acoustic, labels in zip(*lattice[1:6], strings, strict=True):
        arc = "" if target == end else f"{target}\t{word}\t"
        lines.append(f"{source}\t{arc}{graph!s},{acoustic!s},{'_'.join(map(str, labels))}\n")
    return f"\n{''.join(lines)}\n".encode()


def write_lattices(
    path: str | Path, lattices: Iterable[tuple[str, Lattice]], binary: bool = True
) -> None:
    """Write word lattices: each node has an arc out, and at most one to the last node."""
    with output_to(path) as stream:
        for key, lattice in lattices:
            end = lattice.num_nodes - 1
            lattice = lattice.reordered(np.lexsort((lattice.target != end, lattice.source)))
            if binary:
                words = _pack(lattice, offsets_of(np.bincount(lattice.source, minlength=end)))
                body = Header("vector", _ARC_TYPE, 0, end).pack() + words.tobytes()
            else:
                body = _as_text(lattice)
            stream.write(f"{key} ".encode() + body)


@kernel
def _after_weight(words: Array, at: int) -> int:
    if at + 3 > len(words) or words[at + 2] < 0 or at + 4 + words[at + 2] > len(words):
        raise ValueError("it is cut short")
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


def _from_binary(content: bytes, at: int, where: str) -> tuple[Lattice, int, int]:
    """A lattice in the file's order; its start, which is -1 if it is empty; and where it ends."""
    header, at = read_header(content, at)
    if header.arc_type.startswith("lattice"):
        raise UserError(f"{where} {_NOT_COMPACT}")
    if header[:2] != ("vector", _ARC_TYPE):
        raise ValueError(f"it is an FST of {header.arc_type} arcs")
    words = np.frombuffer(content, "<i4", (len(content) - at) // 4, at)
    arcs, used = _find_arcs(words, header.num_states)
    if used > len(words):
        raise ValueError("it is cut short")
    source, target, word = (arcs[:, index].astype(np.int32) for index in range(3))
    weight = arcs[:, 3]
    graph, acoustic = words[weight].view(np.float32), words[weight + 1].view(np.float32)
    strings = offsets_of(words[weight + 2]), words[ranges(weight + 3, words[weight + 2])]
    lattice = Lattice(header.num_states + 1, source, target, word, graph, acoustic, *strings)
    return lattice, header.start, at + 4 * used


def _from_text(content: bytes, at: int, where: str) -> tuple[Lattice, int, int]:
    """A line is an arc or a final state. A weight of nothing is left out."""
    if content[at : at + 1] not in b"\r\n":
        raise ValueError("it holds something else")
    if not (blank := _BLANK_LINE.search(content, at)):
        raise ValueError("it is cut short")
    arcs, costs, strings = [], [], []
    for fields in filter(None, map(bytes.split, content[at : blank.start()].splitlines())):
        weight = fields.pop() if b"," in fields[-1] else b"0,0,"
        if len(fields) == 4 or weight.count(b",") == 1:
            raise UserError(f"{where} {_NOT_COMPACT}")
        if len(fields) not in (1, 3) or not all(map(bytes.isdigit, fields)):
            raise ValueError("a line is neither an arc nor a final state")
        graph, acoustic, labels = weight.split(b",")
        arcs.append([*map(int, fields), -1, 0][:3])
        costs.append((float(graph), float(acoustic)))
        strings.append(np.array(labels.split(b"_") if labels else [], np.int32))
    source, target, word = np.array(arcs, np.int32).reshape(-1, 3).T
    states = np.union1d(source, target[target >= 0])
    source = states.searchsorted(source).astype(np.int32)
    target = np.where(target < 0, len(states), states.searchsorted(target)).astype(np.int32)
    weights = np.array(costs, np.float32).reshape(-1, 2).T
    joined = offsets_of(list(map(len, strings))), np.concatenate([word[:0], *strings])
    lattice = Lattice(len(states) + 1, source, target, word, weights[0], weights[1], *joined)
    start = int(source[0]) if arcs else -1
    return lattice.reordered(np.argsort(source, kind="stable")), start, blank.end()


def _in_order(lattice: Lattice, start: int) -> Lattice:
    rank = _topological_ranks(lattice.source, lattice.target, lattice.num_nodes, start)
    lattice = lattice._replace(source=rank[lattice.source], target=rank[lattice.target])
    return lattice.reordered(np.argsort(lattice.source, kind="stable"))


def read_lattices(path: str | Path) -> Iterator[tuple[str, Lattice]]:
    with content_of(path) as mapped:
        content, at = mapped[:], 0
    while True:
        with reading(f"{path}, byte {at}", "compact lattice"):
            if (found := next_key(content, at)) is None:
                return
            key, at = found
            parse = _from_binary if is_fst(content, at) else _from_text
            lattice, start, at = parse(content, at, str(path))
            ordered = _in_order(lattice, start) if start >= 0 else None
        if ordered:
            yield key, ordered
        else:
            log.warning("%s: the lattice of %s is empty", path, key)
