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
# The words of two segments of one speaker may overlap. These limits are in seconds.
_SLIPPED = 0.1  # with more overlap, one of the two has slipped
_TWO_VOICES = 0.5  # with more, they may be two voices at once


class SpeakerTiers(NamedTuple):
    """The tiers of one segment."""

    speaker: str
    start: float
    end: float
    tiers: Tiers


def _spoken(result: Result) -> list[tuple[float, float]]:
    return [(word.start, word.end) for word in result.words if word.end > word.start]


def _ending_at(cut: float, start: float, end: float) -> Callable[[float], float]:
    """Return a mapping of times that ends at `cut`, shrinking `start` to `end` if it must."""
    scale = min((cut - start) / (end - start), 1)
    return lambda time: (
        time if time <= start else min(round(start + scale * (time - start), 6), cut)
    )


def _starting_at(cut: float, start: float, end: float) -> Callable[[float], float]:
    """Return a mapping of times that starts at `cut`, shrinking `start` to `end` if it must."""
    scale = min((end - cut) / (end - start), 1)
    return lambda t: t if t >= end else max(round(end - scale * (end - t), 6), cut)


def _with_doubt(result: Result, start: float, end: float) -> Result:
    text = " ".join(word.label for word in result.words if word.end > start and word.start < end)
    doubt = Interval(DOUBTFUL, max(start, result.start), min(end, result.duration), typed=text)
    mismatches = sorted([*result.mismatches, doubt], key=lambda mismatch: mismatch.start)
    verdict = CHECK if result.verdict == OK else result.verdict
    return replace(result, mismatches=tuple(mismatches), verdict=verdict)


def _parted(first: Result, second: Result, are_turns: bool) -> tuple[Result, Result]:
    """Make two results of one speaker meet where they overlap.

    Pauses give way to words. Words that overlap are shortened, by the same share on both sides,
    unless they may be two voices. Turns of a transcript that overlap much become doubtful there.
    """
    first_words, second_words = _spoken(first), _spoken(second)
    first_end, second_start = first_words[-1][1], second_words[0][0]
    overlap = first_end - second_start
    if are_turns and overlap > _SLIPPED:
        first, second = (_with_doubt(r, second_start, first_end) for r in (first, second))
    # The spans that may be shortened have the words that overlap, and at least one word each.
    tail_start = min(start for start, end in first_words if end >= min(second_start, first_end))
    head_end = max(end for start, end in second_words if start <= max(second_start, first_end))
    tail_length, head_length = first_end - tail_start, head_end - second_start
    if overlap > min(_TWO_VOICES, 0.75 * (tail_length + head_length)):
        return first, second
    cut = first_end - overlap * tail_length / (tail_length + head_length)
    cut = round(min(max(cut, second.start), first.duration), 6)
    return (
        first.retimed(_ending_at(cut, tail_start, first_end)),
        second.retimed(_starting_at(cut, second_start, head_end)),
    )


def on_time_line(segments: Iterable[tuple[Clip, Result]]) -> list[tuple[Clip, Result]]:
    """Time a recording's segments as its transcript does, in the order in which they are said.

    The `duration` of each result is then the time at which it ends.
    """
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
            earlier, result = _parted(earlier, result, are_turns=bool(clip.stated))
            timed[earlier_index], timed[index] = (earlier_clip, earlier), (clip, result)
        if result.duration >= earlier.duration:
            latest[clip.speaker] = index
    return timed


def as_in_tables(key: str, segments: list[tuple[Clip, Result]]) -> list[tuple[Clip, Result]]:
    """Time the results that share a key as the tables do.

    The turns of a folder's recording go on its time line. An utterance that has a key to itself, as
    each has in a data dir, keeps its own times.
    """
    return segments if all(clip.id == key for clip, _ in segments) else on_time_line(segments)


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
