"""The pictures of `align --plot` and `detect --plot`. A long clip gets several, of equal length."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from phonrec._errors import UserError, some
from phonrec.audio.clips import Clip
from phonrec.audio.reading import Audio
from phonrec.audio.speech import KeepSound
from phonrec.commands.output_folder import OutputFolder
from phonrec.commands.outputs import source_of
from phonrec.commands.task import ClipResult
from phonrec.features.timing import FrameTiming
from phonrec.formats.files import file_stem
from phonrec.labels.pictures import feature_picture, tier_picture
from phonrec.models.results import Alignment, Features, alignment_tiers


def check_has_sound(clips: Sequence[Clip]) -> None:
    if lacking := [clip.id for clip in clips if clip.source is None]:
        raise UserError(f"--plot needs audio, which {some(lacking, 3)} lacks; add a wav.scp")


def picture_names(clips: Sequence[Clip]) -> list[str]:
    """Return the name that each clip's picture has, if it needs only one."""
    return [file_stem(clip.id) + _ending(0, 1) for clip in clips]


def write_pictures(folder: OutputFolder | None, clip: Clip, result: ClipResult) -> None:
    if folder:
        for ending, picture in result.attachments.items():
            folder.write(file_stem(clip.id) + ending, picture, source_of(clip))


def _ending(page: int, num_pages: int) -> str:
    return f".{page + 1:0{len(str(num_pages))}}.png" if num_pages > 1 else ".png"


@dataclass(frozen=True, kw_only=True)
class FeaturePictures(KeepSound):
    most_seconds: float

    def attachments(self, clip: Clip, sound: Audio, features: Features) -> dict[str, bytes]:
        timing = FrameTiming(features.frame_shift, features.frame_offset)
        num_pages = math.ceil(len(features.posteriors) * timing.shift / self.most_seconds)
        num_frames, pictures = math.ceil(len(features.posteriors) / max(num_pages, 1)), {}
        for page in range(num_pages):
            rows = slice(page * num_frames, (page + 1) * num_frames)
            shown = features.posteriors[rows] * features.relevant[rows]
            pictures[_ending(page, num_pages)] = feature_picture(
                sound, features.names, shown, timing.shift, clip.id, timing.start(rows.start)
            )
        return pictures


@dataclass(frozen=True, kw_only=True)
class AlignmentPictures(KeepSound):
    most_seconds: float

    def attachments(self, clip: Clip, sound: Audio, alignment: Alignment) -> dict[str, bytes]:
        seconds = alignment.duration - alignment.start
        num_pages, pictures = math.ceil(seconds / self.most_seconds), {}
        tiers = alignment_tiers(alignment)
        title = f"{clip.id}: {alignment.verdict}, score {alignment.score:.2f}"
        for page in range(num_pages):
            start, end = (alignment.start + seconds * n / num_pages for n in (page, page + 1))
            pictures[_ending(page, num_pages)] = tier_picture(sound, tiers, title, start, end)
        return pictures
