"""Putting the results of a recording's segments on one time line, and into one set of tiers."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import count
from typing import NamedTuple, TypeVar

from phonrec.assessment.results import Assessment
from phonrec.audio.clips import Clip
from phonrec.labels.intervals import Interval, Tiers, later_by
from phonrec.models.results import CHECK, DOUBTFUL, OK, Alignment

Result = TypeVar("Result", Alignment, Assessment)
# Seconds by which the words of two segments overlap if one has slipped, and if they are two voices.
_SLIPPED, _TWO_VOICES = 0.1, 0.5


class SpeakerTiers(NamedTuple):
    """The tiers of one segment."""

    speaker: str
    start: float
    end: float
    tiers: Tiers


def _spoken(result: Result) -> list[tuple[float, float]]:
    return [(word.start, word.end) for word in result.words if word.end > word.start]


def _ending_at(cut: float, words: tuple[float, float]) -> Callable[[float], float]:
    """Return a mapping of times that ends at `cut`, and shortens the last words if it must."""
    start, end = words
    scale = min((cut - start) / (end - start), 1)
    return lambda time: (
        time if time <= start else min(round(start + scale * (time - start), 6), cut)
    )


def _starting_at(cut: float, words: tuple[float, float]) -> Callable[[float], float]:
    """Return a mapping of times that starts at `cut`, and shortens the first words if it must."""
    start, end = words
    scale = min((end - cut) / (end - start), 1)
    return lambda t: t if t >= end else max(round(end - scale * (end - t), 6), cut)


def _with_doubt(result: Result, start: float, end: float) -> Result:
    text = " ".join(word.label for word in result.words if word.end > start and word.start < end)
    doubt = Interval(DOUBTFUL, max(start, result.start), min(end, result.duration), typed=text)
    mismatches = sorted([*result.mismatches, doubt], key=lambda mismatch: mismatch.start)
    verdict = CHECK if result.verdict == OK else result.verdict
    return replace(result, mismatches=tuple(mismatches), verdict=verdict)


def _parted(first: Result, second: Result) -> tuple[Result, Result]:
    """Make two results of one speaker meet where they overlap.

    Pauses give way to words. Words that overlap are shortened, by the same share on both sides. If
    they overlap by much, they may be two voices at once, and stay as they are.
    """
    before, after = _spoken(first), _spoken(second)
    end, start = before[-1][1], after[0][0]
    # The words that are shortened: those that overlap, and at least one on each side.
    last = min(word[0] for word in before if word[1] >= min(start, end)), end
    following = start, max(word[1] for word in after if word[0] <= max(start, end))
    lengths, overlap = (last[1] - last[0], following[1] - following[0]), end - start
    if overlap > _SLIPPED:
        first, second = (_with_doubt(result, start, end) for result in (first, second))
    if overlap > min(_TWO_VOICES, 0.75 * sum(lengths)):
        return first, second
    cut = end - overlap * lengths[0] / sum(lengths)
    cut = round(min(max(cut, second.start), first.duration), 6)
    return first.retimed(_ending_at(cut, last)), second.retimed(_starting_at(cut, following))


def on_time_line(segments: Iterable[tuple[Clip, Result]]) -> list[tuple[Clip, Result]]:
    """Time a recording's segments as its transcript does, in the order in which they are said."""
    timed = [
        (clip, result.retimed(later_by(clip.origin + clip.start))) for clip, result in segments
    ]
    timed.sort(key=lambda pair: _spoken(pair[1])[:1] or [(pair[1].start, pair[1].duration)])
    latest: dict[str, int] = {}  # the index of each speaker's segment that ends last so far
    for index, (clip, result) in enumerate(timed):
        if not _spoken(result):
            continue
        earlier_index = latest.setdefault(clip.speaker, index)
        earlier_clip, earlier = timed[earlier_index]
        if earlier_index != index and earlier.duration > result.start:
            earlier, result = _parted(earlier, result)
            timed[earlier_index], timed[index] = (earlier_clip, earlier), (clip, result)
        if result.duration >= earlier.duration:
            latest[clip.speaker] = index
    return timed


def joined_tiers(segments: Iterable[SpeakerTiers], always_with_speakers: bool = False) -> Tiers:
    """Join segments that are in order of time. If there are several speakers, each has their tiers.

    A segment that overlaps another of its speaker goes to further tiers, as `Ann (2) - words`.
    """
    ends = defaultdict[str, float](lambda: float("-inf"))
    tiers = defaultdict[tuple[str, str], list[Interval]](list)
    for speaker, start, end, segment_tiers in segments:
        names = (speaker if number == 1 else f"{speaker} ({number})" for number in count(1))
        speaker = next(name for name in names if ends[name] <= start)
        ends[speaker] = end
        for name, intervals in segment_tiers.items():
            tiers[speaker, name] += intervals
    with_speakers = always_with_speakers or len(ends) > 1
    return {
        f"{speaker} - {name}" if with_speakers else name: tiers[speaker, name]
        for speaker, name in sorted(tiers, key=lambda key: key[1] not in ("words", "phones"))
    }
