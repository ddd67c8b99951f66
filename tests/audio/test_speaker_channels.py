import numpy as np
import pytest
import soundfile

from phonrec.audio.speaker_channels import distinct_channel_levels, loudest_channels

RATE = 8000
TURNS = {"ada": [(0, 2), (5, 7)], "ben": [(1.5, 4)]}


def recorded(tmp_path, gains, turns=TURNS):
    """`gains` has a row for each channel, with a column for each speaker."""
    chance, voices = np.random.default_rng(0), np.zeros((len(turns), 8 * RATE))
    for voice, spans in zip(voices, turns.values(), strict=True):
        for start, end in spans:
            span = voice[int(start * RATE) : int(end * RATE)]
            span += chance.normal(0, 0.1, len(span))
    sound = np.array(gains) @ voices + chance.normal(0, 1e-4, (len(gains), 8 * RATE))
    soundfile.write(tmp_path / "a.wav", sound.T, RATE)
    return distinct_channel_levels(tmp_path / "a.wav")


@pytest.mark.parametrize(
    ("gains", "expected"),
    [
        ([[1, 0], [0, 1]], {"ada": 0, "ben": 1}),
        ([[0.2, 1], [1, 0.2]], {"ada": 1, "ben": 0}),
        ([[1, 0.2], [0.02, 0.1]], {"ada": 0, "ben": 1}),  # Ben is louder on Ada's channel
        ([[0, 0], [1, 0.3]], {"ada": 1, "ben": 1}),
        ([[0, 0], [0, 1], [1, 0]], {"ada": 2, "ben": 1}),
    ],
)
def test_each_speaker_gets_the_channel_of_their_microphone(tmp_path, gains, expected):
    assert loudest_channels(recorded(tmp_path, gains), TURNS) == expected


def test_one_who_never_speaks_alone_gets_the_channel_that_is_left(tmp_path):
    turns = {"ada": [(0, 6)], "ben": [(1, 3)]}
    levels = recorded(tmp_path, [[0, 1], [1, 0]], turns)
    assert loudest_channels(levels, turns) == {"ada": 1, "ben": 0}
    assert loudest_channels(levels, {name: [(0, 6)] for name in turns}) == {}


@pytest.mark.parametrize("gains", [[[1, 1]], [[1, 1], [0.5, 0.5]], [[1, 0.9], [0.9, 1]]])
def test_channels_that_heard_the_same_are_not_told_apart(tmp_path, gains):
    assert recorded(tmp_path, gains) is None
