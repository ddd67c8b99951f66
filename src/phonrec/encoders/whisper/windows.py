"""Cutting a clip at its pauses into windows that Whisper can take at once."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from phonrec._arrays import Array
from phonrec.audio.clips import Clip
from phonrec.audio.reading import Audio, AudioError
from phonrec.audio.speech import Analyser

RATE = 16000
FULL_SCALE = 32768
_LONGEST = 30 * RATE
_FAINT, _AUDIBLE = FULL_SCALE / 100, FULL_SCALE / 10  # a clip that peaks below one gets the other
# A cut lies between these, after the cut before. Whisper skips more speech in a full window.
_EARLIEST_CUT, _LATEST_CUT = 10 * RATE, 25 * RATE
_FRAME, _PAUSE = RATE // 100, 30  # samples, and the frames over which loudness is averaged
# Phrases are told from their pauses by loudness. These are in frames, and the next in decibels.
_LEAST_PHRASE, _LEAST_PAUSE, _PHRASE_MARGIN = 12, 15, 30
_LEAST_RANGE, _MOST_RANGE = 15.0, 50.0


class Window(NamedTuple):
    """Its samples are held in 16 bits, as a speaker may have many hours of them."""

    start: float  # seconds into its clip
    packed: Array  # (num_samples,)
    gain: float  # a power of two, by which the quietest recording still fills those bits

    @classmethod
    def of(cls, samples: Array, start: float = 0.0) -> "Window":
        peak = max(float(np.abs(samples).max(initial=0)), 1.0)
        gain = 2.0 ** math.ceil(math.log2(peak / (FULL_SCALE - 1)))
        return cls(start, np.rint(samples / gain).astype(np.int16), gain)

    @property
    def samples(self) -> Array:
        """On the scale of 16-bit integers."""
        return self.packed * np.float32(self.gain)

    @property
    def seconds(self) -> float:
        return len(self.packed) / RATE

    @property
    def end(self) -> float:
        return round(self.start + self.seconds, 6)

    def as_clip(self, name: str) -> Clip:
        return Clip(name, "speaker", Audio(self.samples[:, None], RATE))

    def part(self, start: float, end: float) -> "Window":
        """The times are those of the clip."""
        first, last = (round((time - self.start) * RATE) for time in (start, end))
        return Window(round(self.start + first / RATE, 6), self.packed[first:last], self.gain)

    def halves(self) -> list["Window"]:
        quarter = len(self.packed) // 4
        cut = self.start + _quietest(self.samples, quarter, 3 * quarter) / RATE
        return [self.part(self.start, cut), self.part(cut, self.end)]

    def phrases(self) -> list["Window"]:
        """Return the stretches of sound between clear pauses, each with a little of its pauses."""
        frames = self.samples[: len(self.packed) // _FRAME * _FRAME].reshape(-1, _FRAME)
        levels = 10 * np.log10(1 + frames.var(axis=1, dtype=float))
        quiet, loud = np.percentile(levels, [10, 98])
        if loud - quiet < _LEAST_RANGE:
            return []
        sounding = np.flatnonzero(levels > loud - 0.6 * min(loud - quiet, _MOST_RANGE))
        runs = np.split(sounding, np.flatnonzero(np.diff(sounding) > _LEAST_PAUSE) + 1)
        middles = ((before[-1] + after[0]) // 2 for before, after in pairwise(runs))
        spans = (
            (max(run[0] - _PHRASE_MARGIN, first), min(run[-1] + _PHRASE_MARGIN, last))
            for run, (first, last) in zip(runs, pairwise([0, *middles, len(frames)]), strict=True)
            if len(run) >= _LEAST_PHRASE
        )
        return [self.part(*(self.start + int(n) * _FRAME / RATE for n in span)) for span in spans]


def _quietest(samples: Array, first: int, last: int) -> int:
    """Return the middle of the deepest pause between two samples."""
    frames = samples[first : last - (last - first) % _FRAME].reshape(-1, _FRAME)
    # Differences leave out rumble and hum, which go on through a pause.
    loudness = np.log1p(np.square(np.diff(frames), dtype=float).mean(axis=1))
    quietest = int(np.convolve(loudness, np.ones(_PAUSE), "valid").argmin())
    return first + (quietest + _PAUSE // 2) * _FRAME


@dataclass(frozen=True)
class WindowCutter(Analyser):
    def analyse(self, clip: Clip, sound: Audio | None) -> list[Window]:
        if sound is None:
            raise AudioError(f"Whisper needs the audio of {clip.data_dir}; add a wav.scp")
        samples, cuts = sound.resampled(RATE).samples, [0]
        if 0 < (peak := max(samples.max(initial=0), -samples.min(initial=0))) < _FAINT:
            samples = samples * (_AUDIBLE / peak)  # Whisper does not normalise loudness
        while len(samples) - cuts[-1] > _LONGEST:
            cuts.append(_quietest(samples, cuts[-1] + _EARLIEST_CUT, cuts[-1] + _LATEST_CUT))
        bounds = pairwise([*cuts, len(samples)])
        return [Window.of(samples[first:last], first / RATE) for first, last in bounds]
