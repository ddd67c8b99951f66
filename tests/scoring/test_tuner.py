"""Choosing settings on a small dev set."""

from itertools import product

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from phonrec.scoring.tuner import chance_of_luck, clear_peak, clear_winner, peak, smoothed

AXES = [np.arange(15) / 1.5] * 2


def test_away_from_the_edges_smoothing_is_a_gaussian_filter():
    surface = np.random.default_rng(0).random((15, 15))
    middle = np.s_[6:9, 6:9]
    expected = gaussian_filter(surface, 1.5)
    np.testing.assert_allclose(smoothed(surface, AXES)[middle], expected[middle], atol=1e-3)


def test_a_broad_gain_beats_a_lucky_point():
    surface = np.zeros((15, 15))
    surface[2, 2], surface[8:13, 8:13] = 9, 4
    assert peak(surface, AXES) == (10, 10)


def test_five_errors_saved_are_luck_and_six_are_not():
    baseline = np.ones(100, int)
    five, six = (baseline - (np.arange(100) < count) for count in (5, 6))
    assert clear_winner([five], baseline) is None  # five heads in a row: 1 in 32
    assert clear_winner([five, six, baseline], baseline) == 1
    assert clear_winner([baseline], baseline + 30 * (np.arange(100) == 0)) is None
    assert clear_winner([baseline], baseline) is None
    assert clear_winner([], baseline) is None


@pytest.mark.parametrize("seed", range(5))
def test_the_chance_of_luck_is_that_over_every_choice_of_signs(seed):
    saved = np.random.default_rng(seed).integers(-1, 3, (9, 4))

    def surest(rows):
        return max(sum(column) / np.linalg.norm(column) for column in rows.T)

    flipped = [surest(saved * np.c_[list(signs)]) for signs in product((-1, 1), repeat=9)]
    for winner in range(4):
        exact = np.mean(np.array(flipped) >= surest(saved[:, [winner]]) - 1e-9)
        error = np.sqrt(exact * (1 - exact) / 2000)
        assert chance_of_luck(saved, winner) == pytest.approx(exact, abs=4 * error + 0.001)


def test_a_gain_that_is_clear_alone_is_not_as_the_best_of_many_unlike_candidates():
    baseline = np.ones(60, int)
    seven_fewer = baseline - (np.arange(60) < 7)
    random = np.random.default_rng(0)
    others = [baseline + random.permutation([-1, 1] * 5 + [0] * 50) for _ in range(200)]
    assert clear_winner([seven_fewer] * 200, baseline) == 0
    assert clear_winner([seven_fewer, *others], baseline) is None


def test_settings_that_only_move_errors_about_are_taken_once_in_forty_times():
    random = np.random.default_rng(0)
    trials = [random.choice([-1, 0, 0, 0, 1], (50, 15, 15)) for _ in range(100)]
    assert all(saved.sum(axis=0).max() > 5 for saved in trials)
    for axes in (AXES, [None, None]):
        assert sum(clear_peak(saved, axes) is not None for saved in trials) <= 6


def test_a_broad_gain_is_clear_where_the_same_gain_at_one_point_is_not():
    narrow = np.random.default_rng(0).choice([-1, 0, 0, 0, 1], (50, 15, 15))
    narrow[:, 7, 7] = np.arange(50) < 12
    broad = narrow.copy()
    broad[:, 4:11, 4:11] = narrow[:, 7:8, 7:8]
    assert clear_peak(narrow, AXES) is None
    assert clear_peak(broad, AXES) is not None


@pytest.mark.parametrize("seed", range(3))
def test_two_points_gained_on_5000_words_are_found_among_thousands_of_useless_settings(seed):
    random = np.random.default_rng(seed)
    mended, broken = random.poisson(0.4, (2, 250, 50, 50))  # utterances of 20 words
    mended[:, 20:25, 30:35] += random.poisson(0.4, (250, 1, 1))
    row, column = clear_peak(mended - broken, [np.arange(50) / 0.6] * 2)
    assert 20 <= row < 25
    assert 30 <= column < 35


def test_a_grid_that_changes_nothing_has_no_peak():
    assert clear_peak(np.zeros((4, 15, 15)), AXES) is None
    assert clear_peak([], AXES) is None
