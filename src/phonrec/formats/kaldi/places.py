"""Where Kaldi's objects lie: files, gzipped files, pipes, and the specifiers that name them."""

import gzip
import mmap
import re
import shlex
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache, lru_cache
from pathlib import Path
from typing import IO, NamedTuple, cast

from phonrec._errors import UserError
from phonrec.formats.files import atomic
from phonrec.formats.kaldi.stream import Content
from phonrec.formats.packed import is_packed
from phonrec.formats.pipes import SHELL, explain_unopened, failure, output_of
from phonrec.formats.text import read_bytes

_LOCATION = re.compile(r"(.*?)(?::(\d{1,18}))?(?:\[([\d:,]+)\])?", re.DOTALL | re.ASCII)
_WORD_OF_COMMAND = re.compile(r"[^\s|<>;'\"]+")
_FLAGS = {"ark", "scp", "t", "b", "s", "cs", "o", "ns", "ncs", "no", "np", "bg", "f", "nf"}


class Location(NamedTuple):
    """An scp entry: `file`, `file:offset` or `command |`, and then perhaps `[rows,columns]`."""

    source: str
    offset: int
    ranges: str

    @classmethod
    def parse(cls, entry: str) -> "Location":
        source, offset, ranges = cast(re.Match[str], _LOCATION.fullmatch(entry)).groups("")
        return cls(source, int(offset or 0), ranges)


class Specifier(NamedTuple):
    """Such as `ark,t:file` or `scp:file`. A plain name is an archive, unless it ends in .scp."""

    flags: set[str]
    name: str

    @classmethod
    def parse(cls, text: str) -> "Specifier":
        head, _, name = text.partition(":")
        flags = set(head.split(","))
        if not flags & {"ark", "scp"}:
            return cls({"scp" if text.endswith(".scp") else "ark"}, text)
        if unknown := flags - _FLAGS:
            raise UserError(f"{text}: the flag '{min(unknown)}' is not supported; leave it out")
        return cls(flags, name.strip())


@lru_cache(maxsize=2)
def _unpacked(path: Path, version: tuple[int, int]) -> bytes:
    """Entries are asked for one at a time, and a gzipped file has no random access."""
    return read_bytes(path)


@contextmanager
def content_of(source: str | Path) -> Iterator[Content]:
    """A Path is always a file. A string may also be `-` or `command |`."""
    if isinstance(source, str) and source.endswith("|"):
        yield output_of(source)
        return
    if source == "-":
        yield sys.stdin.buffer.read()
        return
    path = Path(source)
    try:
        stream, status = path.open("rb"), path.stat()
    except OSError as error:
        raise UserError(explain_unopened(str(source), error)) from None
    with stream:
        if not status.st_size:  # as a named pipe has it
            yield stream.read()
        elif is_packed(stream.read(10)):
            yield _unpacked(path.absolute(), (status.st_mtime_ns, status.st_ino))
        else:
            with mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as mapped:
                yield mapped


@contextmanager
def output_to(target: str | Path) -> Iterator[IO[bytes]]:
    """A file, which is gzipped if its name says so. A string may also be `-` or `| command`."""
    if target == "-":
        yield sys.stdout.buffer
    elif isinstance(target, str) and target.startswith("|"):
        process = subprocess.Popen([*SHELL, target[1:]], stdin=subprocess.PIPE)
        try:
            with cast(IO[bytes], process.stdin) as stream:
                yield stream
        except BrokenPipeError:
            raise failure(target, process.wait() or 1, b"it stopped reading") from None
        finally:
            process.wait()
        if process.returncode:
            raise failure(target, process.returncode, b"")
    else:
        with atomic(Path(target)) as partial, partial.open("wb") as stream:
            if str(target).endswith(".gz"):
                with gzip.GzipFile("", "wb", 1, stream, mtime=0) as packed:
                    yield cast(IO[bytes], packed)
            else:
                yield stream


def anchored(entries: Mapping[str, str], folder: Path) -> dict[str, str]:
    """The entries of an scp file in `folder`, so that they work from anywhere.

    A relative path starts wherever Kaldi was run: here, or in that folder or one above it.
    """
    here, own = Path.cwd(), folder.absolute()
    above = [own, *own.parents[:3], *own.resolve().parents[:3]]
    bases = [here, *above] if here in own.parents else [*above, here]

    @cache
    def base_of(name: str) -> Path | None:
        if name.startswith("/") or len(name) > 255:
            return None
        return next((base for base in bases if (base / name).is_file()), None)

    def anchor(entry: str) -> str:
        if entry.startswith("/") and "|" not in entry:
            return entry
        source = Location.parse(entry).source
        if not source.endswith("|"):
            return f"{base}/{entry}" if (base := base_of(source)) else entry
        words = (re.sub(r"^[a-z,]+:", "", word) for word in _WORD_OF_COMMAND.findall(source))
        base = next(filter(None, (base_of(Location.parse(word).source) for word in words)), None)
        return f"cd {shlex.quote(str(base))} && {entry}" if base else entry

    return {key: anchor(entry) for key, entry in entries.items()}
