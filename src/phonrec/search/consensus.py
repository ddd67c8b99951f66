"""Minimum Bayes risk decoding of one lattice or several (Xu, Povey, Mangu and Zhu, 2011).

The paths are aligned to a word string and vote on each of its words and gaps. The winners are the
next string, until it stays the same.
"""

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phonrec._arrays import Array
from phonrec.formats.kaldi.lattice import Lattice
from phonrec.search.editing import word_votes
from phonrec.search.paths import best_path

_MAX_ROUNDS = 5
_LEAST_VOTE = 0.005
Slot = list[tuple[int, float]]  # words and their posteriors, likeliest first; word 0 is none


class Voter(NamedTuple):
    lattice: Lattice
    costs: Array  # by arc
    weight: float


class Candidate(NamedTuple):
    cost: float
    words: tuple[int, ...]
    confidences: tuple[float, ...]


def confusion_network(voters: Sequence[Voter]) -> list[Slot]:
    """It starts from the first voter's best path."""
    vocabulary = np.unique(np.concatenate([[0], *(one.lattice.word for one in voters)]))
    string = voters[0].lattice.words_of(best_path(voters[0].lattice, voters[0].costs))
    total = sum(one.weight for one in voters)
    for _ in range(_MAX_ROUNDS):
        votes = np.zeros((2 * len(string) + 1, len(vocabulary)))
        for lattice, costs, weight in voters:
            votes += weight / total * word_votes(lattice, costs, string, vocabulary)
        votes[:, 0] = 1 - votes.sum(axis=1)
        winners = vocabulary[votes.argmax(axis=1)]
        if np.array_equal(winners[winners > 0], string):
            break
        string = winners[winners > 0]
    slots = []
    for row in np.minimum(votes, 1):
        kept = np.flatnonzero(row >= min(_LEAST_VOTE, row.max()))
        kept = kept[np.argsort(-row[kept], kind="stable")]
        slots.append(list(zip(vocabulary[kept].tolist(), row[kept].tolist(), strict=True)))
    return slots


def likeliest(slots: Sequence[Slot], count: int) -> list[Candidate]:
    """The distinct strings with the highest product of posteriors, best first."""
    kept = [Candidate(0.0, (), ())]
    for slot in slots:
        longer: dict[tuple[int, ...], Candidate] = {}
        for cost, words, confidences in kept:
            for word, vote in slot[:count]:
                said = ((*words, word), (*confidences, vote)) if word else (words, confidences)
                one = Candidate(cost - math.log(vote), *said)
                longer[one.words] = min(one, longer.get(one.words, one))
        kept = heapq.nsmallest(count, longer.values())
    return kept
