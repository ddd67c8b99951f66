import numpy as np
import pytest
from scipy.stats import bootstrap

from phonrec.scoring.significance import bootstrap_interval, by_unit, gain_of

RIGHT, WRONG, ADDED = ("a", "a"), ("a", "b"), (None, "b")
KEYS = [f"{speaker}-{n}" for speaker in range(10) for n in range(30)]
SPEAKERS = {key: key[0] for key in KEYS}


def test_a_gain_on_one_speaker_is_clear_by_utterances_but_not_by_speakers():
    before = dict.fromkeys(KEYS, (RIGHT, WRONG))
    after = before | dict.fromkeys(KEYS[:30], (RIGHT, RIGHT))
    by_speakers, by_utterances = gain_of(before, after, SPEAKERS), gain_of(before, after, {})
    assert by_speakers[:2] == by_utterances[:2] == (300, 270)
    assert by_utterances.p < 0.001 < 0.5 < by_speakers.p
    assert by_speakers.low == 0 < by_utterances.low


def test_a_gain_counts_insertions():
    assert gain_of(dict.fromkeys(KEYS, (RIGHT, ADDED)), dict.fromkeys(KEYS, (RIGHT,)), {}).p < 0.001


def test_the_interval_of_speakers_is_scipys_and_too_few_are_not_resampled():
    alignments = {key: [WRONG] * int(key[0]) + [RIGHT] * (10 - int(key[0])) for key in KEYS}
    units, name = by_unit(alignments, SPEAKERS)
    theirs = bootstrap((10.0 * np.arange(10),), np.mean, method="percentile", random_state=0)
    assert name == "speakers"
    assert bootstrap_interval(units) == pytest.approx(theirs.confidence_interval, abs=2)
    assert by_unit(alignments, {key: str(int(key[0]) % 3) for key in KEYS})[1] == "utterances"
