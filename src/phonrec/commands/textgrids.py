"""The names of TextGrids in an output folder, and when a recording's can be written."""

from collections import defaultdict
from collections.abc import Iterable

from phonrec.audio.clips import Clip
from phonrec.formats.files import file_stem

TEXTGRID_DIR, RECORDINGS_DIR = "textgrid", "recordings"


def textgrid_name(key: str, folder: str = "") -> str:
    name = f"{file_stem(key)}.TextGrid"
    return f"{folder}/{name}" if folder else name


class UnfinishedRecordings:
    """Tells when the last segment of a recording is finished, so that its TextGrid can be made."""

    def __init__(self, clips: Iterable[Clip]) -> None:
        self._segments = defaultdict[str, list[Clip]](list)
        for clip in sorted(clips, key=lambda clip: clip.start):
            if clip.recording:
                self._segments[clip.recording].append(clip)
        self._num_left = {name: len(segments) for name, segments in self._segments.items()}

    def finish(self, clip: Clip) -> list[Clip]:
        """Return all the segments of the clip's recording if it was the last, and else none."""
        if not clip.recording:
            return []
        self._num_left[clip.recording] -= 1
        return [] if self._num_left[clip.recording] else self._segments[clip.recording]
