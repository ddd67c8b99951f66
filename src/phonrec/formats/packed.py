"""Compressed files, known by their content, and how large they may unpack."""

import bz2
import gzip
import io
import lzma
import re
import shutil
import zlib
from collections.abc import Callable
from typing import Any

from phonrec._errors import UserError

# Real text and features shrink 2 to 20 times, so the second figure is what large files meet.
_ANY_FILE_MAY_HAVE, _MOST_TIMES_LARGER = 2 << 30, 100
_KEPT_UNMEASURED = 1 << 28  # more than this is measured before it is held
_PIECE = 1 << 16


def check_unpacked_size(name: object, packed: int, unpacked: int) -> None:
    if unpacked > max(_ANY_FILE_MAY_HAVE, _MOST_TIMES_LARGER * packed):
        raise UserError(
            f"{name} unpacks to more than the limit, which is {_ANY_FILE_MAY_HAVE >> 30} GB or "
            f"{_MOST_TIMES_LARGER} times its packed size if that is more; if it is sound, unpack it"
        )


def _through(opener: Callable[[io.BytesIO], Any]) -> Callable[[io.BytesIO, Any], None]:
    return lambda packed, out: shutil.copyfileobj(opener(packed), out, _PIECE)


def _uncompress(packed: io.BytesIO, out: Any) -> None:
    import ncompress

    ncompress.decompress(packed, out)


_KINDS = (
    (re.compile(rb"\x1f\x8b"), "gzip", _through(gzip.open)),
    (re.compile(rb"\x1f\x9d"), ".Z", _uncompress),
    (re.compile(rb"BZh\d1AY&SY"), "bzip2", _through(bz2.open)),
    (re.compile(rb"\xfd7zXZ\0"), "xz", _through(lzma.open)),
)


class _Measured(io.RawIOBase):
    """Keeps what is written to it only for as long as that is little."""

    def __init__(self, name: object, packed: int) -> None:
        self._name, self._packed = name, packed
        self.size, self.pieces = 0, list[bytes]()

    def write(self, piece: Any) -> int:
        self.size += len(piece)
        check_unpacked_size(self._name, self._packed, self.size)
        if self.size <= _KEPT_UNMEASURED:
            self.pieces.append(bytes(piece))
        else:
            self.pieces.clear()
        return len(piece)


def is_packed(start: bytes) -> bool:
    return any(magic.match(start) for magic, _, _ in _KINDS)


def unpacked(content: bytes, name: object) -> bytes:
    """`content` itself, unless it is compressed."""
    for magic, kind, unpack in _KINDS:
        if not magic.match(content):
            continue
        try:
            unpack(io.BytesIO(content), measured := _Measured(name, len(content)))
            if measured.size <= _KEPT_UNMEASURED:
                return b"".join(measured.pieces)
            unpack(io.BytesIO(content), whole := io.BytesIO())
            return whole.getvalue()
        except (EOFError, OSError, ValueError, zlib.error, lzma.LZMAError):
            raise UserError(
                f"{name}: the {kind} data is cut short or damaged; copy it again"
            ) from None
    return content
