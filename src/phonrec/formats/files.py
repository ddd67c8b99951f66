"""Files that appear whole or not at all."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from phonrec._errors import UserError

_AUDIO_SUFFIXES = (".wav", ".wave", ".flac", ".ogg", ".oga", ".sph", ".wv1", ".wv2")


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary name that becomes `path` when the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")


def write_lines(path: Path, lines: Iterable[str]) -> None:
    write_text(path, "".join(f"{line}\n" for line in lines))


def copy_file(source: Path, target: Path) -> None:
    with atomic(target) as partial:
        shutil.copyfile(source, partial)


def remove(directory: Path, *patterns: str) -> None:
    """Delete a step's own earlier outputs, by name, and nothing else."""
    for pattern in patterns:
        for path in directory.glob(pattern):
            path.unlink()


def walk(root: Path) -> Iterator[Path]:
    """Every file under `root`, through links but not round in circles, less hidden ones."""
    if not root.is_dir():
        raise UserError(f"{root} is not a folder; check the path")
    seen = set()
    for folder, children, names in os.walk(root, followlinks=True):
        repeated = (real := Path(folder).resolve()) in seen
        seen.add(real)
        children[:] = [] if repeated else sorted(c for c in children if not c.startswith("."))
        if not repeated:
            yield from (Path(folder, name) for name in sorted(names) if not name.startswith("."))


def is_audio(path: Path) -> bool:
    return path.suffix.lower() in _AUDIO_SUFFIXES
