"""The features that come with a user's data dirs, which a recipe keeps in place of MFCCs.

Only feats.scp and the frames' timing are taken over. A cmvn.scp, utt2num_frames or mfcc.conf beside
them may be left from other features, as in a copy of a data dir that got a new feats.scp.
"""

import logging
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from phonrec._errors import UserError
from phonrec.audio.reading import stated_duration
from phonrec.corpora.utterances import Utterance
from phonrec.formats.files import is_present, remove, write_lines
from phonrec.formats.kaldi.ark import load_matrix
from phonrec.formats.kaldi.datadir import (
    FEATURE_FILES,
    FRAME_OFFSET,
    FRAME_SHIFT,
    FRONT_END_FILES,
    DataDir,
)
from phonrec.formats.kaldi.feature_files import (
    USUAL_SHIFT,
    USUAL_WINDOW,
    has_given_features,
    mark_as_given,
    stated_seconds,
)
from phonrec.formats.kaldi.places import Location, anchored
from phonrec.formats.text import write_table

log = logging.getLogger(__name__)
_MAX_FRAMES = 12000  # the search's limit for an utterance
_TIMED_UTTERANCES = 100  # on so many, the frame shift is measured against the audio
_SHIFT_TOLERANCE = 0.1  # the share by which a measured shift may miss the true one
_SHIFT_STEP = 0.0005  # a measured shift is rounded to this many seconds


def keeps_features(folders: Sequence[Path], wanted: bool | None) -> bool:
    """Decide whether to keep the features of these sets. Either all have features, or none."""
    with_features = [folder for folder in folders if is_present(folder / "feats.scp")]
    without_audio = [folder for folder in with_features if not (folder / "wav.scp").exists()]
    if wanted is False and without_audio:
        raise UserError(
            f"{without_audio[0]} has no wav.scp to compute MFCCs from; add one, or use its "
            "feats.scp with --keep-features true"
        )
    if not (without_audio or (wanted and with_features)):
        return False
    if without_features := [folder for folder in folders if folder not in with_features]:
        other_cure = "" if without_audio else ", or compute MFCCs with --keep-features false"
        raise UserError(
            f"{with_features[0]} has a feats.scp and {without_features[0]} has none; "
            f"give every set the same kind of features{other_cure}"
        )
    return True


def with_feature_entries(
    utterances: Iterable[Utterance], folder: Path, relative_to: Path
) -> list[Utterance]:
    """Give each utterance of a data dir its feats.scp entry, in a form that works from anywhere."""
    entries = anchored(DataDir(folder).features, relative_to)
    return [utterance._replace(features=entries[utterance.id]) for utterance in utterances]


def remove_given_features(data: Path) -> None:
    """Remove the features that an earlier run kept, so that stage 2 does not take them for new."""
    if has_given_features(data):
        remove(data, *FEATURE_FILES, *FRONT_END_FILES)


def _shape_or_fault(entry: str) -> tuple[int, ...] | str:
    """Return the (num_frames, dim) of a feats.scp entry, or why it cannot be used."""
    try:
        frames = load_matrix(entry)
    except UserError as error:
        return str(error)
    if not frames.size:
        return f"{entry} has no frames"
    if not (np.abs(frames) <= np.finfo(np.float32).max).all():
        return f"{entry} holds NaN or infinity; compute its features again"
    if len(frames) > _MAX_FRAMES:
        return f"{entry} has {len(frames)} frames; cut it to {_MAX_FRAMES}"
    return frames.shape


def _refuse_archives_in(data_dirs: Sequence[Path], entries: Iterable[str]) -> None:
    """A recipe deletes the archives that it made, once no stage makes them any more."""
    for archive in sorted({Location.parse(entry).source for entry in entries}):
        for data_dir in data_dirs:
            if Path(archive).is_relative_to(data_dir.resolve()):
                raise UserError(
                    f"the features lie in {archive}, where this run would delete them; copy them "
                    "elsewhere with phonrec copy table, or use a new recipe folder"
                )


def _stated_by_all(folders: Sequence[Path], name: str) -> float | None:
    """Return the seconds in the sets' frame_shift or frame_offset files, which must agree."""
    stated = {stated_seconds(folder / name): folder / name for folder in folders}
    stated.pop(None, None)
    if len(stated) > 1:
        first, second, *_ = stated.values()
        raise UserError(f"{first} and {second} differ; give every set the same kind of features")
    return next(iter(stated), None)


def _measured_shift(utterances: Iterable[Utterance], num_frames: Mapping[str, int]) -> float | None:
    """Return the seconds of audio for each frame, or None if no recording states its length."""
    seconds, frames = 0.0, 0.0
    for utterance in islice(utterances, _TIMED_UTTERANCES):
        end = utterance.end or (utterance.audio and stated_duration(utterance.audio))
        if end and utterance.features in num_frames:
            # The first frame takes a whole window, and on average half a shift is left over.
            seconds += end - utterance.start - USUAL_WINDOW
            frames += num_frames[utterance.features] - 0.5
    return seconds / frames if frames and _SHIFT_STEP < seconds / frames < 0.5 else None


def _frame_shift(folders: Sequence[Path], measured: float | None) -> float:
    """Return the shift that the sets state, else the measured one, else the usual one."""
    stated, path = _stated_by_all(folders, FRAME_SHIFT), folders[0] / FRAME_SHIFT
    shift = stated or USUAL_SHIFT
    if measured is None or math.isclose(measured, shift, rel_tol=_SHIFT_TOLERANCE):
        return shift
    rounded = round(round(measured / _SHIFT_STEP) * _SHIFT_STEP, 6)
    if stated:
        raise UserError(
            f"frame_shift in {folders[0]} or another set says {stated:g} s, but the features have "
            f"a frame for every {rounded:g} s of audio; correct that file"
        )
    log.warning("the features have a frame every %g s or so; state it exactly in %s", rounded, path)
    return rounded


@dataclass(frozen=True)
class GivenFeatures:
    """The features of all the sets. Both tables go by feats.scp entry."""

    num_frames: dict[str, int]
    faults: dict[str, str]
    dim: int
    shift: float  # this and the next are in seconds, as in a data dir's files of those names
    offset: float

    @classmethod
    def read(
        cls, sets: Mapping[str, Sequence[Utterance]], folders: Sequence[Path], data_root: Path
    ) -> "GivenFeatures":
        """Read every matrix once. `folders` are the user's data dirs, the training set's first."""
        utterances = [utterance for members in sets.values() for utterance in members]
        entries = dict.fromkeys(utterance.features for utterance in utterances)
        _refuse_archives_in([data_root / name for name in sets], entries)
        num_frames, faults, entry_by_dim = {}, {}, dict[int, str]()
        for entry in entries:
            if isinstance(shape := _shape_or_fault(entry), str):
                faults[entry] = shape
            else:
                num_frames[entry] = shape[0]
                entry_by_dim.setdefault(shape[1], entry)
        if len(entry_by_dim) > 1:
            (dim, first), (other_dim, second), *_ = entry_by_dim.items()
            raise UserError(
                f"{first} has {dim} features a frame and {second} has {other_dim}; give every "
                "utterance the same features, with a row for each frame"
            )
        shift = _frame_shift(folders, _measured_shift(utterances, num_frames))
        if (offset := _stated_by_all(folders, FRAME_OFFSET)) is None:
            offset = round(max(USUAL_WINDOW - shift, 0) / 2, 12)
        return cls(num_frames, faults, next(iter(entry_by_dim), 0), shift, offset)

    @property
    def note(self) -> str:
        """A sentence for the top of the report."""
        return (
            f"The features are those of the corpus's feats.scp, {self.dim} every "
            f"{1000 * self.shift:g} ms. They stand wherever a system's name or a table says MFCC."
        )

    def _seconds(self, utterance: Utterance) -> float:
        """Return the time from the start of the first frame's window to the end of the last's."""
        return self.num_frames[utterance.features] * self.shift + 2 * max(self.offset, 0)

    def usable(
        self, sets: Mapping[str, Sequence[Utterance]]
    ) -> tuple[dict[str, list[Utterance]], dict[str, float], dict[str, dict[str, str]]]:
        """Return each set's usable utterances, their seconds, and why any other is left out."""
        kept: dict[str, list[Utterance]] = {name: [] for name in sets}
        faults: dict[str, dict[str, str]] = {name: {} for name in sets}
        seconds = {}
        for name, utterances in sets.items():
            for utterance in utterances:
                if utterance.features in self.faults:
                    faults[name][utterance.id] = self.faults[utterance.features]
                    continue
                seconds[utterance.id] = length = self._seconds(utterance)
                end = utterance.end or utterance.start + length
                kept[name].append(utterance._replace(end=end).clipped(length))
        return kept, seconds, faults

    def write(self, data: Path, utterances: Sequence[Utterance]) -> None:
        """Give a data dir these features, in place of any that it had. The archives stay put."""
        remove(data, *FEATURE_FILES, *FRONT_END_FILES)
        mark_as_given(data, self.shift, self.offset)
        write_lines(data / FRAME_SHIFT, [f"{self.shift:.12g}"])
        write_lines(data / FRAME_OFFSET, [f"{self.offset:.12g}"])
        write_table(data / "utt2dur", {u.id: f"{self._seconds(u):.3f}" for u in utterances})
        lengths = {utterance.id: self.num_frames[utterance.features] for utterance in utterances}
        write_table(data / "utt2num_frames", lengths)
        write_table(data / "feats.scp", {u.id: u.features for u in utterances})
