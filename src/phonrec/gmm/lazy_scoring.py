"""Filling in only the log-likelihoods that the search is about to read.

Decoding needs most pdfs in every frame, and scores them as matrix products. Alignment needs a
dozen of a transcript's hundreds.
"""

from typing import NamedTuple

import numpy as np

from phonrec._arrays import Array
from phonrec._kernels import kernel, vector_leaf_kernel
from phonrec._lanes import LANES
from phonrec.gmm.kernels import Groups, largest_mixture, score_one
from phonrec.gmm.mixtures import Gmm
from phonrec.search.graph import Graph
from phonrec.search.trellis import Forward, Trellis, advance


class _Mixtures(NamedTuple):
    groups: Groups
    space_of: Array  # by pdf
    matrices: Array


@vector_leaf_kernel
def _project(matrices: Array, space: int, frames: Array, t: int, projected: Array) -> None:
    for i in range(frames.shape[1]):
        value = np.float32(0)
        for j in range(frames.shape[1]):
            value += matrices[space, i, j] * frames[t, j]
        projected[space, i] = value


@kernel
def _score_and_advance(
    graph: Graph, trellis: Trellis, scores: Array, mixtures: _Mixtures, frames: Array, pdfs: Array
) -> bool:
    groups, space_of, matrices = mixtures
    ratios = np.empty(largest_mixture(groups.first) * LANES, np.float32)
    projected = np.empty((len(matrices), frames.shape[1]), np.float32)
    scored_at, projected_at = np.full(len(pdfs), -1), np.full(len(matrices), -1)
    for t in range(len(frames)):
        for token in range(trellis.first[t], trellis.first[t + 1]):
            slot = 2 * trellis.states[token]
            for arc in range(graph.first_out[slot], graph.first_out[slot + 1]):
                column = graph.outgoing[arc]["column"]
                if scored_at[column] == t:
                    continue
                pdf, scored_at[column] = pdfs[column], t
                if not len(matrices):
                    scores[t, column] = score_one(groups, pdf, frames, t, ratios)
                    continue
                space = space_of[pdf]
                if projected_at[space] != t:
                    projected_at[space] = t
                    _project(matrices, space, frames, t, projected)
                scores[t, column] = score_one(groups, pdf, projected, space, ratios)
        if not advance(graph, trellis, t, scores[t]):
            return False
    return True


@kernel
def columns_of(labels: Array, pdf_of: Array, num_pdfs: int) -> tuple[Array, Array]:
    """The labels' pdfs, and each label's place among them.

    They are in order of appearance, so that the few which a frame needs lie together.
    """
    place, columns = np.full(num_pdfs, -1, np.int32), np.empty(len(labels), np.int32)
    pdfs, count = np.empty(num_pdfs, np.int32), 0
    for arc in range(len(labels)):
        pdf = pdf_of[labels[arc]]
        if place[pdf] < 0:
            place[pdf], pdfs[count] = count, pdf
            count += 1
        columns[arc] = place[pdf]
    return pdfs[:count], columns


class LazyScorer:
    def __init__(self, gmm: Gmm) -> None:
        self._mixtures = _Mixtures(gmm.groups, *gmm.spaces)

    def forward(self, frames: Array, pdfs: Array) -> Forward:
        """A forward pass over `frames`, for a graph whose columns stand for `pdfs`."""
        return lambda graph, trellis, scores: _score_and_advance(
            graph, trellis, scores, self._mixtures, frames, pdfs
        )
