"""`Speech`: one speaker's clips, as a model is given them.

A recording is decoded once. While its samples are in memory, each of the model's analysers takes
from each clip what it needs, such as MFCCs. The samples are then dropped, so that hours of a
speaker take little memory.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from phonrec.audio.clips import Clip
from phonrec.audio.reading import Audio, AudioError

T = TypeVar("T")


class Analyser(Protocol):
    """Takes from a clip's sound what a model will need. Equal analysers run only once."""

    @property
    def needs_sound(self) -> bool:
        """False for an analyser that reads only the features which a data dir has stored."""
        return True

    def analyse(self, clip: Clip, sound: Audio | None) -> Any:
        """`sound` has one channel. It is None for a clip that has only stored features."""


@dataclass(frozen=True)
class KeepSound(Analyser):
    """Keeps the samples themselves, at no more than `highest_rate`."""

    highest_rate: int = 16000

    def analyse(self, clip: Clip, sound: Audio | None) -> Audio | None:
        return sound.resampled(min(sound.rate, self.highest_rate)) if sound else None


@dataclass(frozen=True)
class AnalysedClip:
    clip: Clip
    analyses: tuple[Any, ...]  # by analyser
    seconds: float  # this and the next are 0 if no sound was decoded
    recording_seconds: float


class PieceStore(Protocol):
    """Keeps finished pieces of the work on one speaker, for a run that goes on after a kill."""

    def piece(self, name: str, compute: Callable[[], T]) -> T: ...


@dataclass(frozen=True)
class Speech:
    """A model normalises over all the `clips`, and gives results for the `wanted` ones."""

    analysers: tuple[Analyser, ...]
    clips: tuple[AnalysedClip, ...]
    wanted: tuple[int, ...]  # indices into `clips`, in rising order
    pieces: PieceStore | None = None
    num_threads: int | None = None  # for a large model; None leaves that to the calling program

    @classmethod
    def read(cls, clips: Sequence[Clip], analysers: Sequence[Analyser]) -> "Speech":
        """Decode and analyse clips that are all wanted. Raises AudioError at the first fault."""
        analysed = {}
        for group in by_recording(clips):
            for clip, outcome in zip(group, analyse_recording(group, analysers), strict=True):
                if isinstance(outcome, AudioError):
                    raise outcome
                analysed[clip.id] = outcome
        in_order = tuple(analysed[clip.id] for clip in clips)
        return cls(tuple(analysers), in_order, tuple(range(len(clips))))

    def saved_piece(self, name: str, compute: Callable[[], T]) -> T:
        """Compute a piece of the work, unless a killed run saved it. It holds results or text."""
        return self.pieces.piece(name, compute) if self.pieces else compute()

    def analyses(self, analyser: Analyser) -> list[Any]:
        """Return what `analyser` took from each clip."""
        column = self.analysers.index(analyser)
        return [clip.analyses[column] for clip in self.clips]


def by_recording(clips: Sequence[Clip]) -> list[list[Clip]]:
    """Group the clips that are cut from the same channel of the same recording."""
    groups: dict[object, list[Clip]] = {}
    for clip in clips:
        is_shared = clip.source is not None and not isinstance(clip.source, Audio)
        groups.setdefault((clip.source, clip.channel) if is_shared else clip.id, []).append(clip)
    return list(groups.values())


def analyse_recording(
    clips: Sequence[Clip], analysers: Sequence[Analyser]
) -> Iterator[AnalysedClip | AudioError]:
    """Decode one group of `by_recording`, and yield each clip's analyses or its fault."""
    recording = None
    if clips[0].source is not None and any(analyser.needs_sound for analyser in analysers):
        try:
            recording = clips[0].read_recording()
        except AudioError as error:
            yield from (error for _ in clips)
            return
    for clip in clips:
        try:
            sound = clip.cut_from(recording) if recording else None
            analyses = tuple(analyser.analyse(clip, sound) for analyser in analysers)
        except AudioError as error:
            yield error
            continue
        seconds = (sound.duration, recording.duration) if sound and recording else (0.0, 0.0)
        yield AnalysedClip(clip, analyses, *seconds)
