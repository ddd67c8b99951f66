"""A classifier of frames: an automaton over classes, each arc of which is a class's own model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phonrec._arrays import Array
from phonrec.formats.kaldi.fst import Arc, Fst, make_fst
from phonrec.search.graph import make_graph
from phonrec.search.paths import arc_costs, best_path
from phonrec.search.trellis import Beams, Searcher

_BEAM = 60.0


class Move(NamedTuple):
    """An arc of a class's model. It reads a frame; state 0 is the entry and is not entered."""

    source: int
    target: int
    column: int
    cost: float = 0.0


class ClassModel(NamedTuple):
    moves: list[Move]
    exits: dict[int, float]  # by state, the cost of ending the segment there


class Segmentation(NamedTuple):
    classes: Array  # by segment
    lengths: Array
    columns: Array  # by frame

    @property
    def by_frame(self) -> Array:
        return np.repeat(self.classes, self.lengths)


def chain(columns: Sequence[int], staying: Sequence[float]) -> ClassModel:
    """A left-to-right HMM, from each state's column and probability of staying."""
    stay, leave = -np.log(staying), -np.log1p(-np.array(staying))
    entering = [0.0, *leave[:-1]]
    moves = [Move(i, i + 1, column, entering[i]) for i, column in enumerate(columns)]
    moves += [Move(i + 1, i + 1, column, stay[i]) for i, column in enumerate(columns)]
    return ClassModel(moves, {len(columns): leave[-1]})


def free_loop(num_classes: int) -> Fst:
    return make_fst([(0, 0, c, c, 0.0) for c in range(1, num_classes + 1)], {0: 0.0})


def two_level_fst(upper: Fst, models: Sequence[ClassModel], lower_scale: float) -> Fst:
    """Arcs of `upper` carry 1 + a class. The result reads 1 + a column, and writes that class."""
    arcs: list[Arc] = []
    offset_of: dict[tuple[int, int], int] = {}  # one copy of a model serves all arcs to a state
    last_state = len(upper.final) - 1
    columns = (upper.source, upper.target, upper.ilabel, upper.cost)
    for source, target, label, cost in zip(*(column.tolist() for column in columns), strict=True):
        model, new = models[label - 1], (target, label) not in offset_of
        at = offset_of.setdefault((target, label), last_state)
        for start, end, column, own in model.moves:
            if start == 0:
                arcs.append((source, at + end, column + 1, label, cost + lower_scale * own))
            elif new:
                arcs.append((at + start, at + end, column + 1, 0, lower_scale * own))
        if new:
            arcs += [(at + end, target, 0, 0, lower_scale * c) for end, c in model.exits.items()]
            last_state += max(move.target for move in model.moves)
    return make_fst(arcs, dict(enumerate(upper.final.tolist())), upper.start)


class Segmenter:
    """Viterbi decoding of one two-level graph. The lower level counts `scale` times."""

    def __init__(
        self, upper: Fst, models: Sequence[ClassModel], scale: float, beam: float = _BEAM
    ) -> None:
        fst = two_level_fst(upper, models, scale)
        self._graph = make_graph(fst, np.maximum(fst.ilabel - 1, 0))
        self._beams, self._searcher = Beams(scale, beam, 0.0), Searcher()

    def segment(self, scores: Array) -> Segmentation:
        """Frames too few for any whole path end inside a segment."""
        found = self._searcher.search(self._graph, scores, self._beams) if len(scores) else None
        if found is None:
            return Segmentation(*np.zeros((3, 0), np.int32))
        lattice = found.lattice
        path = best_path(lattice, arc_costs(lattice, self._beams.acoustic_scale))
        words = lattice.word[path[np.diff(lattice.label_offsets)[path] > 0]]
        starts = np.flatnonzero(words)
        lengths = np.diff(starts, append=len(scores))
        return Segmentation(words[starts] - 1, lengths, lattice.labels_of(path) - 1)
