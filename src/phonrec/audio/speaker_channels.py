"""Telling from loudness which channel of a recording has which speaker's microphone."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from phonrec._arrays import Array
from phonrec.audio.reading import AudioError, read_audio, stated_channels

Spans = Sequence[tuple[float, float]]  # starts and ends, in seconds
_STEP = 0.1  # seconds over which a level is measured
_MOST_CHANNELS = 16  # more are a microphone array, and each would take a decoding
# In dB.
_SPEECH_RANGE = 30.0  # below the loudest moment; anything quieter is background
_LEAST_RANGE = 15.0  # of a channel that has more than hiss
_ALIKE = 3.0  # the spread of the difference between two channels that heard the same
_CLEAR_LEAD = 6.0


def _levels(path: Path, channel: int) -> Array:
    audio = read_audio(path, channel)
    size = round(_STEP * audio.rate)
    steps = audio.samples[: len(audio.samples) // size * size].reshape(-1, size)
    return 10 * np.log10(np.einsum("ij,ij->i", steps, steps) / size + 1e-2)


def distinct_channel_levels(path: Path) -> Array | None:
    """Return each channel's level in dB over time, (num_channels, num_steps).

    It is None unless the recording has channels that heard different things. A recording that is
    unreadable gives None too, and is reported when its speech is read.
    """
    if not 1 < (num_channels := stated_channels(path) or 1) <= _MOST_CHANNELS:
        return None
    try:
        levels = np.array([_levels(path, channel) for channel in range(num_channels)])
    except AudioError:
        return None
    if not levels.size:
        return None
    in_speech = levels[:, levels.max(axis=0) > levels.max() - _SPEECH_RANGE]
    return levels if (in_speech - in_speech[0]).std(axis=1).max() > _ALIKE else None


def loudest_channels(levels: Array, turns: Mapping[str, Spans]) -> dict[str, int]:
    """Return the channel of each speaker who is clearly loudest on one while speaking alone.

    Each channel is measured against its own peaks, as microphones differ in gain. If one speaker
    and one channel are left over, they go together.
    """
    floors, peaks = np.percentile(levels, [5, 99], axis=1)
    is_live = peaks - floors > _LEAST_RANGE
    is_speaking = np.zeros((len(turns), levels.shape[1]), bool)
    for row, spans in zip(is_speaking, turns.values(), strict=True):
        for start, end in spans:
            row[round(start / _STEP) : round(end / _STEP)] = True
    channels = {}
    for speaker, row in zip(turns, is_speaking, strict=True):
        if (is_alone := row & (is_speaking.sum(axis=0) == 1)).any() and is_live.any():
            relative = np.percentile(levels[:, is_alone], 80, axis=1) - peaks
            second, best = np.sort(relative := np.where(is_live, relative, -np.inf))[-2:]
            if best - second > _CLEAR_LEAD:
                channels[speaker] = int(relative.argmax())
    other_speakers = turns.keys() - channels.keys()
    other_channels = set(np.flatnonzero(is_live).tolist()) - set(channels.values())
    if channels and len(other_speakers) == len(other_channels) == 1:
        channels[other_speakers.pop()] = other_channels.pop()
    return channels
