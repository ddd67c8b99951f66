"""What a command does with each speaker's speech. The batch driver and the API both run it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, Protocol, TypeVar

from phonrec._errors import UserError
from phonrec.audio.clips import Clip, with_channel
from phonrec.audio.sources import is_command
from phonrec.audio.speech import Analyser, Speech
from phonrec.formats.kaldi.places import Location
from phonrec.models.abilities import Ability

T = TypeVar("T")


class Attacher(Analyser, Protocol):
    """Makes files that need a clip's sound as well as its result, such as pictures."""

    def attachments(self, clip: Clip, analysis: Any, result: Any) -> dict[str, bytes]:
        """Return their contents by the endings of their names. `analysis` is from `analyse`."""


@dataclass(frozen=True)
class ClipResult(Generic[T]):
    value: T
    recording_seconds: float  # the length of the clip's whole recording; 0 if it is not known
    attachments: dict[str, bytes] = field(default_factory=dict)


@dataclass(frozen=True)
class Task(Generic[T]):
    ability: Ability
    work: Callable[[Speech], Iterator[T]]  # the ability's method, with any texts bound to it
    attacher: Attacher | None = None

    @cached_property
    def analysers(self) -> tuple[Analyser, ...]:
        return (*self.ability.analysers, *filter(None, [self.attacher]))

    def on_channel(self, clips: Sequence[Clip], channel: int | None) -> list[Clip]:
        """A clip's own channel comes first, then the user's, and then the model's."""
        return with_channel(clips, self.ability.channel if channel is None else channel)

    def refuse_commands(self, clips: Sequence[Clip]) -> None:
        """Refuse clips for which the task would run a command of a wav.scp or a feats.scp."""
        needs_sound = [analyser.needs_sound for analyser in self.analysers]
        for clip in clips:
            entries = {"wav.scp": clip.source if any(needs_sound) else None}
            if clip.features and (clip.source is None or not all(needs_sound)):
                entries["feats.scp"] = Location.parse(clip.features).source
            for name, entry in entries.items():
                if isinstance(entry, str) and is_command(entry):
                    listing = clip.data_dir / name if clip.data_dir else "the manifest"
                    raise UserError(
                        f"{listing} has a command for {clip.id}, "
                        f"{entry[:80]!r}; if you trust all its commands, give --run-commands true"
                    )

    def run(self, speech: Speech) -> Iterator[ClipResult[T]]:
        """Yield the result of each wanted clip."""
        for index, value in zip(speech.wanted, self.work(speech), strict=True):
            analysed, attachments = speech.clips[index], {}
            if self.attacher and value is not None:
                attachments = self.attacher.attachments(analysed.clip, analysed.analyses[-1], value)
            yield ClipResult(value, analysed.recording_seconds, attachments)

    def run_alone(self, clip: Clip) -> T:
        """Run it on one clip, in this process."""
        (result,) = self.run(Speech.read(self.on_channel([clip], None), self.analysers))
        return result.value
