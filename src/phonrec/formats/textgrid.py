"""Praat's TextGrids."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from praatio import textgrid

from phonrec.formats.ctm import Interval
from phonrec.formats.files import atomic


def write_textgrid(path: Path, tiers: Mapping[str, Sequence[Interval]], duration: float) -> None:
    grid, end = textgrid.Textgrid(), round(duration, 6)
    for name, intervals in tiers.items():
        # Rounded, so that one interval ends exactly where the next begins.
        entries = [(round(i.start, 6), round(i.start + i.duration, 6), i.label) for i in intervals]
        grid.addTier(textgrid.IntervalTier(name, entries, 0, end))
    with atomic(path) as partial:
        grid.save(str(partial), "long_textgrid", includeBlankSpaces=True)
