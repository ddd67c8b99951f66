"""The labelled utterances that a multilingual network learns from, and their varied frames."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phonrec._arrays import Array
from phonrec._errors import UserError, require
from phonrec.features.cmvn import cmvn_stats
from phonrec.features.front_end import drawn_towards
from phonrec.features.pipeline import Item, Pipeline
from phonrec.features.timing import FrameTiming
from phonrec.formats.files import is_present
from phonrec.formats.kaldi.datadir import PHONE_LABELS, UTTERANCE_LANGUAGES, WORD_LABELS
from phonrec.formats.kaldi.lang import mark_positions
from phonrec.formats.text import read_table
from phonrec.labels.ctm import read_ctm
from phonrec.labels.intervals import Interval
from phonrec.phonology.phone_parts import BEGINNING, END, MIDDLE

ENGLISH, NO_LANGUAGE, PAUSE = "en", "", "SIL"
_LONGEST_EDGE = 4  # frames; a phone's beginning and end do not grow with the rest of it
_SLOWEST = 2.6  # the most that a phone's middle is stretched, but for its own variation
_PHONE_VARIATION = 0.25  # the deviation of the logarithm of each phone's stretch
_EDGE_SHARE = 0.35  # of that stretch, which a phone's beginning and end take
_SHORT_FRAMES = 50, 250  # range of lengths for the CMVN window that imitates one word
_SILENCE_AROUND = 40  # frames that such a word may have on a side


class TimedPhones(NamedTuple):
    """An utterance's phones, which follow each other without a gap."""

    language: str
    symbols: Sequence[str]  # the aligner's own in English, with marks of position; otherwise IPA
    bounds: Array  # (num_phones + 1,) seconds


def _with_positions(phones: Sequence[Interval], words: Sequence[Interval]) -> list[str]:
    symbols = [phone.label for phone in phones]
    middles = [(phone.start + phone.end) / 2 for phone in phones]
    for first, end in np.searchsorted(middles, [(word.start, word.end) for word in words]):
        symbols[first:end] = mark_positions(symbols[first:end])
    return symbols


def read_timed_phones(data: Path) -> Iterator[tuple[str, TimedPhones]]:
    """Yield each utterance of a data dir. One that names no languages holds noises."""
    phones_of = read_ctm(require(data / PHONE_LABELS, "steps/pool_alignments.sh"))
    has_speech = is_present(data / UTTERANCE_LANGUAGES)
    languages = read_table(data / UTTERANCE_LANGUAGES) if has_speech else {}
    words_of = read_ctm(data / WORD_LABELS) if has_speech else {}
    for key, phones in phones_of.items():
        language = languages[key].text if key in languages else NO_LANGUAGE
        symbols = [phone.label for phone in phones]
        if language == ENGLISH:
            symbols = _with_positions(phones, words_of[key])
        elif language == NO_LANGUAGE and symbols != [PAUSE]:
            raise UserError(f"{data / UTTERANCE_LANGUAGES} lacks {key}; give its language there")
        bounds = np.array([*(phone.start for phone in phones), phones[-1].end])
        yield key, TimedPhones(language, symbols, bounds)


class FramePlaces(NamedTuple):
    """Where each frame lies among an utterance's phones. Each array is (num_frames,)."""

    phones: Array  # the index of the phone
    since_start: Array  # in frames, from the phone's start to the frame's centre
    until_end: Array

    @classmethod
    def of(cls, bounds: Array, num_frames: int) -> "FramePlaces":
        """`bounds` are in frames, and need not be whole."""
        centres = np.arange(num_frames) + 0.5
        phones = bounds[1:-1].searchsorted(centres)
        return cls(phones, centres - bounds[phones], bounds[phones + 1] - centres)

    @property
    def parts(self) -> Array:
        edge = np.minimum((self.since_start + self.until_end) / 3, _LONGEST_EDGE)
        return np.select([self.since_start < edge, self.until_end < edge], [BEGINNING, END], MIDDLE)


def bounds_in_frames(timed: TimedPhones, speed: float, timing: FrameTiming) -> Array:
    return (timed.bounds / speed - timing.offset) / timing.shift


def slowed_down(
    frames: Array, bounds: Array, is_pause: Array, random: np.random.Generator
) -> tuple[Array, Array]:
    """Return the frames and bounds of an utterance as if it were said as slowly as a word list.

    Mostly the middles of phones grow. Frames are repeated in a shuffled order and not
    interpolated, as smooth frames would tell the network what was done.
    """
    places = FramePlaces.of(bounds, len(frames))
    stretches = _SLOWEST ** random.random() * random.lognormal(0, _PHONE_VARIATION, len(is_pause))
    stretches[is_pause] = 1
    is_middle = places.parts == MIDDLE
    lengths = 1 + (stretches[places.phones] - 1) * np.where(is_middle, 1, _EDGE_SHARE)
    new_starts = np.append(0, np.cumsum(lengths))
    sources = new_starts[1:-1].searchsorted(np.arange(round(new_starts[-1])) + 0.5)
    may_move = (is_middle & (lengths > 1.3))[sources]
    sources += may_move * random.integers(-1, 2, len(sources))
    new_bounds = np.interp(bounds, np.arange(len(new_starts)), new_starts)
    return frames.take(sources, axis=0, mode="clip"), new_bounds


def normalised_as_a_word(
    item: Item, bounds: Array, pipeline: Pipeline, prior: Array, random: np.random.Generator
) -> Array:
    """Return an utterance's frames with the CMVN of a short stretch, as a word alone would get.

    `prior` has the CMVN statistics of all the training speech.
    """
    raw, length = item.raw(), int(random.integers(*_SHORT_FRAMES))
    first, last = 0.0, float(len(raw))
    if len(bounds) > 3:  # the first and the last phone may be pauses
        first, last = bounds[1] - _SILENCE_AROUND, bounds[-2] + _SILENCE_AROUND
    start = int(np.clip(first + random.random() * (last - length - first), 0, len(raw) - 1))
    return pipeline.apply(raw, drawn_towards(prior, cmvn_stats(raw[start : start + length])))
