"""Results as CTM, MLF, TextGrid, CSV and pictures."""

import csv
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TextIO

from phonrec.features.clips import Clip
from phonrec.formats import ctm
from phonrec.formats.files import atomic
from phonrec.formats.htk.mlf import Label
from phonrec.formats.textgrid import write_textgrid
from phonrec.inference.results import Alignment, Features, Interval
from phonrec.report.picture import feature_picture

Tiers = Mapping[str, Sequence[Interval]]


def _plain(one: Interval) -> ctm.Interval:
    return ctm.Interval(one.label, one.start, one.end - one.start, one.confidence)


def write_ctm(path: Path, intervals: Tiers) -> None:
    ctm.write_ctm(path, ((key, _plain(one)) for key in sorted(intervals) for one in intervals[key]))


def write_tiers(path: Path, tiers: Tiers, duration: float) -> None:
    """Praat allows no interval, and no TextGrid, without length."""
    kept = {k: [_plain(one) for one in own if one.end > one.start] for k, own in tiers.items()}
    write_textgrid(path, kept, max(duration, 0.001))


def two_levels(alignment: Alignment) -> list[Label]:
    """Phones, with each word beside its first one, as HVite -m writes them."""
    begun = {word.start: word.label for word in alignment.words}
    ended = {word.end for word in alignment.words} | {0}
    labels = []
    for phone in alignment.phones:
        word = begun.get(phone.start, phone.label if phone.start in ended else None)
        labels.append(
            Label(phone.label, (phone.start, phone.end), None, ((word, None),) if word else ())
        )
    return labels


def by_recording(aligned: Iterable[tuple[Clip, Alignment]]) -> Iterator[tuple[str, Tiers, float]]:
    """The segments of each recording on its own time line, with two tiers for each speaker."""
    recordings: dict[str, dict[str, list[Interval]]] = defaultdict(lambda: defaultdict(list))
    ends: dict[str, float] = defaultdict(float)
    for clip, alignment in sorted(aligned, key=lambda pair: pair[0].start):
        ends[clip.recording] = max(ends[clip.recording], clip.start + alignment.duration)
        for name, intervals in (("words", alignment.words), ("phones", alignment.phones)):
            tier = recordings[clip.recording][f"{clip.speaker} - {name}"]
            for one in intervals:
                # Segments may overlap, but a tier's intervals may not.
                start = max(round(clip.start + one.start, 6), tier[-1].end if tier else 0)
                if (end := round(clip.start + one.end, 6)) > start:
                    tier.append(Interval(one.label, start, end))
    return ((name, tiers, ends[name]) for name, tiers in recordings.items())


def print_csv(stream: TextIO, found: Mapping[str, Features], with_ids: bool) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(["recording"] * with_ids + ["time", *next(iter(found.values())).names])
    for key, features in found.items():
        for frame, row in enumerate(features.posteriors):
            time = f"{frame * features.frame_shift:.3f}"
            writer.writerow([key] * with_ids + [time, *(f"{x:.4f}" for x in row.tolist())])


def write_csv(path: Path, features: Features) -> None:
    with atomic(path) as partial, partial.open("w", encoding="utf-8", newline="") as stream:
        print_csv(stream, {"": features}, with_ids=False)


def pictures(clip: Clip, features: Features, seconds: float) -> Iterator[tuple[str, bytes]]:
    """The endings of file names, and their PNGs. Each shows an equal part of the clip."""
    sound, count = (
        clip.sound(),
        math.ceil(len(features.posteriors) * features.frame_shift / seconds),
    )
    size = math.ceil(len(features.posteriors) / max(count, 1))
    for page in range(count):
        rows = slice(page * size, (page + 1) * size)
        shown = features.posteriors[rows] * features.relevant[rows]
        start = page * size * features.frame_shift
        picture = feature_picture(
            sound, features.names, shown, features.frame_shift, clip.id, start
        )
        yield f".{page + 1:0{len(str(count))}}.png" if count > 1 else ".png", picture
