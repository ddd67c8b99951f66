"""The speech that a command is given: recordings, folders of them and data dirs."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from phonrec._errors import UserError
from phonrec.formats.audio import Audio, read_audio
from phonrec.formats.files import is_audio, walk
from phonrec.formats.kaldi.datadir import MAX_OVERSHOOT, DataDir, Segment
from phonrec.formats.text import split_words


def _id_of(name: str) -> str:
    return "_".join(split_words(os.fsencode(name).decode(errors="replace"))) or "_"


def excerpt(segment: Segment, audio: Audio, channel: int) -> Audio:
    end, rate = audio.duration if segment.end is None else segment.end, audio.rate
    if end > audio.duration + MAX_OVERSHOOT:
        raise UserError(
            f"{segment.source} lasts {audio.duration:.2f} s, not {end}; correct segments"
        )
    return Audio(audio.samples[round(segment.start * rate) : round(end * rate), channel], rate)


class Clip(NamedTuple):
    id: str
    speaker: str
    source: Path | str | Audio | None  # a string is a wav.scp entry
    start: float = 0.0
    end: float | None = None
    channel: int | None = None
    recording: str = ""  # its id, if the clip is only part of it
    features: str | None = None  # where a data dir has them
    words: Sequence[str] = ()

    @classmethod
    def of_file(cls, path: Path, name: str = "", channel: int | None = None) -> "Clip":
        key = _id_of(name or path.stem)
        return cls(key, key, path.absolute(), channel=channel)

    def sound(self, read: Callable[[Path | str], Audio] = read_audio, channel: int = -1) -> Audio:
        """One channel: the clip's own, else `channel`, else the mean of all."""
        assert self.source is not None
        audio = self.source if isinstance(self.source, Audio) else read(self.source)
        channel = channel if self.channel is None else self.channel
        if channel < 0 and audio.samples.shape[1] > 1:
            audio = audio._replace(samples=audio.samples.mean(axis=1, keepdims=True))
        name = self.id if isinstance(self.source, Audio) else str(self.source)
        if channel >= (count := audio.samples.shape[1]):
            raise UserError(f"{name} has {count} channel(s); --channel counts from 0")
        return excerpt(Segment(name, self.start, self.end), audio, max(channel, 0))


def clips_of(data: DataDir) -> list[Clip]:
    stored = data.features if (data.path / "feats.scp").exists() else {}
    if stored and not (data.path / "wav.scp").exists():
        return [
            Clip(k, speaker, None, features=stored[k]) for k, speaker in data.speaker_of.items()
        ]
    return [
        Clip(
            key,
            data.speaker_of[key],
            s.source,
            s.start,
            s.end,
            s.channel,
            s.recording,
            stored.get(key),
        )
        for key, s in data.segments.items()
    ]


def _whole(path: Path) -> Path:
    """A link keeps its own name."""
    return path.parent.resolve() / path.name


def name_files(files: Sequence[Path]) -> list[Clip]:
    """By their stems, or if those repeat, by as much of their paths as tells them apart."""
    files = list(map(_whole, files))
    root = Path(os.path.commonpath([path.parent for path in files]))
    paths = [path.relative_to(root) for path in files]
    for names in ([Path(p.stem) for p in paths], [p.with_suffix("") for p in paths], paths):
        clips = [Clip.of_file(f, "-".join(n.parts)) for f, n in zip(files, names, strict=True)]
        if len({clip.id for clip in clips}) == len(clips):
            break
    return clips


def find_clips(paths: Iterable[Path]) -> list[Clip]:
    files, clips = [], []
    for path in paths:
        if (path / "utt2spk").exists() or (path / "wav.scp").exists():
            clips += clips_of(DataDir(path))
        elif not path.is_dir():
            files.append(path)
        elif found := list(filter(is_audio, walk(path))):
            files += found
        else:
            raise UserError(f"{path} holds no recording; give WAV, FLAC, Ogg or SPHERE files")
    whole = list(dict.fromkeys(map(_whole, files)))
    return [*(name_files(whole) if whole else []), *clips]


def by_speaker(clips: Iterable[Clip]) -> list[list[Clip]]:
    groups, seen = defaultdict(list), dict[str, Clip]()
    for clip in clips:
        if (first := seen.setdefault(clip.id, clip)) is not clip:
            raise UserError(
                f"{first.source} and {clip.source} would share the id {clip.id}; rename one"
            )
        groups[clip.speaker].append(clip)
    return list(groups.values())
