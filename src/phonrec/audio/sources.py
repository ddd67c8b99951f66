"""Opening a recording's bytes, from a file, a Kaldi archive, a pipe or a command.

Nothing is read whole into memory. What comes through a pipe is copied to a temporary file once it
is large, because decoders must seek.
"""

import io
import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from tempfile import SpooledTemporaryFile, gettempdir
from typing import IO, Any

from phonrec._errors import UserError
from phonrec.audio.errors import LimitError
from phonrec.audio.limits import MAX_ZERO_BYTES, check_piped_size
from phonrec.formats import sphere
from phonrec.formats.pipes import piped_from

# libsndfile reads MP3 too, but stops where it guesses that one of varying bit rate ends.
LIBSNDFILE_MAGIC = re.compile(rb"RIF[FX]....WAVE|RF64|riff|FORM|fLaC|OggS|caff|\.snd", re.DOTALL)
MP4_MAGIC = re.compile(rb"....(ftyp|moov|mdat|wide|free)", re.DOTALL)
_IN_ARCHIVE = re.compile(r"(.*):(\d{1,18})", re.ASCII)
_ARCHIVE_START = re.compile(rb"[^\0- ]+ RIFF....WAVE", re.DOTALL)  # a key, and then its WAV
_PIPED_BYTES_IN_MEMORY = 1 << 26
_BYTES_AT_ONCE = 1 << 20


class RecordingBytes(io.RawIOBase):
    """The bytes of one recording as a read-only file: `size` bytes of `stream`, from `start`.

    `path` is set if they are the whole of a regular file. There is no `name`, from which a
    library would guess the format.
    """

    def __init__(
        self,
        stream: IO[bytes],
        size: int,
        start: int = 0,
        path: Path | None = None,
        is_piped: bool = False,
    ) -> None:
        self._stream, self._start, self._position = stream, start, 0
        self._patch_offset, self._patch = 0, b""
        self.size, self.path, self.is_piped = size, path, is_piped

    def from_start(self) -> "RecordingBytes":
        """Return a second reader of the unpatched bytes, which leaves this one's position alone."""
        return self.part(0, self.size)

    def part(self, start: int, end: int) -> "RecordingBytes":
        """Return a reader of the unpatched bytes from `start` to `end`."""
        path = self.path if (start, end) == (0, self.size) else None
        return RecordingBytes(self._stream, end - start, self._start + start, path, self.is_piped)

    def patched(self, offset: int, patch: bytes) -> "RecordingBytes":
        """Return a reader that finds `patch` at `offset`. The file itself is not changed."""
        reader = self.from_start()
        reader.path, reader._patch_offset, reader._patch = None, offset, patch
        return reader

    def read_at(self, offset: int, size: int) -> bytes:
        if offset < 0 or (size := min(size, self.size - offset)) <= 0:
            return b""
        self._stream.seek(self._start + offset)
        content = self._stream.read(size)
        first = max(offset, self._patch_offset)
        last = min(offset + len(content), self._patch_offset + len(self._patch))
        if first < last:
            patch = self._patch[first - self._patch_offset : last - self._patch_offset]
            content = content[: first - offset] + patch + content[last - offset :]
        return content

    def find(self, wanted: bytes, start: int) -> int | None:
        """Return the offset of `wanted`, if it comes within MAX_ZERO_BYTES of `start`."""
        offset, size = start, len(wanted)
        while offset < min(self.size, start + MAX_ZERO_BYTES):
            if (index := self.read_at(offset, size + len(wanted)).find(wanted)) >= 0:
                return offset + index
            offset, size = offset + size, min(4 * size, _BYTES_AT_ONCE)
        return None

    def readinto(self, buffer: Any) -> int:
        content = self.read_at(self._position, len(buffer))
        buffer[: len(content)] = content
        self._position += len(content)
        return len(content)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        """Ignore an impossible offset, which a damaged header can make a library ask for.

        An exception in a library's callback would be printed, and not raised.
        """
        position = offset + (0, self._position, self.size)[whence]
        if 0 <= position <= sys.maxsize:
            self._position = position
        return self._position

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True


def is_command(source: str | Path) -> bool:
    return isinstance(source, str) and source.endswith("|")


def is_regular_file(source: str | Path) -> bool:
    return not is_command(source) and str(source) != "-" and Path(source).is_file()


def _check_begins_as_recording(beginning: RecordingBytes) -> None:
    """Raise ValueError if the first part of a long stream shows that it is no recording."""
    magic = beginning.read_at(0, 12)
    # FFmpeg cannot open the beginning of an MP4 whose index is at its end.
    if magic.startswith(sphere.MAGIC) or LIBSNDFILE_MAGIC.match(magic) or MP4_MAGIC.match(magic):
        return
    from phonrec.audio import media  # slow to import

    media.stated_layout(beginning)


def _copy_pipe(pipe: IO[bytes], copy: IO[bytes]) -> int:
    """Copy all that a pipe gives, within the limit, and return the number of bytes."""
    size = 0
    while content := pipe.read(_BYTES_AT_ONCE):
        if size <= _PIPED_BYTES_IN_MEMORY < size + len(content):
            _check_begins_as_recording(RecordingBytes(copy, size))
            copy.seek(size)
        size += len(content)
        check_piped_size(size)
        try:
            copy.write(content)
        except OSError as error:
            raise LimitError(
                f"its first {size >> 20} MB cannot be kept in {gettempdir()} ({error.strerror}); "
                "set TMPDIR to a folder with more room"
            ) from None
    return size


@contextmanager
def _open_named_pipe(path: Path) -> Iterator[IO[bytes]]:
    """Open it without waiting for a writer, which may never come."""
    if sys.platform == "win32":
        with path.open("rb") as pipe:
            yield pipe
        return
    with os.fdopen(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as pipe:
        os.set_blocking(pipe.fileno(), True)
        if not pipe.peek(1):
            raise ValueError("it is a pipe that nothing writes to")
        yield pipe


@contextmanager
def _open_piped(source: str | Path) -> Iterator[RecordingBytes]:
    with SpooledTemporaryFile(_PIPED_BYTES_IN_MEMORY) as copy:
        if str(source) == "-":
            yield RecordingBytes(copy, _copy_pipe(sys.stdin.buffer, copy), is_piped=True)
            return
        with (
            piped_from(str(source))
            if is_command(source)
            else _open_named_pipe(Path(source)) as pipe
        ):
            size = _copy_pipe(pipe, copy)
        yield RecordingBytes(copy, size, is_piped=is_command(source))


@contextmanager
def _open_file(path: Path, offset: int | None) -> Iterator[RecordingBytes]:
    status = path.stat()
    if not (stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode)):
        raise ValueError("it is a device or the like, and not a file")
    with path.open("rb") as stream:
        whole = RecordingBytes(stream, status.st_size, path=path)
        if offset is None:
            if _ARCHIVE_START.match(whole.read_at(0, 512)):
                raise UserError(
                    f"{path} is an archive of recordings, and its entry has no offset into it; "
                    "write ARCHIVE:OFFSET in wav.scp, as Kaldi's wav-copy does with ark,scp:"
                )
            yield whole
            return
        if not (header := whole.read_at(offset, 8)).startswith(b"RIFF"):
            raise ValueError("no WAV begins at that offset")
        size = min(8 + int.from_bytes(header[4:], "little"), whole.size - offset)
        yield RecordingBytes(stream, size, offset)


def open_source(source: str | Path) -> AbstractContextManager[RecordingBytes]:
    """Open a path, or `-` for standard input.

    A string may also be a command that ends in `|`, or the FILE:OFFSET of a WAV in an archive that
    Kaldi's wav-copy wrote.
    """
    if is_command(source) or str(source) == "-" or Path(source).is_fifo():
        return _open_piped(source)
    entry = _IN_ARCHIVE.fullmatch(source) if isinstance(source, str) else None
    if entry and not Path(source).exists():
        return _open_file(Path(entry[1]), int(entry[2]))
    return _open_file(Path(source), None)
