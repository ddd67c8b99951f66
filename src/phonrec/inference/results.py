"""What transcribing, aligning and detecting return. These classes are public."""

from dataclasses import dataclass

from phonrec._arrays import Array


@dataclass(frozen=True)
class Interval:
    """A label, timed in seconds from the start of its recording or segment."""

    label: str
    start: float
    end: float
    confidence: float | None = None
    typed: str | None = None  # what an aligned word was read from


@dataclass(frozen=True)
class Transcript:
    words: tuple[Interval, ...]
    duration: float

    @property
    def text(self) -> str:
        return " ".join(word.label for word in self.words)


@dataclass(frozen=True)
class Alignment:
    words: tuple[Interval, ...]
    phones: tuple[Interval, ...]  # silences too
    duration: float


@dataclass(frozen=True, eq=False)
class Features:
    names: tuple[str, ...]
    posteriors: Array  # by frame and name
    relevant: Array  # the same shape; False where a feature does not apply, as place in a vowel
    tiers: dict[str, tuple[Interval, ...]]
    frame_shift: float
    duration: float
    frame_offset: float = 0.0  # frame n stands for the frame_shift from here + n * frame_shift on
