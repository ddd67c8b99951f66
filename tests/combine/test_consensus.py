"""Votes among lattices."""

import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phonrec.combine.combination import Combination, Part
from phonrec.formats.kaldi.lattice import Lattice
from phonrec.scoring.errors import edit_distance
from phonrec.search.consensus import Voter, confusion_network, likeliest


def lattice_of(strings):
    """A path of its own for each string, which has a probability."""
    arcs, nodes = [], 1
    for words, probability in strings.items():
        for index, word in enumerate((0, *words)):
            arcs.append(
                (nodes - 1 if index else 0, nodes, word, 0 if index else -math.log(probability))
            )
            nodes += 1
        arcs.append((nodes - 1, -1, 0, 0))
    source, target, word, cost = np.array(sorted(arcs)).T
    ids = (
        column.astype(np.int32) for column in (source, np.where(target < 0, nodes, target), word)
    )
    costs = cost.astype(np.float32), np.zeros(len(arcs), np.float32)
    return Lattice(
        nodes + 1, *ids, *costs, np.zeros(len(arcs) + 1, np.int64), np.zeros(0, np.int32)
    )


def vote(*systems):
    lattices = [(lattice_of(strings), weight) for strings, weight in systems]
    voters = [Voter(one, one.graph_cost.astype(np.float64), weight) for one, weight in lattices]
    return likeliest(confusion_network(voters), 1)[0]


def test_the_winner_need_not_be_any_path():
    winner = vote(({(1, 2, 9): 0.4, (1, 8, 3): 0.35, (7, 2, 3): 0.25}, 1))
    assert winner.words == (1, 2, 3)
    assert winner.confidences == pytest.approx((0.75, 0.65, 0.6), abs=1e-5)


def test_two_systems_outvote_one_in_adding_dropping_and_changing_a_word():
    first, second, third = {(1, 5, 2, 4): 1}, {(1, 2, 3, 4): 1}, {(1, 2, 3, 6): 1}
    assert vote((first, 1), (second, 1), (third, 1)).words == (1, 2, 3, 4)
    assert vote((first, 3), (second, 1), (third, 1)).words == (1, 5, 2, 4)
    assert vote(({(): 1}, 1), ({(4, 5): 1}, 2)).words == (4, 5)


def test_a_systems_weight_does_not_depend_on_its_total_score():
    assert vote(({(1,): 1e-20}, 1.1), ({(2,): 1}, 1)).words == (1,)


WORDS = st.lists(st.integers(1, 4), max_size=4).map(tuple)


@given(st.dictionaries(WORDS, st.floats(0.05, 1), min_size=1, max_size=5))
def test_the_consensus_expects_no_more_errors_than_the_best_path(strings):
    def risk(words):
        return sum(
            p * edit_distance(list(map(str, s)), list(map(str, words))) for s, p in strings.items()
        )

    top = max(strings.values())
    tied = [words for words, p in strings.items() if p > top - 1e-6]
    assert risk(vote((strings, 1)).words) <= max(map(risk, tied)) + 1e-6


SLOTS = st.dictionaries(st.integers(0, 3), st.floats(0.01, 1), min_size=1).map(
    lambda votes: sorted(votes.items(), key=lambda pair: -pair[1])
)


@given(st.lists(SLOTS, max_size=4), st.integers(1, 6))
def test_the_list_is_that_of_enumeration(slots, count):
    costs = {}
    for choice in product(*slots):
        words = tuple(word for word, _ in choice if word)
        costs[words] = min(costs.get(words, math.inf), -sum(math.log(p) for _, p in choice))
    found = likeliest(slots, count)
    assert [one.cost for one in found] == pytest.approx(sorted(costs.values())[:count])
    assert [costs[one.words] for one in found] == pytest.approx([one.cost for one in found])


def test_a_system_without_a_lattice_or_a_weight_has_no_vote():
    parts = tuple(Part("", "", 10, 0, weight) for weight in (1, 0, 0.5))
    combination, one, two = Combination(parts, 1, ""), lattice_of({(1,): 1}), lattice_of({(2,): 1})
    assert combination.candidates([None, one, two], 5)[0].words == (2,)
    assert [one.words for one in combination.candidates([None, one, None], 5)] == [()]
