"""Results as CTM, MLF, TextGrid, CSV and pictures."""

import csv
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TextIO

from phonrec.features.clips import Clip
from phonrec.features.timing import FrameTiming
from phonrec.formats import ctm
from phonrec.formats.files import atomic
from phonrec.formats.htk.mlf import Label
from phonrec.formats.spellings import loosest
from phonrec.formats.table import as_text
from phonrec.formats.textgrid import write_textgrid
from phonrec.inference.results import Alignment, Features, Interval
from phonrec.report.picture import feature_picture

Tiers = Mapping[str, Sequence[Interval]]


def _plain(one: Interval) -> ctm.Interval:
    return ctm.Interval(one.label, one.start, one.end - one.start, one.confidence)


def write_ctm(path: Path, intervals: Tiers) -> None:
    rows = ((key, _plain(one)) for key in sorted(intervals) for one in intervals[key])
    ctm.write_ctm(path, sorted(rows, key=lambda row: (row[0], row[1].start)))


def write_tiers(path: Path, tiers: Tiers, duration: float) -> None:
    """Praat allows no interval, and no TextGrid, without length."""
    kept = {k: [_plain(one) for one in own if one.end > one.start] for k, own in tiers.items()}
    write_textgrid(path, kept, max(duration, 0.001))


def two_levels(alignment: Alignment) -> list[Label]:
    """Phones, with each word beside its first one, as HVite -m writes them."""
    begun = {word.start: word.label for word in alignment.words}
    ended = {word.end for word in alignment.words} | {one.start for one in alignment.phones[:1]}
    labels = []
    for phone in alignment.phones:
        word = begun.get(phone.start, phone.label if phone.start in ended else None)
        labels.append(
            Label(phone.label, (phone.start, phone.end), None, ((word, None),) if word else ())
        )
    return labels


def shifted(alignment: Alignment, seconds: float) -> Alignment:
    def moved(one: Interval) -> Interval:
        return replace(one, start=round(one.start + seconds, 6), end=round(one.end + seconds, 6))

    words, phones = (tuple(map(moved, own)) for own in (alignment.words, alignment.phones))
    return Alignment(words, phones, alignment.duration + seconds)


def _is_read_otherwise(alignments: Iterable[Alignment]) -> bool:
    def bare(text: str) -> str:
        return loosest(text).strip("'").replace("\u0131", "i")

    return any(bare(w.typed or w.label) != bare(w.label) for one in alignments for w in one.words)


def tiers_of(alignment: Alignment, with_typed: bool = False) -> dict[str, Sequence[Interval]]:
    """A third tier shows what was typed, where a number or the like makes that differ."""
    tiers: dict[str, Sequence[Interval]] = {"words": alignment.words, "phones": alignment.phones}
    if with_typed or _is_read_otherwise([alignment]):
        tiers["typed"] = [replace(word, label=word.typed or word.label) for word in alignment.words]
    return tiers


def speakers_tiers(segments: Sequence[tuple[Clip, Alignment]], with_names: bool) -> Tiers:
    """The segments of one recording, in order, on its time line."""
    tiers: dict[tuple[str, str], list[Interval]] = defaultdict(list)
    with_typed = _is_read_otherwise(one for _, one in segments)
    for clip, alignment in segments:
        for kind, intervals in tiers_of(shifted(alignment, clip.start), with_typed).items():
            tier = tiers[f"{clip.speaker} - " * with_names, kind]
            for one in intervals:
                # Segments may overlap, but a tier's intervals may not.
                if one.end > (start := max(one.start, tier[-1].end if tier else 0)):
                    tier.append(replace(one, start=start))
    return {"".join(key): tiers[key] for key in sorted(tiers, key=lambda key: key[1] == "typed")}


def print_csv(stream: TextIO, found: Mapping[str, Features], with_ids: bool) -> None:
    writer, names = csv.writer(stream, lineterminator="\n"), next(iter(found.values())).names
    writer.writerow(["recording"] * with_ids + ["time", *map(as_text, names)])
    for key, features in found.items():
        timing, name = _timing(features), [as_text(key)] * with_ids
        for frame, row in enumerate(features.posteriors):
            writer.writerow(
                [*name, f"{timing.start(frame):.4f}", *(f"{x:.4f}" for x in row.tolist())]
            )


def _timing(features: Features) -> FrameTiming:
    return FrameTiming(features.frame_shift, features.frame_offset)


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
        start = _timing(features).start(page * size)
        picture = feature_picture(
            sound, features.names, shown, features.frame_shift, clip.id, start
        )
        yield f".{page + 1:0{len(str(count))}}.png" if count > 1 else ".png", picture
