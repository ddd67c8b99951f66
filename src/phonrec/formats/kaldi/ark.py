"""Kaldi archives and their scp indexes. The only module that imports kaldiio."""

import io
import re
import struct
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from phonrec._arrays import Array
from phonrec._errors import UserError
from phonrec.formats.kaldi.places import Location, anchored, content_of, output_to
from phonrec.formats.kaldi.stream import BINARY_MARK, Content, Reader, Writer, reading
from phonrec.formats.text import read_table

# kaldiio's numbers for them. With CM, as in Kaldi, a matrix of up to 8 rows becomes CM2.
COMPRESSIONS = {"CM": 1, "CM2": 3, "CM3": 5}
_KIND = "matrix or vector"
_KEY = re.compile(rb"\s*([^\s\0]{1,1000})(?:[ \t]|(?=[\r\n]))")
_BLANK = re.compile(rb"\s*\Z")
_OTHER_THAN_INTEGERS = re.compile(rb"[-\d \t\r]*+[^\n]")
_ROW_OVERSHOOT = 3  # a range of rows made from a segment's times may end this far past the last


def _decompress(reader: Reader) -> Array:
    from kaldiio import matio

    start, kind = reader.at - len(BINARY_MARK), reader.token()
    rows, columns = struct.unpack("<8xii", reader.take(16))
    size = {"CM": (8 + rows) * columns, "CM2": 2 * rows * columns, "CM3": rows * columns}[kind]
    reader.take(size if min(rows, columns) >= 0 else -1)
    if not columns:
        reader.at += 4 * (reader.content[reader.at : reader.at + 4] == bytes(4))  # Kaldi pads it
        return np.zeros((0, 0), np.float32)
    with np.errstate(all="ignore"):
        matrix = matio.read_matrix_or_vector(io.BytesIO(reader.content[start : reader.at]))
    return np.ascontiguousarray(matrix)


def _read_entry(reader: Reader) -> Array:
    if reader.binary:
        if reader.content[reader.at : reader.at + 1] == b"\4":
            return reader.integers(reader.count())
        return _decompress(reader) if reader.peek() in COMPRESSIONS else reader.array()
    if reader.peek().startswith("["):
        return reader.array()
    if _OTHER_THAN_INTEGERS.match(reader.content, reader.at):
        raise ValueError("it holds something else")
    return np.array(reader.until(b"\n").split(), np.int32)


def _part(matrix: Array, ranges: str, location: str) -> Array:
    """Kaldi's ranges include their ends."""
    parts, slices = ranges.split(","), []
    for part, size, overshoot in zip(parts, matrix.shape, (_ROW_OVERSHOOT, 0), strict=False):
        bounds = re.fullmatch(r"(\d+):(\d+)", f"0:{size - 1}" if part == ":" else part)
        if bounds and int(bounds[1]) <= min(int(bounds[2]), size - 1):
            fits = int(bounds[2]) < size + overshoot
            slices += [slice(int(bounds[1]), int(bounds[2]) + 1)] * fits
    if len(slices) < len(parts):
        shape = " x ".join(map(str, matrix.shape))
        raise UserError(f"{location}: the range does not fit {shape}; write [first:last], from 0")
    return np.ascontiguousarray(matrix[tuple(slices)])


def _first_key(content: Content) -> str | None:
    """Return the first key of an archive, or None if the content is not an archive."""
    with suppress(ValueError, OverflowError):
        if key_and_offset := next_key(content, 0):
            key, offset = key_and_offset
            _read_entry(Reader(content, offset))
            return key
    return None


def load(location: str) -> Array:
    """The entry that an scp line gives. As in Kaldi, a file without an offset holds one object."""
    source, offset, ranges = Location.parse(location)
    with content_of(source) as content, reading(location, _KIND):
        if offset >= len(content):
            raise UserError(
                f"{location}: there are only {len(content)} bytes, so it is cut short or was "
                "written anew; make it and its scp file again"
            )
        try:
            array = _read_entry(Reader(content, offset))
        except ValueError:
            if offset or not (key := _first_key(content)):
                raise
            raise UserError(
                f"{location} is an archive, whose first key is {key[:60]!r}, and the scp entry "
                "has no offset into it; write ARCHIVE:OFFSET, as this does: "
                "phonrec copy table ark:ARCHIVE ark,scp:new.ark,new.scp"
            ) from None
    return _part(array, ranges, location) if ranges else array


def as_matrix(array: Array, where: object) -> Array:
    if array.ndim != 2 and array.size:
        raise UserError(f"{where} is a vector; features must be matrices, a row per frame")
    return array if array.ndim == 2 else np.zeros((0, 0), np.float32)


def load_matrix(location: str) -> Array:
    return as_matrix(load(location), location)


def read_matrix(path: Path) -> Array:
    """A file of one matrix, such as final.mat."""
    with content_of(path) as content, reading(path, "matrix"):
        return as_matrix(_read_entry(Reader(content)), path)


def next_key(content: Content, at: int) -> tuple[str, int] | None:
    """An archive's next key and where its object begins; None at the end. Raises ValueError."""
    at += 3 * (at == 0 and content[:3] == b"\xef\xbb\xbf")
    if _BLANK.match(content, at):
        return None
    if not (match := _KEY.match(content, at)):
        raise ValueError(f"no key at byte {at}")
    return match[1].decode(), match.end()


def scan_ark(source: str | Path) -> Iterator[tuple[str, int, Array]]:
    """Each entry's key, offset and content."""
    with content_of(source) as content:
        at = 0
        while True:
            with reading(source, _KIND):
                if (found := next_key(content, at)) is None:
                    return
            with reading(f"{source}, entry {repr(found[0][:60])[1:-1]}", _KIND):
                array = _read_entry(reader := Reader(content, found[1]))
            at = reader.at
            yield *found, array


def read_ark(path: str | Path) -> Iterator[tuple[str, Array]]:
    return ((key, array) for key, _, array in scan_ark(path))


def read_scp(path: Path) -> dict[str, str]:
    return anchored({key: line.text for key, line in read_table(path).items()}, path.parent)


def pack(array: Array, binary: bool = True, compression: str = "") -> bytes:
    """A matrix, a vector, or a vector of integers."""
    writer = Writer(binary)
    if compression and array.ndim == 2 and array.size:
        from kaldiio import matio

        stream = io.BytesIO()
        matio.write_array(stream, array.astype(np.float32), "<", COMPRESSIONS[compression])
        return stream.getvalue()
    if array.dtype.kind == "i":
        writer.integers(np.append(len(array), array) if binary else array)
        writer.line()
    else:
        writer.array(array)
    return bytes(writer.content)


def write_ark(
    path: str | Path,
    entries: Iterable[tuple[str, Array]],
    binary: bool = True,
    compression: str = "",
) -> dict[str, str]:
    """Write what `pack` can, and return the scp locations."""
    locations, name, size = {}, Path(path).resolve(), 0
    with output_to(path) as stream:
        for key, array in entries:
            head, body = f"{key} ".encode(), pack(array, binary, compression)
            stream.writelines((head, body))
            locations[key] = f"{name}:{size + len(head)}"
            size += len(head) + len(body)
    return locations
