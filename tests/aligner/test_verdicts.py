import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from phonrec.aligner.verdicts import (
    VerdictLimits,
    WordFit,
    _worst_runs,
    doubtful_places,
    unsaid_runs,
    verdict_of,
)
from phonrec.labels.intervals import Interval
from phonrec.text.words import Tokeniser

CLEAR = (30, 0.95)


def places(*words):
    """Each word has three phones, and is given as its frames and their mean fit."""
    fits = [WordFit(Interval(f"w{i}", i, i + 1), 3, *word) for i, word in enumerate(words)]
    return [(p.label, p.start, p.end, p.typed) for p in doubtful_places(fits, VerdictLimits(0.5))]


def test_squeezed_and_doubtful_words_are_named_with_their_times():
    words = [CLEAR, (9, 0.2), *[CLEAR] * 3, (30, 0.6), (30, 0.6), CLEAR, CLEAR]
    assert places(*words) == [("squeezed", 1, 2, "w1"), ("doubtful", 5, 7, "w5 w6")]


def test_a_fast_word_or_a_dull_room_is_no_cause_for_doubt():
    assert not places(CLEAR, (9, 0.9), CLEAR, (30, 0.65), CLEAR)
    assert not places(*[(30, 0.66)] * 5, (60, 0.55))
    assert places(*[CLEAR] * 5, (60, 0.55)) == [("doubtful", 5, 6, "w5")]


@given(st.lists(st.integers(-9, 9), max_size=10))
def test_the_worst_run_of_all_is_among_the_runs(shortfalls):
    runs = list(_worst_runs(shortfalls))
    spans = itertools.combinations(range(len(shortfalls) + 1), 2)
    worst = max([0, *(sum(shortfalls[a:b]) for a, b in spans)])
    assert max((sum(shortfalls[i] for i in run) for run in runs), default=0) == worst
    assert all(a.stop <= b.start for a, b in itertools.pairwise(runs))


@pytest.mark.parametrize(
    ("score", "num_places", "verdict"), [(0.9, 0, "ok"), (0.9, 1, "check"), (0.4, 1, "poor")]
)
def test_any_named_place_gives_the_verdict_check(score, num_places, verdict):
    assert verdict_of(score, 0.5, [Interval("unsaid", 0, 0)] * num_places) == verdict


def test_words_in_brackets_are_missed_only_if_they_were_likely_said():
    tokens = Tokeniser(language="en").read("tea (and) cake (door slams) [laughs]")
    missed = unsaid_runs(tokens, {0: 1.0, 2: 2.0}, 0.0)
    assert [(run.start, run.typed) for run in missed] == [(1.0, "(and)")]
