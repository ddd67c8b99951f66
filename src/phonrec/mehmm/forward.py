"""The likelihood that a word gave each stream, over all timings of its phones (equations 1-5)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phonrec._arrays import Array, offsets_of
from phonrec._kernels import vector_kernel
from phonrec.mehmm.maxent import MaxEnt, co_phonology

_TINY = 1e-60


class Spoken(NamedTuple):
    """A word or a silence as a hypothesis has it, from frame `start` up to `end`."""

    phones: tuple[int, ...]  # its own, between the one before it and the one after
    start: int
    end: int


@vector_kernel
def _forward(
    streams: Array, frame_odds: Array, phone_odds: Array, betas: Array, alpha: Array, out: Array
) -> None:
    """Add log alpha_N(M) of one stream to `out`, for each beta."""
    last, length = len(phone_odds) - 1, max(len(streams), len(phone_odds))
    alpha[:] = 0
    for step in range(length):
        # A word with more phones than frames is stretched to fit, and its score shrunk back.
        t = step * len(streams) // length
        highest = 0.0
        for phone in range(min(step, last), max(0, step + last + 1 - length) - 1, -1):
            odds = frame_odds[t] * phone_odds[phone]
            emitted = (1 + streams[t] * (odds - 1)) / (1 + odds)
            for b in range(len(betas)):
                kept = alpha[phone, b] * (1.0 if phone == last else betas[b])
                entered = alpha[phone - 1, b] * (1 - betas[b]) if phone else 1.0 * (step == 0)
                alpha[phone, b] = emitted * (kept + entered)
            highest = max(highest, alpha[phone, 0])
        if highest < _TINY:
            for b in range(len(betas)):
                out[b] += np.log(_TINY)
                for phone in range(last + 1):
                    alpha[phone, b] /= _TINY
    for b in range(len(betas)):
        out[b] = (out[b] + np.log(max(alpha[last, b], 1e-300))) * len(streams) / length


@vector_kernel
def _forward_all(
    streams: Array, frame_odds: Array, phone_odds: Array, first: Array, times: Array, betas: Array
) -> Array:
    scores = np.zeros((len(times), len(streams), len(betas)))
    for word in range(len(times)):
        start, end = times[word, 0], times[word, 1]
        alpha = np.empty((first[word + 1] - first[word], len(betas)))
        for e in range(len(streams) if end > start else 0):
            odds = phone_odds[e, first[word] : first[word + 1]]
            _forward(
                streams[e, start:end], frame_odds[e, start:end], odds, betas, alpha, scores[word, e]
            )
    return scores


def log_likelihoods(
    model: MaxEnt, streams: Array, words: Sequence[Spoken], betas: Sequence[float]
) -> Array:
    """By word, element and beta, the probability of staying in a phone."""
    rows = [zip(w.phones[1:-1], w.phones[:-2], w.phones[2:], strict=True) for w in words]
    triphones = np.array([row for word in rows for row in word], np.int64).reshape(-1, 3)
    logits = model.frame_logits(co_phonology(streams)), model.phone_logits(triphones)
    by_element = (np.ascontiguousarray(x.T, np.float64) for x in (streams, *map(np.exp, logits)))
    first = offsets_of([len(word.phones) - 2 for word in words])
    times = np.array([word[1:] for word in words], np.int64).reshape(-1, 2)
    return _forward_all(*by_element, first, times, np.array(betas))


def phonological_scores(by_element: Array, literal: bool) -> Array:
    """Equation 5 as a sum of logs, or `literal`ly as the log of a sum of likelihoods."""
    return np.logaddexp.reduce(by_element, axis=1) if literal else by_element.sum(axis=1)
