"""Our lattices with each word on a link of its own span, as SLF has them.

A compact lattice's arc may carry a word before or after its frames, so the phones are matched
to the words' pronunciations. Only the scores of whole paths keep their meaning.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from phonrec.formats.htk.slf import Link
from phonrec.formats.kaldi.lattice import Lattice
from phonrec.search.hmms import HmmSet
from phonrec.search.paths import costs_to_end

Pronunciations = Mapping[int, Sequence[tuple[int, ...]]]


class _Place(NamedTuple):
    """The start of a word, and how far the lattice has been read beyond it."""

    starts: tuple[int, ...]  # the frame at which each of `phones` begins
    phones: tuple[int, ...]
    words: tuple[int, ...]
    node: int
    frame: int
    phone_is_over: bool  # but for self-loops


class _Aligner:
    def __init__(self, lattice: Lattice, hmms: HmmSet, pronunciations: Pronunciations) -> None:
        self._pronunciations, self._last = pronunciations, lattice.num_nodes - 1
        labels, offsets = lattice.labels, lattice.label_offsets
        visits = np.flatnonzero(~hmms.is_loop[labels])
        phones = hmms.labels.phone[labels[visits]]
        exits = hmms.labels.target[labels[visits]] == hmms.shapes.num_states[phones]
        events = list(zip(visits.tolist(), phones.tolist(), exits.tolist(), strict=True))
        bounds, self._offsets = np.searchsorted(visits, offsets).tolist(), offsets.tolist()
        self._arcs: list[list[tuple]] = [[] for _ in range(lattice.num_nodes)]
        for arc, (source, *rest) in enumerate(
            zip(*(c.tolist() for c in lattice[1:6]), strict=True)
        ):
            self._arcs[source].append((arc, events[bounds[arc] : bounds[arc + 1]], *rest))

    def _read_on(self, place: _Place) -> Iterator[tuple[_Place, float, float]]:
        for arc, events, target, word, graph, acoustic in self._arcs[place.node]:
            starts, phones, words, _, frame, over = place
            frame -= self._offsets[arc]
            for index, phone, exits in events:
                if over:
                    starts, phones = (*starts, frame + index), (*phones, phone)
                over = exits
            words, frame = (*words, word) if word else words, frame + self._offsets[arc + 1]
            yield _Place(starts, phones, words, target, frame, over), graph, acoustic

    def next_words(self, start: _Place) -> Iterator[tuple[int, _Place, float, float]]:
        """Each word or pause that can come next, the place after it, and its costs."""
        pending = [(start, 0.0, 0.0)]
        while pending:
            place, graph, acoustic = pending.pop()
            starts, phones, words = place[:3]
            fitting = [
                (word, len(spelled))
                for word in (0, *words[:1])
                for spelled in self._pronunciations.get(word, ())
                if phones[: len(spelled)] == spelled[: len(phones)]
            ]
            # A word's end is known only when the phone after it begins.
            if place.node < self._last and (not words or any(n >= len(phones) for _, n in fitting)):
                pending += [(p, graph + g, acoustic + a) for p, g, a in self._read_on(place)]
                continue
            for word, size in fitting:
                if size <= len(phones):
                    rest = starts[size:], phones[size:], words[word > 0 :]
                    yield word, _Place(*rest, *place[3:]), graph, acoustic


def plain_links(lattice: Lattice, words: Sequence[str]) -> list[Link]:
    rows = zip(*(column.tolist() for column in lattice[1:6]), strict=True)
    return [
        Link(a, b, words[w] if w else "", -acoustic, -graph) for a, b, w, graph, acoustic in rows
    ]


def timed_links(
    lattice: Lattice, words: Sequence[str], hmms: HmmSet, pronunciations: Pronunciations
) -> tuple[list[Link], list[int]] | None:
    """The links, and each node's frame. None if a path stops inside a word."""
    aligner, last = _Aligner(lattice, hmms, pronunciations), lattice.num_nodes - 1
    places, links = [_Place((), (), (), 0, 0, True)], []
    number, ends = {places[0]: 0}, {}
    for source, place in enumerate(places):
        for word, after, graph, acoustic in aligner.next_words(place):
            if after not in number:
                number[after] = len(places)
                places.append(after)
            links.append(
                Link(source, number[after], words[word] if word else "", -acoustic, -graph)
            )
        if place.node == last and not (place.phones or place.words):
            ends[source] = 1
    frames = [0, *(place.starts[0] if place.starts else place.frame for place in places[1:])]
    paths = [ends.get(node, 0) for node in range(len(places))]
    for link in sorted(links, key=lambda link: -frames[link.source]):
        paths[link.source] += paths[link.target]
    expected = -costs_to_end(lattice, np.zeros(len(lattice.word)), summed=True)[0]
    if len(ends) != 1 or not links or np.log(float(paths[0])) < expected - 1e-9:
        return None
    order = sorted(filter(paths.__getitem__, range(len(places))), key=frames.__getitem__)
    rank = {node: index for index, node in enumerate(order)}
    kept = (
        link.between(rank[link.source], rank[link.target]) for link in links if paths[link.target]
    )
    return sorted(kept), [frames[node] for node in order]
