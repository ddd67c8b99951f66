"""The recordings in a user's folder, and ids for them."""

import logging
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from phonrec._errors import some
from phonrec.formats.files import is_audio, walk

log = logging.getLogger(__name__)
_SOUND = re.compile(rb"RIF[FX]....WAVE|RF64|FORM....AIF|fLaC|OggS|NIST_1A|ID3[\2-\4]\0", re.DOTALL)
_SYSTEM_FILE = re.compile(
    r"\._.*|\.DS_Store|Thumbs\.db|desktop\.ini|(\..+)?\.phonrec\.(json|lock)|\.git.*"
)


def _is_recording(path: Path) -> bool:
    if is_audio(path) or not (path.is_file() and os.access(path, os.R_OK)):
        return is_audio(path)
    with path.open("rb") as stream:
        return bool(_SOUND.match(stream.read(12)))


def list_folder(folder: Path, others: Sequence[Path] = ()) -> tuple[list[Path], list[Path]]:
    """Its recordings, known by their endings or their content, and its other files.

    The files and folders `others` are left out.
    """
    recordings, rest, left_out = list[Path](), list[Path](), set(others)
    for path in walk(folder, with_hidden_files=True):
        if left_out.isdisjoint([path, *path.parents]) and not _SYSTEM_FILE.fullmatch(path.name):
            (recordings if _is_recording(path) else rest).append(path)
    return recordings, rest


def tell_of_unused(folder: Path, files: Sequence[Path]) -> None:
    """One of each kind comes first, so that a stray recording is not lost among transcripts."""
    counts = Counter(path.suffix.lower() for path in files)
    ordered = sorted(files, key=lambda path: counts[path.suffix.lower()])
    firsts = {path.suffix.lower(): path for path in reversed(ordered)}.values()
    names = dict.fromkeys([*reversed(firsts), *ordered])
    if names:
        shown = some((path.relative_to(folder) for path in names), max(len(counts), 5))
        log.info("%s: %d other file(s) are not used: %s", folder, len(files), shown)


def id_of(name: str) -> str:
    """A file's name as one printable word, which no table would take for a comment."""
    text = unicodedata.normalize(
        "NFC", name.encode(errors="surrogateescape").decode(errors="replace")
    )
    word = "_".join(re.sub(r"[\x00-\x1f\x7f-\x9f\ufeff]", " ", text).split())
    return re.sub(r"^(?=;;|$)", "_", word)


def distinct(ids: Iterable[str]) -> list[str]:
    """Those that repeat get a number from the second on."""
    ids = list(ids)
    taken, seen, result = set(ids), set[str](), []
    for key in ids:
        name, number = key, 1
        while name in seen or (number > 1 and name in taken):
            number += 1
            name = f"{key}-{number}"
        seen.add(name)
        result.append(name)
    return result


def segment_ids(recording: str, starts: Sequence[float]) -> list[str]:
    """By their milliseconds, so that they sort by time."""
    return distinct(f"{recording}-{round(1000 * start):08}" for start in starts)
