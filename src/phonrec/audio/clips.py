"""The stretches of audio that a command is given, from files, folders and data dirs."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from phonrec._errors import UserError
from phonrec.audio.channels import MEAN
from phonrec.audio.reading import Audio, AudioError, NoSuchChannelError, read_audio, warn_of_doubts
from phonrec.formats.folders import distinct, id_of, list_folder, tell_of_unused
from phonrec.formats.kaldi.datadir import MAX_OVERSHOOT, DataDir, Segment


def excerpt(segment: Segment, recording: Audio) -> Audio:
    """Cut a segment out of a recording that has one channel."""
    end, rate = recording.duration if segment.end is None else segment.end, recording.rate
    if end > recording.duration + MAX_OVERSHOOT:
        raise AudioError(
            f"{segment.source} lasts {recording.duration:.2f} s, not {end}; correct those times"
        )
    return Audio(recording.samples[round(segment.start * rate) : round(end * rate), 0], rate)


class Clip(NamedTuple):
    """An utterance: a whole recording, or the part of one from `start` to `end` seconds."""

    id: str
    speaker: str
    source: Path | str | Audio | None  # a string is a wav.scp entry; None means only `features`
    start: float = 0.0
    end: float | None = None
    channel: int | None = None  # None is the mean of all channels
    recording: str = ""  # the recording's id, if the clip is only part of it
    features: str | None = None  # the clip's feats.scp entry, if its data dir has one
    data_dir: Path | None = None
    # The start and the end that a timed transcript gives it, in seconds of the recording. They are
    # hints: `start` and `end` may add margins to them, and may lie past the recording's end.
    stated: tuple[float, float] | None = None
    origin: float = 0.0  # the time at which the recording starts, on its transcript's time line

    @classmethod
    def of_file(cls, path: Path, name: str = "", channel: int | None = None) -> "Clip":
        clip_id = id_of(name or path.stem)
        return cls(clip_id, clip_id, path.absolute(), channel=channel)

    @property
    def stated_within(self) -> tuple[float, float] | None:
        """The stated times, in seconds from the clip's start."""
        if not self.stated:
            return None
        return round(self.stated[0] - self.start, 6), round(self.stated[1] - self.start, 6)

    def read_recording(self) -> Audio:
        """Decode the clip's channel of the whole recording."""
        assert self.source is not None
        channel = MEAN if self.channel is None else self.channel
        if isinstance(self.source, Audio):
            try:
                recording = self.source.one_channel(channel)
            except NoSuchChannelError as error:
                raise AudioError(f"{self.id} {error}") from None
        else:
            recording = read_audio(self.source, channel)
        warn_of_doubts({self._source_name: recording.doubt})
        return recording

    def cut_from(self, recording: Audio) -> Audio:
        """Return the clip's part of what `read_recording` gave."""
        end = min(self.end, recording.duration) if self.end and self.stated else self.end
        return excerpt(Segment(self._source_name, self.start, end), recording)

    def sound(self) -> Audio:
        return self.cut_from(self.read_recording())

    @property
    def _source_name(self) -> str:
        return self.id if isinstance(self.source, Audio) else str(self.source)


def is_data_dir(path: Path) -> bool:
    return (path / "utt2spk").exists() or (path / "wav.scp").exists()


def clips_of(data: DataDir) -> list[Clip]:
    features = data.features if (data.path / "feats.scp").exists() else {}
    if features and not (data.path / "wav.scp").exists():
        return [
            Clip(utterance, speaker, None, features=features[utterance], data_dir=data.path)
            for utterance, speaker in data.speaker_of.items()
        ]
    return [
        Clip(utterance, data.speaker_of[utterance], *segment, features.get(utterance), data.path)
        for utterance, segment in data.segments.items()
    ]


def in_real_folder(path: Path) -> Path:
    """Resolve the folders of a path. A file that is a link keeps its own name."""
    return path.parent.resolve() / path.name


def clips_of_files(files: Sequence[Path], kept_ids: Mapping[Path, str] | None = None) -> list[Clip]:
    """Make a clip of each file, which is its own speaker.

    The ids are the files' stems. If those repeat, the ids get the folders, and then the endings.
    The files in `kept_ids` have those ids whatever the others are called.
    """
    files = list(map(in_real_folder, files))
    root = Path(os.path.commonpath([path.parent for path in files]))
    paths = [path.relative_to(root) for path in files]
    namings = (
        [Clip.of_file(file, "-".join(name.parts)) for file, name in zip(files, names, strict=True)]
        for names in ([Path(p.stem) for p in paths], [p.with_suffix("") for p in paths], paths)
    )
    clips = max(namings, key=lambda clips: len({clip.id for clip in clips}))
    kept = kept_ids or {}
    wanted = {file: kept.get(file, clip.id) for file, clip in zip(files, clips, strict=True)}
    kept_first = sorted(wanted, key=lambda file: file not in kept)
    ids = dict(zip(kept_first, distinct(map(wanted.__getitem__, kept_first)), strict=True))
    return [Clip(ids[file], ids[file], file) for file in files]


def find_clips(paths: Sequence[Path]) -> list[Clip]:
    """Each of `paths` is a recording, a folder of recordings, or a data dir."""
    files, clips = [], []
    named_files = [path for path in paths if path.is_file()]
    for path in paths:
        if is_data_dir(path):
            clips += clips_of(DataDir(path))
        elif not path.is_dir():
            files.append(path)
        else:
            recordings, other_files = list_folder(path, named_files)
            tell_of_unused(path, other_files)
            if not (recordings or any(path in other.parents for other in paths)):
                raise UserError(f"{path} holds no recording; check the path")
            files += recordings
    files = list(dict.fromkeys(map(in_real_folder, files)))
    return [*(clips_of_files(files) if files else []), *clips]


def by_speaker(clips: Iterable[Clip]) -> list[list[Clip]]:
    """Group clips by speaker, and refuse two that have the same id."""
    groups, by_id = defaultdict(list), dict[str, Clip]()
    for clip in clips:
        if (first := by_id.setdefault(clip.id, clip)) is not clip:
            raise UserError(
                f"{first.source} and {clip.source} would share the id {clip.id}; rename one"
            )
        groups[clip.speaker].append(clip)
    return list(groups.values())


def with_channel(clips: Iterable[Clip], channel: int | None) -> list[Clip]:
    """Give this channel to the clips that do not name one."""
    return [clip._replace(channel=channel) if clip.channel is None else clip for clip in clips]
