"""What the readers of transcripts return, and how a list of cues becomes tiers."""

import math
import unicodedata
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from phonrec.labels.intervals import Interval, Tiers

_SHORTEST_TURN = 0.3  # seconds


class Cue(NamedTuple):
    """A subtitle, a row of a table or an utterance. Its times are seconds, if it has them."""

    speaker: str  # empty if the transcript names none
    start: float | None
    end: float | None
    text: str


class TimedTranscript(NamedTuple):
    """A transcript's intervals. One that lasts to the end of the recording ends at infinity."""

    tiers: Tiers
    speakers: Mapping[str, str] = MappingProxyType({})  # by tier, where the file states them
    is_all_speech: bool = False  # true of a format whose tiers can only be speakers


def usual_spellings(names: Iterable[str]) -> dict[str, str]:
    """Map each name to its commonest spelling, so that "ADA" and "Ada." are one speaker, Ada."""
    counts, usual = Counter(names), dict[str, str]()

    def bare(name: str) -> str:
        return unicodedata.normalize("NFKC", name).rstrip(".:")

    by_use = sorted(counts, key=lambda name: (-counts[name], bare(name) != name, name.isupper()))
    return {name: usual.setdefault(bare(name).casefold(), name.rstrip(":")) for name in by_use}


def _spans(cues: Sequence[Cue]) -> list[tuple[float, float]]:
    """Return each cue's start and end. Times that are missing come from the cues around it."""
    starts = sorted(cue.start for cue in cues if cue.start is not None)

    def span_of(start: float, end: float | None) -> tuple[float, float]:
        later = bisect_right(starts, start)
        next_start = starts[later] if later < len(starts) else math.inf
        return start, next_start if end is None else end

    following = [(math.inf, math.inf)]
    for cue in reversed(cues):
        following.append(following[-1] if cue.start is None else span_of(cue.start, cue.end))
    spans, previous = [], (0.0, 0.0)
    for cue, (start, end) in zip(cues, reversed(following), strict=False):
        if cue.start is not None:
            spans.append(previous := (start, end))
        elif start - previous[1] >= _SHORTEST_TURN:
            spans.append((previous[1], start))
        elif previous[1] > 0:  # with no room between its neighbours, it overlaps one of them
            spans.append((min(previous[0], start), max(previous[1], end)))
        else:
            spans.append((start, end))
    return spans


def transcript_of(cues: Sequence[Cue], is_all_speech: bool = True) -> TimedTranscript | str:
    """Return a tier for each speaker, or just the text if no cue has a time."""
    if all(cue.start is None for cue in cues):
        return "\n".join(cue.text for cue in cues)
    texts: dict[str, dict[tuple[float, float], list[str]]] = {}
    for cue, span in zip(cues, _spans(cues), strict=True):
        texts.setdefault(cue.speaker, {}).setdefault(span, []).append(cue.text)
    tiers = {
        speaker: [Interval("\n".join(lines), *span) for span, lines in lines_by_span.items()]
        for speaker, lines_by_span in texts.items()
    }
    return TimedTranscript(tiers, is_all_speech=is_all_speech)
