"""How a model's features are made from audio: the interface, and its files in a model's folder."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from phonrec._arrays import Array
from phonrec.features.cmvn import cmvn_places
from phonrec.features.pauses import Pauses
from phonrec.features.stored import stated_timing
from phonrec.features.timing import FrameTiming
from phonrec.formats.files import copy_present, is_present
from phonrec.formats.kaldi.ark import load_matrix, read_ark, write_ark
from phonrec.formats.kaldi.datadir import (
    FRONT_END_FILES,
    FRONT_END_RECORD,
    SOURCE_NAME,
    TRAINING_STATS,
    DataDir,
)
from phonrec.formats.kaldi.feature_files import FRONT_END_RECORD_KIND
from phonrec.formats.store import MODEL_FILE, read_record, write_record

if TYPE_CHECKING:  # every trainer imports this module, and needs none of these
    from phonrec.audio.clips import Clip
    from phonrec.audio.reading import Audio
    from phonrec.features.speaker_frames import SpeakerFrames
    from phonrec.phonology.feature_table import FeatureTable

log = logging.getLogger(__name__)
# Speech shorter than the first number of frames has its mean drawn towards that of training,
# which counts for up to the second.
_ENOUGH_FRAMES, _PRIOR_FRAMES = 600, 80


class Phonology(NamedTuple):
    """A source of phonological features.

    `logits` takes a speaker and the index of a clip. For each piece of that clip it yields an
    array of the shape (num_frames, num_features).
    """

    table: "FeatureTable"
    logits: Callable[["SpeakerFrames", int], Iterator[Array]]


class ClipFrames(NamedTuple):
    frames: Array  # (num_frames, dim); digital silence is filled with room tone
    seconds: float
    pauses: Pauses


class FrontEnd(ABC):
    kind: ClassVar[str]

    @property
    @abstractmethod
    def analysis(self) -> "Analysis":
        """The front end that sets the frames and finds the pauses: this, or one it builds on."""

    @property
    @abstractmethod
    def analysers(self) -> tuple["Analysis", ...]:
        """Those whose frames `compute` reads."""

    @property
    def timing(self) -> FrameTiming:
        return self.analysis.timing

    @property
    def phonology(self) -> Phonology | None:
        """The phonological features that it finds on the way, if any."""
        return None

    @abstractmethod
    def compute(self, speaker: "SpeakerFrames") -> Iterable[Array]:
        """Return the features of each piece of one speaker's speech."""

    @abstractmethod
    def save(self, directory: Path) -> None:
        """Write it into the data dir of its features, from which trainers copy it to a model."""

    def _write_record(self, directory: Path, encoder: str = "", **settings: Any) -> None:
        record = {"front_end": self.kind, **settings} | ({"encoder": encoder} if encoder else {})
        write_record(directory / FRONT_END_RECORD, FRONT_END_RECORD_KIND, record)


class Analysis(FrontEnd):
    """A front end that needs only the clip, and nothing of its speaker.

    It is an `Analyser`, so it runs as each recording is decoded.
    """

    @property
    def analysis(self) -> "Analysis":
        return self

    @property
    def analysers(self) -> tuple["Analysis", ...]:
        return (self,)

    @property
    def needs_sound(self) -> bool:
        return True

    @property
    def channel(self) -> int | None:
        """The channel that the model was trained on, if it names one."""
        return None

    @property
    @abstractmethod
    def timing(self) -> FrameTiming: ...

    @abstractmethod
    def frames_and_seconds(self, clip: "Clip", sound: "Audio | None") -> tuple[Array, float]:
        """Return the clip's features, of the shape (num_frames, dim), and its duration."""

    def analyse(self, clip: "Clip", sound: "Audio | None") -> ClipFrames:
        frames, seconds = self.frames_and_seconds(clip, sound)
        pauses = self.pauses(frames)
        frames = pauses.filled(frames)
        frames.flags.writeable = False  # every part of a model reads the same array
        return ClipFrames(frames, seconds, pauses)

    def timing_of(self, clip: "Clip") -> FrameTiming:
        """Features that are read from a data dir have that data dir's timing."""
        is_stored = clip.source is None or not self.needs_sound
        return (is_stored and clip.data_dir and stated_timing(clip.data_dir)) or self.timing

    def pauses(self, frames: Array) -> Pauses:
        return Pauses()

    def loudness(self, frames: Array) -> Array:
        """Return a number for each frame, which is lowest in pauses."""
        return frames[:, 0]

    def compute(self, speaker: "SpeakerFrames") -> Iterable[Array]:
        return speaker.frames_by_piece(self)


def analysers_of(first: FrontEnd, *others: FrontEnd) -> tuple[Analysis, ...]:
    """Return the analysers that these front ends need together. The first one sets the frames."""
    needed = (analyser for front_end in (first, *others) for analyser in front_end.analysers)
    return tuple(dict.fromkeys([first.analysis, *needed]))


def read_front_end_record(directory: Path) -> dict[str, Any]:
    """Return a front end's settings. MFCCs have none, as they have Kaldi's mfcc.conf instead."""
    path = directory / FRONT_END_RECORD
    return read_record(path, FRONT_END_RECORD_KIND) if path.exists() else {}


def encoder_of(directory: Path) -> str:
    """The pretrained encoder behind a model's or a data dir's features, if there is one."""
    return str(read_front_end_record(directory).get("encoder", ""))


def pretrained_of(directory: Path) -> str:
    """What was trained elsewhere: that encoder, and the model that a network started from."""
    path = directory / SOURCE_NAME
    source = path.read_text(encoding="utf-8").strip() if is_present(path) else ""
    return "+".join(filter(None, (encoder_of(directory), source)))


def training_stats(data: DataDir) -> Array:
    """Return the CMVN statistics of all a data dir's speech."""
    places = cmvn_places(data)
    by_speaker = [load_matrix(places[name]) for name in sorted(set(data.speaker_of.values()))]
    return np.sum([stats for stats in by_speaker if stats.size and stats[0, -1]], axis=0)


def copy_front_end(data: DataDir, model_dir: Path) -> None:
    """Copy a data dir's front end to a model, with the CMVN statistics of all its speech."""
    copy_present(data.path, model_dir, FRONT_END_FILES)
    write_ark(model_dir / TRAINING_STATS, [("training", training_stats(data))])


def drawn_towards(training: Array, stats: Array) -> Array:
    """Add a share of the `training` set's CMVN statistics to those of very little speech."""
    weight = _PRIOR_FRAMES * max(1 - stats[0, -1] / _ENOUGH_FRAMES, 0)
    return stats + training * (weight / training[0, -1])


def with_prior(stats: Array, model_dir: Path) -> Array:
    """Draw the CMVN statistics of very little speech towards those of a model's training set."""
    if stats[0, -1] >= _ENOUGH_FRAMES:
        return stats
    if not (path := model_dir / TRAINING_STATS).exists():
        if (model_dir / MODEL_FILE).exists():  # a model of Kaldi's never had it
            log.warning("%s is missing, so speech of a few seconds is normalised badly", path)
        return stats
    ((_, training),) = read_ark(path)
    return drawn_towards(training, stats) if training.shape == stats.shape else stats
