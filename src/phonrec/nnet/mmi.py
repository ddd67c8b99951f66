"""Lattice-free MMI (Povey et al., 2016): the occupancies of the right phones, and of all phones.

Both passes take a batch of chunks. Scores are by frame, pdf and chunk, so that the inner loops
run over chunks and vectorise; that is why they do not use the search. A frame whose biphone is
negative is a gap between utterances, after which both start afresh.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phonrec._arrays import Array, offsets_of
from phonrec._kernels import f32, kernel, kernel_only, vector_kernel


class Denominator(NamedTuple):
    """A phone trigram. Its states are biphones: a phone, and the one before it."""

    first_pdf: Array  # by biphone: the pdf of its first frame
    later_pdf: Array
    start: Array  # by biphone: its share of the phones
    first_arc: Array  # by biphone: where the arcs into it begin
    source: Array
    probability: Array

    @classmethod
    def estimate(cls, strings: Sequence[Array], pdfs: Array) -> "Denominator":
        """`strings` are utterances as biphones. `pdfs` has each biphone's two."""
        size, spoken = len(pdfs), np.concatenate(strings)
        pairs = np.concatenate([one[1:].astype(np.int64) * size + one[:-1] for one in strings])
        pairs, counts = np.unique(pairs, return_counts=True)
        target, source = np.divmod(pairs, size)
        return cls(
            pdfs[:, 0].astype(np.uint32),
            pdfs[:, 1].astype(np.uint32),
            (np.bincount(spoken, minlength=size) / len(spoken)).astype(np.float32),
            offsets_of(np.bincount(target, minlength=size)).astype(np.uint32),
            source.astype(np.uint32),
            (counts / np.bincount(source, counts, size)[source]).astype(np.float32),
        )


@vector_kernel
def _forward(
    graph: Denominator, scores: Array, live: Array, leak: float, alpha: Array, entered: Array
) -> float:
    lanes, log_total = np.uint64(scores.shape[2]), 0.0
    total, kept, added = np.empty((3, lanes), np.float32)
    for state in range(len(graph.start)):
        alpha[0, state] = graph.start[state]
    for t in range(len(scores)):
        before, after, entering, frame = alpha[t], alpha[t + 1], entered[t], scores[t]
        total[:] = 0
        for state in range(len(graph.start)):
            kept[:] = 0
            for arc in range(graph.first_arc[state], graph.first_arc[state + 1]):
                source, weight = graph.source[arc], graph.probability[arc]
                for i in range(lanes):
                    kept[i] += weight * before[source, i]
            first, later = graph.first_pdf[state], graph.later_pdf[state]
            for i in range(lanes):
                entering[state, i] = kept[i] * frame[first, i]
            for i in range(lanes):
                after[state, i] = entering[state, i] + before[state, i] * frame[later, i]
            for i in range(lanes):
                total[i] += after[state, i]
        for i in range(lanes):
            log_total += live[t, i] * np.log(total[i])
            kept[i], added[i] = live[t, i] / total[i], leak if live[t, i] else 1
        for state in range(len(graph.start)):
            share = graph.start[state]
            for i in range(lanes):
                after[state, i] = after[state, i] * kept[i] + share * added[i]
    return log_total


@vector_kernel
def _backward(
    graph: Denominator, scores: Array, live: Array, leak: float, alpha: Array, entered: Array
) -> Array:
    lanes, occupancies = np.uint64(scores.shape[2]), np.zeros(scores.shape, np.float32)
    beta, earlier = np.ones((2, len(graph.start), lanes), np.float32)
    leaked, total, passed = np.empty((3, lanes), np.float32)
    for t in range(len(scores) - 1, -1, -1):
        before, entering, frame, out = alpha[t], entered[t], scores[t], occupancies[t]
        leaked[:] = 0
        for state in range(len(graph.start) if t + 1 < len(scores) else 0):
            share = f32(leak) * graph.start[state]
            for i in range(lanes):
                leaked[i] += share * beta[state, i]
        for state in range(len(graph.start)):
            later = graph.later_pdf[state]
            for i in range(lanes):
                beta[state, i] += leaked[i]
            for i in range(lanes):
                earlier[state, i] = beta[state, i] * frame[later, i]
            for i in range(lanes):
                out[later, i] += before[state, i] * earlier[state, i]
        for state in range(len(graph.start)):
            first = graph.first_pdf[state]
            for i in range(lanes):
                out[first, i] += entering[state, i] * beta[state, i]
            for i in range(lanes):
                passed[i] = frame[first, i] * beta[state, i]
            for arc in range(graph.first_arc[state], graph.first_arc[state + 1]):
                source, weight = graph.source[arc], graph.probability[arc]
                for i in range(lanes):
                    earlier[source, i] += weight * passed[i]
        total[:] = 0
        for pdf in range(len(out)):
            for i in range(lanes):
                total[i] += out[pdf, i]
        for i in range(lanes):
            total[i], passed[i] = live[t, i] / total[i], 1 - live[t, i]
        for pdf in range(len(out)):
            for i in range(lanes):
                out[pdf, i] *= total[i]
        for state in range(len(graph.start)):
            for i in range(lanes):
                beta[state, i] = earlier[state, i] * total[i] + passed[i]
    return occupancies


class AllPaths:
    """Forward-backward over the denominator. With `leak`, a path may jump anywhere."""

    def __init__(self, graph: Denominator, num_frames: int, num_chunks: int, leak: float) -> None:
        self._graph, self._leak = graph, leak
        self._buffers = np.zeros((2, num_frames + 1, len(graph.start), num_chunks), np.float32)

    def occupancies(self, scores: Array, biphones: Array) -> tuple[Array, float]:
        """`scores` are likelihoods, not their logs. Also returns the log of all paths' sum."""
        shared = (self._graph, scores, (biphones >= 0).astype(np.float32), self._leak)
        log_total = _forward(*shared, *self._buffers)
        return _backward(*shared, *self._buffers), log_total


@kernel_only
@kernel
def _right_run(
    graph: Denominator, scores: Array, biphones: Array, places: Array, tolerance: int, out: Array
) -> float:
    """One utterance's part of one chunk. It may begin and end inside any phone that is near."""
    size, log_total = len(biphones), 0.0
    phone_at = places - places[0]
    spoken = np.empty(phone_at[-1] + 1, np.int64)
    for t in range(size):
        spoken[phone_at[t]] = biphones[t]
    entered, stayed = np.zeros((2, size, len(spoken)))
    alpha = np.ones(len(spoken) + 1)  # shifted by one, for the phone before the first
    for t in range(size):
        for j in range(phone_at[max(t - tolerance, 0)], phone_at[min(t + tolerance, size - 1)] + 1):
            entered[t, j] = alpha[j] * scores[t, graph.first_pdf[spoken[j]]]
            stayed[t, j] = alpha[j + 1] * scores[t, graph.later_pdf[spoken[j]]]
        total = entered[t].sum() + stayed[t].sum()
        log_total += np.log(total)
        alpha[0] = 0
        for j in range(len(spoken)):
            alpha[j + 1] = (entered[t, j] + stayed[t, j]) / total
    beta = np.ones(len(spoken))
    for t in range(size - 1, -1, -1):
        total, earlier = ((entered[t] + stayed[t]) * beta).sum(), np.zeros(len(spoken))
        for j in range(phone_at[max(t - tolerance, 0)], phone_at[min(t + tolerance, size - 1)] + 1):
            first, later = graph.first_pdf[spoken[j]], graph.later_pdf[spoken[j]]
            out[t, first] += entered[t, j] * beta[j] / total
            out[t, later] += stayed[t, j] * beta[j] / total
            earlier[j] += scores[t, later] * beta[j] / total
            if j:
                earlier[j - 1] += scores[t, first] * beta[j] / total
        beta = earlier
    return log_total


@kernel
def right_paths(
    graph: Denominator, scores: Array, biphones: Array, places: Array, tolerance: int
) -> tuple[Array, float]:
    """Occupancies of the aligned phones, whose boundaries may move by `tolerance` frames.

    `places` counts the phones of each utterance. Also returns the log of these paths' sum.
    """
    out, log_total = np.zeros(scores.shape, np.float32), 0.0
    for i in range(scores.shape[2]):
        start = 0
        for t in range(len(scores) + 1):
            if t == len(scores) or biphones[t, i] < 0:
                if t > start:
                    own = scores[start:t, :, i], biphones[start:t, i], places[start:t, i]
                    log_total += _right_run(graph, *own, tolerance, out[start:t, :, i])
                start = t + 1
    return out, log_total
