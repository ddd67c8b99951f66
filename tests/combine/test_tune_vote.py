"""Choosing a vote's weights from errors on dev."""

import numpy as np

from phonrec.combine.combination import Combination, Part
from phonrec.combine.combine import tune_vote


def wrong_on(*ranges):
    """One error in each of these utterances, out of 100."""
    return np.isin(np.arange(100), [index for span in ranges for index in span]).astype(int)


def tuned_weights(alone, together):
    """`together` has the errors of some votes, by their weights. Any other has 20."""

    def errors(vote):
        weights = tuple(part.weight for part in vote.parts)
        if np.count_nonzero(weights) == 1:
            return alone[np.argmax(weights)]
        return together.get(weights, wrong_on(range(20)))

    parts = tuple(Part(str(index), "", 10, 0, 1.0) for index in range(len(alone)))
    return [part.weight for part in tune_vote(Combination(parts, 0.75, "dev"), errors).parts]


def test_a_system_is_not_dropped_for_being_behind_the_luckiest_of_many():
    first = wrong_on(range(20))
    others = [wrong_on(range(7, 20), range(start, start + 7)) for start in (30, 40, 50, 60, 70)]
    lucky = wrong_on(range(6, 20))
    assert tuned_weights([first, lucky], {}) == [0, 1]
    assert tuned_weights([first, lucky, *others], {}) == [1] * 7


def test_a_weak_system_votes_only_if_that_is_a_clear_gain():
    alone = [wrong_on(range(20)), wrong_on(range(60))]
    assert tuned_weights(alone, {(1, 0.5): wrong_on(range(17))}) == [1, 0]
    assert tuned_weights(alone, {(1, 0.5): wrong_on(range(8))}) == [1, 0.5]


def test_a_vote_that_is_clearly_worse_than_one_of_its_systems_gives_way_to_it():
    alone = [wrong_on(range(20)), wrong_on(range(15, 40))]
    worse = dict.fromkeys([(1, 1), (1, 0.5)], wrong_on(range(40)))
    assert tuned_weights(alone, worse) == [1, 0]
