"""The word strings that a transcript may have been said as."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phonrec._arrays import Array

Choice = Sequence[Sequence[int]]  # the readings of one token, likeliest first
GAP = -1  # in place of a token: speech that the text does not have
_UNLIKELY_COST = 1.0  # of any other reading, on the scale of the lexicon's costs
_MOST_SKIPPED = 3  # tokens in a row; more take a jump
_FURTHER_SKIP = 0.3  # the cost of each after the first, as a share of the first's
_AT_AN_END = 0.5  # the share of a gap's cost before the first token, or after the last


class Text(NamedTuple):
    """An acceptor of word strings. Its arcs are listed by source, from `first` on."""

    first: Array
    word: Array
    output: Array
    target: Array
    cost: Array
    final: Array


class Said(NamedTuple):
    word: int
    token: int = GAP
    reading: int = 0
    place: int = 0  # in that reading


class Leniency(NamedTuple):
    """The costs of departing from the text."""

    gap: float
    skip: float  # of a token
    jump: float  # to any token, after a gap


def chain(words: Sequence[int]) -> Text:
    size, ids = len(words), np.array(words, np.int64)
    first, final = np.minimum(np.arange(size + 2), size), np.append(np.full(size, np.inf), 0)
    return Text(first, ids, ids, np.arange(size) + 1, np.zeros(size), final)


def text_of(
    choices: Sequence[Choice], leniency: Leniency | None = None, gap_word: int = 0
) -> tuple[Text, list[Said]]:
    """An arc's output counts from 1 in the list."""
    outputs, arcs = [Said(gap_word)], list[tuple[int, int, int, int, float]]()
    lost, size = 1, 2  # the state after a gap that has lost its place
    ends, skipping = {0: 0.0}, list[dict[int, float]]()  # the cost of going on from each state
    for token, readings in enumerate([*choices, None]):
        sources = ends
        if leniency:
            for state, cost in ends.items():
                gap = leniency.gap * (_AT_AN_END if readings is None or not state else 1)
                arcs.append((state, gap_word, 1, size, cost + gap))
                arcs.append((state, gap_word, 1, lost, cost + leniency.jump))
            own, size = ends | {size: 0.0}, size + 1
            sources = {lost: 0.0}
            for further, earlier in reversed(list(enumerate(skipping))):
                skip = leniency.skip * (1 + _FURTHER_SKIP * further)
                sources |= {state: cost + skip for state, cost in earlier.items()}
            sources, skipping = sources | own, [own, *skipping][:_MOST_SKIPPED]
        if readings is None:
            break
        joint, size, following = size, size + 1, dict[int, float]()
        for rank, words in enumerate(readings):
            unlikely = _UNLIKELY_COST * (rank > 0)
            reached = {
                state: cost + unlikely for state, cost in (sources if words else ends).items()
            }
            for place, word in enumerate(words):
                target, size = (joint, size) if place + 1 == len(words) else (size, size + 1)
                outputs.append(Said(word, token, rank, place))
                arcs += [(state, word, len(outputs), target, c) for state, c in reached.items()]
                reached = {target: 0.0}
            following = reached | following
        ends = following
    table = np.array(sorted(arcs), np.float64).reshape(-1, 5).T.copy()
    final = np.array([sources.get(state, np.inf) for state in range(size)])
    first = table[0].searchsorted(np.arange(size + 1))
    word_ids, numbers, targets = table[1:4].astype(np.int64)
    return Text(first, word_ids, numbers, targets, table[4], final), outputs


def readings_of(said: Sequence[Said], choices: Sequence[Choice]) -> list[int]:
    """Which reading each token had. One of which nothing was said had the empty one."""
    ranks = {one.token: one.reading for one in said}
    return [
        ranks[token] if token in ranks else list(map(len, readings)).index(0)
        for token, readings in enumerate(choices)
    ]
