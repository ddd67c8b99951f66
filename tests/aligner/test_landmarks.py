"""Boundaries from the spectrogram itself, and their use by a boundary model."""

import numpy as np
import pytest

from phonrec.aligner.landmarks import change_cues, grown_into_pauses
from phonrec.features.cepstra import Mfcc
from phonrec.features.pipeline import Pipeline
from phonrec.gmm.boundaries import BoundaryModel, FineStretch
from phonrec.gmm.mixtures import Gmm
from phonrec.search.trellis import Searcher

RATE, SHIFT = 16000, 0.005
FINE = Mfcc(use_energy=False, frame_length=12, frame_shift=5)
PAUSE, FIRST, SECOND = range(3)
# All its states are alike, so that only the first times and the cues can place a boundary.
DEAF_MODEL = BoundaryModel(
    ["SIL", "A", "B"],
    Pipeline(1),
    SHIFT,
    Gmm.of_single_gaussians(np.zeros((6, 1)), np.ones((6, 1))),
    np.full((3, 2), 0.8),
    pause=PAUSE,
)


def spectra_of(levels):
    return np.repeat(np.float32(levels)[:, None], 4, axis=1)


@pytest.mark.parametrize("htk_compat", [False, True])
def test_band_decibels_are_those_of_the_filters(htk_compat):
    config = Mfcc(
        use_energy=False,
        num_mel_bins=13,
        dither=0,
        remove_dc_offset=False,
        preemphasis_coefficient=0,
        window_type="rectangular",
        htk_compat=htk_compat,
    )
    samples = np.random.default_rng(0).normal(0, 300, 400)
    expected = 10 * np.log10(np.abs(np.fft.rfft(samples, 512)) ** 2 @ config._filters)
    np.testing.assert_allclose(config.band_decibels(config.compute(samples))[0], expected, 1e-4)


@pytest.mark.parametrize("gains", [(1, 100), (100, 1), (1, 4), (4, 1)])
def test_the_cue_peaks_at_a_step_whichever_side_is_louder(gains):
    random, errors = np.random.default_rng(0), []
    for step in random.integers(2000, 3000, 20):
        samples = random.normal(0, 30, 5000) * np.where(np.arange(5000) < step, *gains)
        frames = FINE.compute(samples)
        cues = change_cues(FINE.band_decibels(frames - frames.mean(axis=0)), SHIFT)
        errors.append(FINE.timing.start(cues.argmax()) - step / RATE)
    assert np.abs(errors).mean() < 0.003


def test_digital_silence_has_finite_and_equal_cues():
    cues = change_cues(spectra_of([-200] * 9), SHIFT)
    assert cues.shape == (9,) and np.isfinite(cues).all() and np.ptp(cues) == 0


@pytest.mark.parametrize(
    ("phones", "expected"),
    [((FIRST, SECOND), 23), ((PAUSE, FIRST), 20), ((FIRST, PAUSE), 20)],
)
def test_a_boundary_moves_to_the_change_unless_it_is_beside_a_pause(phones, expected):
    cues = change_cues(spectra_of([-10] * 23 + [10] * 17), SHIFT)
    frames, bounds = np.zeros((40, 1), np.float32), np.array([0, 20, 40])
    retimed = DEAF_MODEL.retime(Searcher(), FineStretch(frames, np.array(phones), bounds, cues))
    np.testing.assert_allclose(retimed, [0, expected, 40], atol=0.3)


@pytest.mark.parametrize(
    ("tail", "growth"),
    [
        ([30] * 4, 3),  # the last of these frames is averaged with the background
        ([30] * 14, 8),  # no further than 40 ms
        ([10] * 4, 0),  # over 20 dB below the phone
        ([0, 0, 0, 40, 40, 40], 0),  # a click within the pause
    ],
)
def test_a_phone_takes_the_part_of_a_pause_in_which_it_still_sounds(tail, growth):
    spectra = spectra_of([0] * 5 + [42] * 15 + tail + [0] * (40 - len(tail)))
    bounds, is_pause = np.array([0.0, 20, 60]), np.array([False, True])
    assert grown_into_pauses(spectra, bounds, is_pause, SHIFT).tolist() == [0, 20 + growth, 60]
    backwards = grown_into_pauses(spectra[::-1], 60 - bounds[::-1], is_pause[::-1], SHIFT)
    assert backwards.tolist() == [0, 40 - growth, 60]


def test_a_phone_does_not_grow_into_noise_as_loud_as_itself():
    spectra = spectra_of(np.random.default_rng(0).normal(40, 1, 90))
    bounds, is_pause = np.array([0.0, 30, 60, 90]), np.array([True, False, True])
    assert grown_into_pauses(spectra, bounds, is_pause, SHIFT).tolist() == bounds.tolist()


@pytest.mark.parametrize("seed", range(20))
def test_every_phone_keeps_a_length_and_the_two_ends_stay(seed):
    random = np.random.default_rng(seed)
    phones = random.integers(3, size=random.integers(1, 100))  # enough for several windows
    bounds = np.cumsum([random.uniform(-1, 9), *random.uniform(1, 30, len(phones))])
    num_frames = max(int(bounds[-1]) + random.integers(-3, 9), 1)
    spectra = spectra_of(np.repeat(random.uniform(-90, 60, num_frames), 3)[:num_frames])
    frames, cues = np.zeros((num_frames, 1), np.float32), change_cues(spectra, SHIFT)
    retimed = DEAF_MODEL.retime(Searcher(), FineStretch(frames, phones, bounds, cues))
    grown = grown_into_pauses(spectra, retimed, phones == PAUSE, SHIFT)
    assert (np.diff(grown) > 0).all() and (grown[[0, -1]] == bounds[[0, -1]]).all()
    assert np.abs(grown - retimed).max() <= 8 + 1e-9
    assert (np.diff(grown) >= np.diff(retimed) - 1e-9)[phones != PAUSE].all()
