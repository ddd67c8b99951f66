"""Each frame's row of the feature table."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from phonrec._arrays import Array, ranges
from phonrec.features.pipeline import Item
from phonrec.formats.kaldi.datadir import DataDir
from phonrec.gmm.phone_labels import PhoneLabels, read_phone_labels
from phonrec.phonology.feature_table import FeatureTable, phf_table
from phonrec.phonology.tables import ControlOptions

# A first part that is a label of its own, as a vowel is, precedes the phone by chance at times.
_MARKED_SHARE = 0.25


def _can_stand_for(table: FeatureTable, rows: Array, first_parts: Array) -> Array:
    """Return a (len(rows), len(first_parts)) mask of the rows that can mark each first part.

    Those are that part itself, and any that differ from it only by leaving features out, as the
    closure `cl` of TIMIT's 48 phones has no place.
    """
    specified, of_part = table.relevant[rows, None], table.relevant[first_parts]
    agrees = (table.values[rows, None] == table.values[first_parts]) & of_part
    is_vaguer = (agrees | ~specified).all(axis=2) & (of_part & ~specified).any(axis=2)
    return (rows[:, None] == first_parts) | (is_vaguer & specified.any(axis=2))


def _marked_first_parts(
    labels: PhoneLabels, items: Sequence[Item], table: FeatureTable, rows: Array
) -> Array:
    """Return the rows of the first parts that the labels mark as segments, as TIMIT's closures.

    `rows` is (num_symbols,), and holds each label's row of the table.
    """
    first_parts = table.closures[rows]
    can_mark = _can_stand_for(table, rows, first_parts) & (first_parts != rows)
    if not can_mark.any():
        return np.zeros(0, int)
    phones = np.concatenate([labels.segments(item).phones for item in items])
    expected = first_parts[phones[1:]]
    has_two_parts = expected != rows[phones[1:]]
    num_marked = np.bincount(expected, weights=can_mark[phones[:-1], phones[1:]])
    return np.flatnonzero(num_marked > _MARKED_SHARE * np.bincount(expected, weights=has_two_parts))


class FrameLabels:
    """A phone in two parts opens with its first, unless the labels have a segment for that."""

    def __init__(self, labels: PhoneLabels, table: FeatureTable, items: Sequence[Item]) -> None:
        self._labels, self.origin = labels, labels.origin
        self._rows = rows = table.rows_of(labels.symbols, labels.path)
        first_parts = table.closures[rows]
        is_marked = np.isin(first_parts, _marked_first_parts(labels, items, table, rows))
        self._closures = np.where(is_marked, rows, first_parts)

    def rows(self, item: Item, labels: PhoneLabels | None = None) -> Array:
        """Return each frame's row. `labels` are those of another set, in the same symbols."""
        segments = (labels or self._labels).segments(item)
        rows = segments.by_frame(self._rows, item.num_frames)
        closures = np.repeat(self._closures[segments.phones], segments.openings)
        rows[ranges(segments.starts, segments.openings)] = closures
        return rows


def table_to_learn(labels: PhoneLabels, options: ControlOptions) -> FeatureTable:
    table = phf_table(options.table_file("phf"))
    if options.table:
        table.require_rows(labels.symbols, options.table, labels.path)
    return table.by_phone(table.rows_of(labels.symbols, labels.path)) if options.by_phone else table


def read_labels(path: Path, data: DataDir, table: FeatureTable) -> tuple[FrameLabels, list[Item]]:
    labels, items = read_phone_labels(path, data)
    return FrameLabels(labels, table, items), items
