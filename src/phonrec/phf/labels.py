"""Each frame's row of the feature table, from an alignment or from timed phone labels."""

import logging
from pathlib import Path
from typing import Protocol

import numpy as np

from phonrec._arrays import Array
from phonrec._errors import UserError, some
from phonrec.acoustic.alignment_dir import AlignmentDir
from phonrec.acoustic.networks import UNLABELLED
from phonrec.features.pipeline import Item, list_items
from phonrec.formats.ctm import read_ctm
from phonrec.formats.datadir import DataDir
from phonrec.phonology.feature_table import FeatureTable

log = logging.getLogger(__name__)
_CLOSURE_SHARE = 0.5  # of a stop's states or frames, where nothing marks its closure


class FrameLabels(Protocol):
    origin: str

    def __contains__(self, utterance: str) -> bool: ...

    def rows(self, item: Item) -> Array: ...


def _closures(table: FeatureTable, rows: Array) -> Array:
    """The rows for the phones' first parts. A phone set with closures of its own needs no split."""
    first_parts = table.closures[rows]
    return rows if np.isin(first_parts[first_parts != rows], rows).any() else first_parts


class _AlignedLabels:
    origin = "a forced alignment"

    def __init__(self, path: Path, data: DataDir, table: FeatureTable) -> None:
        self._alignments = AlignmentDir.load(path, None, data.speaker_of)
        model = self._alignments.model
        rows = table.rows_of(model.phones[1:], path)
        phone, state = model.hmms.labels.phone, model.hmms.labels.state
        early = state + 0.5 < _CLOSURE_SHARE * model.hmms.shapes.num_states[phone]
        self._by_label = np.where(early, _closures(table, rows)[phone - 1], rows[phone - 1])

    def __contains__(self, utterance: str) -> bool:
        return utterance in self._alignments.locations

    def rows(self, item: Item) -> Array:
        return self._by_label[self._alignments.labels(item)]


class _TimedLabels:
    origin = "the given phone labels"

    def __init__(self, path: Path, data: DataDir, table: FeatureTable) -> None:
        self._intervals, self._shift = read_ctm(path), data.frame_shift
        symbols = sorted({part.label for parts in self._intervals.values() for part in parts})
        rows = table.rows_of(symbols, path)
        self._rows = dict(zip(symbols, zip(_closures(table, rows), rows, strict=True), strict=True))

    def __contains__(self, utterance: str) -> bool:
        return utterance in self._intervals

    def rows(self, item: Item) -> Array:
        rows = np.full(item.num_frames, UNLABELLED, np.int32)
        for label, start, duration, _ in self._intervals[item.id]:
            shares = (0, _CLOSURE_SHARE, 1)
            begin, middle, end = (round((start + s * duration) / self._shift) for s in shares)
            rows[begin:middle], rows[middle:end] = self._rows[label]
        return rows


def read_labels(path: Path, data: DataDir, table: FeatureTable) -> tuple[FrameLabels, list[Item]]:
    """`path` is an alignment directory or a CTM file. Also returns the labelled utterances."""
    labels = (
        _TimedLabels(path, data, table) if path.is_file() else _AlignedLabels(path, data, table)
    )
    items = [item for item in list_items(data) if item.id in labels and item.num_frames]
    if not items:
        raise UserError(f"{path} labels no utterance of {data.path}; check that their ids agree")
    if unlabelled := sorted(data.speaker_of.keys() - {item.id for item in items}):
        log.warning("%s has no labels for %s", path, some(unlabelled, 3))
        log.debug("unlabelled: %s", " ".join(unlabelled))
    return labels, items
