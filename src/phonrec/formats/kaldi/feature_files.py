"""The small files in which a data dir states the timing and the origin of its features."""

from pathlib import Path

from phonrec.formats.files import is_present
from phonrec.formats.kaldi.datadir import FRAME_SHIFT, FRONT_END_RECORD
from phonrec.formats.store import read_record, write_record
from phonrec.formats.text import read_lines

FRONT_END_RECORD_KIND = "derivation"
GIVEN_FEATURES = "given"  # the front end of features that came with a corpus
USUAL_SHIFT, USUAL_WINDOW = 0.01, 0.025  # in seconds


def stated_seconds(path: Path) -> float | None:
    """The number in a data dir's frame_shift or frame_offset."""
    if not (line := next(read_lines(path), None) if is_present(path) else None):
        return None
    seconds = line.number_in(line.text, "a time")
    if not (0 if path.name == FRAME_SHIFT else -1) < seconds < 1:
        raise line.error("write seconds, such as 0.01")
    return seconds


def mark_as_given(directory: Path, shift: float, offset: float) -> None:
    """Record that a data dir's features came with its corpus. Trainers copy that to a model."""
    record = {"front_end": GIVEN_FEATURES, "frame_shift": shift, "frame_offset": offset}
    write_record(directory / FRONT_END_RECORD, FRONT_END_RECORD_KIND, record)


def has_given_features(directory: Path) -> bool:
    """Whether a data dir's features, or a model's, came with the corpus."""
    if not (path := directory / FRONT_END_RECORD).exists():
        return False
    return read_record(path, FRONT_END_RECORD_KIND).get("front_end") == GIVEN_FEATURES
