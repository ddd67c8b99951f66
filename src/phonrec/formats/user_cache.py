"""Folders in the user's cache, whose files can be made again but take long to make."""

import os
import shutil
import time
import zlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from phonrec.formats.files import copy_present, walk, write_text

_CHECKSUMS = ".checksums"  # it is written last, and hidden from `walk`
# A folder goes when so many others were used after it, and no run is likely to be reading it.
_NUM_KEPT, _KEPT_SECONDS = 3, 24 * 3600


def user_cache_dir(name: str) -> Path:
    """Return the place for one kind of file. Raises RuntimeError if the user has no home."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "phonrec" / name


def _checksums(folder: Path) -> str:
    return "".join(
        f"{zlib.crc32(path.read_bytes()):08x} {path.relative_to(folder).as_posix()}\n"
        for path in walk(folder)
    )


@dataclass(frozen=True)
class CachedFolder:
    """Its name must stand for all that its files depend on. Its siblings are of the same kind."""

    path: Path

    def is_whole(self) -> bool:
        """Whether it has just the files that were stored. If so, it counts as used now."""
        try:
            if (self.path / _CHECKSUMS).read_text(encoding="utf-8") != _checksums(self.path):
                return False
        except (OSError, ValueError):
            return False
        with suppress(OSError):  # a cache that cannot be written can still be read
            os.utime(self.path)
        return True

    def store(self, source: Path, names: Iterable[str]) -> None:
        """Fill it with those files of `source`, and delete the siblings that are out of use."""
        shutil.rmtree(self.path, ignore_errors=True)
        siblings = [folder for folder in self.path.parent.glob("*") if folder.is_dir()]
        for folder in sorted(siblings, key=os.path.getmtime, reverse=True)[_NUM_KEPT:]:
            if time.time() - folder.stat().st_mtime > _KEPT_SECONDS:
                shutil.rmtree(folder, ignore_errors=True)
        try:
            copy_present(source, self.path, names)
            write_text(self.path / _CHECKSUMS, _checksums(self.path))
        except OSError:
            shutil.rmtree(self.path, ignore_errors=True)  # the disk may be full
            raise
