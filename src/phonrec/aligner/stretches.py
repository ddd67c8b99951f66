"""Cutting a clip into stretches that can each be aligned alone, once its words are found."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from phonrec._arrays import Array
from phonrec.aligner.find_text import Match
from phonrec.aligner.text_search import TextPath
from phonrec.search.texts import Said

_LEAST_GAP = 20  # frames; less is a word's ragged edge, or a click
_LONG_STRETCH = 1500  # frames after which a pause ends a stretch; after twice as many any word does
_MARGIN = 100  # frames of a pause that stay with a word


class Stretch(NamedTuple):
    """Frames to align to these words. With none they are a pause, or speech that is left out."""

    start: int
    end: int
    words: Sequence[Said] = ()
    is_left_out: bool = False


class TimedStretch(NamedTuple):
    stretch: Stretch
    path: TextPath | None = None  # None if the stretch has no words
    bounds: Array = np.zeros(0)  # (num_phones + 1,): in fractional frames from the stretch's start


def _with_gaps_joined(matches: Sequence[Match]) -> Iterator[Match]:
    """Join neighbouring gaps, and drop the very short ones."""
    gap = None
    for match in [*matches, None]:
        if match and match.is_gap and (not gap or match.start - gap.end <= _MARGIN):
            gap = (gap or match)._replace(end=match.end)
            continue
        if gap and gap.end - gap.start >= _LEAST_GAP:
            yield gap
        gap = match if match and match.is_gap else None
        if match and not gap:
            yield match


def _groups(matches: Iterator[Match]) -> list[list[Match]]:
    """Group the words between long pauses. Each gap is a group by itself."""
    groups: list[list[Match]] = []
    for match in matches:
        last = groups[-1][-1] if groups else None
        if last and not (match.is_gap or last.is_gap):
            pause, length = match.start - last.end, last.end - groups[-1][0].start
            is_long = length > _LONG_STRETCH * (1 if pause >= _LEAST_GAP else 2)
            if pause < 0 or not (is_long or pause > 3 * _MARGIN):
                groups[-1].append(match)
                continue
        groups.append([match])
    return groups


def stretches_of(matches: Sequence[Match], frames: range) -> list[Stretch]:
    """Return stretches that cover every frame once. Those with words are short enough to search."""
    groups = _groups(_with_gaps_joined(matches))
    stretches, covered = [], frames.start
    for group, following in pairwise([*groups, None]):
        assert group
        start, end = group[0].start, group[-1].end
        if group[0].is_gap:
            stretch = Stretch(start, end, is_left_out=True)
        else:
            pause = (following[0].start if following else frames.stop) - end
            if pause > 3 * _MARGIN:
                end += _MARGIN
            else:
                end += pause // 2 if following and not following[0].is_gap else pause
            start = covered if start - covered <= 2 * _MARGIN else start - _MARGIN
            stretch = Stretch(start, end, [match.said for match in group])
        if covered < stretch.start:
            stretches.append(Stretch(covered, stretch.start))
        stretches.append(stretch)
        covered = stretch.end
    if covered < frames.stop:
        stretches.append(Stretch(covered, frames.stop))
    return stretches
