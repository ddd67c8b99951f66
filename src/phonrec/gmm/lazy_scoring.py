"""Filling in only the log-likelihoods that the search is about to read.

Decoding needs most pdfs in every frame, and scores them as matrix products. Alignment needs a
dozen of a transcript's hundreds.
"""

from typing import NamedTuple

import numpy as np

from phonrec._arrays import Array
from phonrec._kernels import kernel, leaf_kernel
from phonrec.gmm.kernels import dot, largest_mixture, padded, score_one, set_powers
from phonrec.gmm.mixtures import Gmm
from phonrec.search.graph import Graph
from phonrec.search.trellis import Forward, Trellis, advance


class _Mixtures(NamedTuple):
    coefficients: Array
    first: Array
    space_of: Array  # by pdf
    matrices: Array


@leaf_kernel
def _project(matrices: Array, space: int, frame: Array, out: Array) -> None:
    for i in range(len(out)):
        out[i] = dot(matrices[space], i, frame) if len(matrices) else frame[i]


@kernel
def _score_and_advance(
    graph: Graph, trellis: Trellis, scores: Array, mixtures: _Mixtures, frames: Array, pdfs: Array
) -> bool:
    coefficients, first, space_of, matrices = mixtures
    powers = np.zeros((max(len(matrices), 1), coefficients.shape[1]), np.float32)
    ratios = np.empty(largest_mixture(first), np.float32)
    frame = np.zeros(max(frames.shape[1], matrices.shape[2]), np.float32)
    projected = np.empty(frames.shape[1], np.float32)
    scored_at, projected_at = np.full(len(pdfs), -1), np.full(len(powers), -1)
    for t in range(len(frames)):
        for i in range(frames.shape[1]):
            frame[i] = frames[t, i]
        for token in range(trellis.first[t], trellis.first[t + 1]):
            slot = 2 * trellis.states[token]
            for arc in range(graph.first_out[slot], graph.first_out[slot + 1]):
                column = graph.outgoing[arc]["column"]
                if scored_at[column] == t:
                    continue
                pdf, scored_at[column] = pdfs[column], t
                space = space_of[pdf]
                if projected_at[space] != t:
                    projected_at[space] = t
                    _project(matrices, space, frame, projected)
                    set_powers(projected, powers[space])
                low, high = first[pdf], first[pdf + 1]
                scores[t, column] = score_one(coefficients, low, high, powers[space], ratios)
        if not advance(graph, trellis, t, scores[t]):
            return False
    return True


class LazyScorer:
    def __init__(self, gmm: Gmm) -> None:
        space_of, matrices = gmm.spaces
        self._mixtures = _Mixtures(gmm.padded_coefficients, gmm.first, space_of, padded(matrices))

    def forward(self, frames: Array, pdfs: Array) -> Forward:
        """A forward pass over `frames`, for a graph whose columns stand for `pdfs`."""
        return lambda graph, trellis, scores: _score_and_advance(
            graph, trellis, scores, self._mixtures, frames, pdfs
        )
