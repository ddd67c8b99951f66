"""The recordings in a folder of noises, of which one half is for training and one for measuring."""

from pathlib import Path

from phonrec._errors import UserError
from phonrec.formats.files import is_audio, walk


def noise_clips(noise: Path, half: str) -> list[Path]:
    """Return a recording itself, or a folder's. `half` is both, or first or second of each two."""
    if not noise.is_dir():
        return [noise]
    if not (clips := list(filter(is_audio, walk(noise)))):
        raise UserError(f"{noise} holds no recording; check the path")
    return clips if half == "both" or len(clips) == 1 else clips[half == "second" :: 2]
