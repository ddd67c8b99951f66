"""A labelled stretch of time, and tiers of them."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

_MARK_SECONDS = 0.05


@dataclass(frozen=True)
class Interval:
    """A label, timed in seconds from the start of its recording or segment."""

    label: str
    start: float
    end: float
    confidence: float | None = None
    typed: str | None = None  # what an aligned word was read from

    @property
    def duration(self) -> float:
        return self.end - self.start


Tier = Sequence[Interval]  # in order of time
Tiers = Mapping[str, Tier]  # by name


def retimed(tier: Tier, new_time: Callable[[float], float]) -> tuple[Interval, ...]:
    return tuple(
        Interval(i.label, new_time(i.start), new_time(i.end), i.confidence, i.typed) for i in tier
    )


def later_by(seconds: float) -> Callable[[float], float]:
    """Return the mapping of times that delays them by so many seconds."""
    return lambda time: round(time + seconds, 6)


def merged(intervals: Iterable[Interval]) -> list[Interval]:
    """Make a tier of intervals that may overlap. Those that do become one, with all the labels."""
    tier: list[Interval] = []
    for interval in sorted(intervals, key=lambda i: (i.start, i.end, i.label)):
        if tier and interval.start < tier[-1].end:
            label, end = f"{tier[-1].label}; {interval.label}", max(tier[-1].end, interval.end)
            tier[-1] = Interval(label, tier[-1].start, end)
        else:
            tier.append(interval)
    return tier


def with_fillers(tier: Tier, fillers: Iterable[Interval]) -> list[Interval]:
    """Add each filler to a tier, shrunk to the longest gap that the tier has within its times.

    Where there is no gap, the filler's label goes before that of the first interval there.
    """
    tier = list(tier)
    for filler in fillers:
        first = bisect_right(tier, filler.start, key=lambda interval: interval.end)
        within = tier[first : bisect_left(tier, filler.end, key=lambda interval: interval.start)]
        starts = [filler.start, *(interval.end for interval in within)]
        ends = [*(interval.start for interval in within), filler.end]
        gap = max(range(len(starts)), key=lambda index: ends[index] - starts[index])
        if ends[gap] - starts[gap] >= _MARK_SECONDS or not within:
            tier.insert(first + gap, Interval(filler.label, starts[gap], ends[gap]))
        elif filler.label not in within[0].label:
            tier[first] = replace(within[0], label=f"{filler.label}; {within[0].label}")
    return tier


def widened_marks(moments: Tier, start: float, end: float) -> list[Interval]:
    """Widen intervals of no length, which a TextGrid cannot hold, into short marks.

    The marks do not overlap, and lie between `start` and `end`.
    """
    marks: list[Interval] = []
    for moment in moments:
        first = max(moment.start - _MARK_SECONDS / 2, marks[-1].end if marks else start)
        marks.append(Interval(moment.label, first, min(moment.end + _MARK_SECONDS / 2, end)))
    return marks
