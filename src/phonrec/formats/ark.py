"""Kaldi archives and their scp indexes. The only module that imports kaldiio."""

import struct
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
from kaldiio import matio

from phonrec._arrays import Array
from phonrec._errors import UserError
from phonrec.formats.files import atomic
from phonrec.formats.text import read_table

# Each integer of a binary vector follows a byte that gives its size.
_SIZED_INT = np.dtype([("size", "u1"), ("value", "<i4")])


def _read_entry(stream: BinaryIO, where: str) -> Array:
    start = stream.tell()
    head = stream.read(16)
    stream.seek(start)
    try:
        if head.startswith(b"\0B\4"):
            (length,) = struct.unpack("<i", stream.read(7)[3:])
            content = stream.read(length * _SIZED_INT.itemsize)
            return np.frombuffer(content, _SIZED_INT, length)["value"].astype(np.int32)
        # Not kaldiio's general reader, which would unpickle an entry that asks for it.
        if head.startswith(b"\0B"):
            return matio.read_matrix_or_vector(stream)
        return matio.read_ascii_mat(stream)
    except (AssertionError, MemoryError, OverflowError, RuntimeError, ValueError, struct.error):
        raise UserError(f"{where}: no whole Kaldi matrix or vector here; write it again") from None


def load(location: str) -> Array:
    """The entry at `file.ark:offset`, as an scp line gives it."""
    name, _, offset = location.rpartition(":")
    if not offset.isdecimal():
        name, offset = location, "0"
    try:
        with Path(name).open("rb") as stream:
            stream.seek(int(offset))
            return _read_entry(stream, location)
    except OSError as error:
        raise UserError(f"{name}: {error.strerror}; rerun the step that wrote it") from None


def load_matrix(location: str) -> Array:
    matrix = load(location)
    if matrix.ndim != 2:
        raise UserError(f"{location} is a vector; features must be matrices, a row per frame")
    return matrix


def read_ark(path: Path) -> Iterator[tuple[str, Array]]:
    with path.open("rb") as stream:
        while (key := matio.read_token(stream)) is not None:
            yield key.strip(), _read_entry(stream, f"{path}, entry {key}")


def read_scp(path: Path) -> dict[str, str]:
    return {key: line.text for key, line in read_table(path).items()}


def write_ark(path: Path, entries: Iterable[tuple[str, Array]]) -> dict[str, str]:
    """Write matrices or integer vectors, and return their scp locations."""
    locations = {}
    with atomic(path) as partial, partial.open("wb") as stream:
        name = path.resolve()
        for key, array in entries:
            stream.write(f"{key} ".encode())
            locations[key] = f"{name}:{stream.tell()}"
            if array.dtype.kind == "i":
                sized = np.empty(len(array) + 1, _SIZED_INT)
                sized["size"] = 4
                sized["value"] = np.concatenate([[len(array)], array])
                stream.write(b"\0B" + sized.tobytes())
            else:
                matio.write_array(stream, np.ascontiguousarray(array))
    return locations
