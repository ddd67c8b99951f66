"""HTK's parameter files, and the script files that list them."""

import os
import re
import struct
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phonrec._arrays import Array
from phonrec._errors import UserError
from phonrec.formats.files import atomic, write_lines
from phonrec.formats.htk.mlf import key_of
from phonrec.formats.htk.quoting import TICKS_PER_SECOND
from phonrec.formats.text import Line, keyed, read_lines

_BASES = "WAVEFORM LPC LPREFC LPCEPSTRA LPDELCEP IREFC MFCC FBANK MELSPEC USER DISCRETE PLP"
_BASE_CODES = {name: code for code, name in enumerate(_BASES.split())}
_BASE_BITS = 6
_QUALIFIER_BITS = {letter: 1 << bit for bit, letter in enumerate("ENDACZK0VT", _BASE_BITS)}
_HEADER_SIZE = 12
_SHORT_MAX = 32767
_SCALING_ROWS = 4  # two vectors of floats, which the header counts as rows of shorts
_CHECKSUM_MODULUS = 36897


class Kind(NamedTuple):
    base: str
    qualifiers: frozenset[str] = frozenset()

    def __str__(self) -> str:
        return "_".join([self.base, *(q for q in "E0DNATZCKV" if q in self.qualifiers)])

    @classmethod
    def named(cls, name: str) -> "Kind | None":
        base, *qualifiers = name.upper().split("_")
        known = base in _BASE_CODES and set(qualifiers) <= _QUALIFIER_BITS.keys()
        return cls(base, frozenset(qualifiers)) if known else None

    def loaded(self) -> "Kind":
        """Less what only concerns the storage."""
        return Kind(self.base.replace("IREFC", "LPREFC"), self.qualifiers - {"C", "K"})


USER = Kind("USER")


class Parameters(NamedTuple):
    frames: Array
    shift: float  # seconds
    kind: Kind


class _Header(NamedTuple):
    order: str
    rows: int
    ticks: int
    row_size: int
    kind: Kind

    @property
    def file_size(self) -> int:
        return _HEADER_SIZE + self.rows * self.row_size + 2 * ("K" in self.kind.qualifiers)


def _headers(path: Path) -> list[_Header]:
    """The header in each byte order in which it makes sense, HTK's own first."""
    with path.open("rb") as stream:
        head = stream.read(_HEADER_SIZE)
    found = []
    for order in "><" if len(head) == _HEADER_SIZE else "":
        rows, ticks, row_size, code = struct.unpack(f"{order}iihH", head)
        bases = _BASES.split()[code % (1 << _BASE_BITS) :]
        if bases and rows >= 0 and 0 < ticks <= 10 * TICKS_PER_SECOND and row_size > 0:
            qualifiers = frozenset(q for q, bit in _QUALIFIER_BITS.items() if code & bit)
            found.append(_Header(order, rows, ticks, row_size, Kind(bases[0], qualifiers)))
    return found


def is_parameter_file(path: Path) -> bool:
    """Whole or cut short. Of all text, only UTF-32 can begin like a header."""
    with path.open("rb") as stream:
        marked = stream.read(4) in (b"\xff\xfe\0\0", b"\0\0\xfe\xff")
    sizes = [header.file_size for header in _headers(path)]
    return path.stat().st_size in sizes if marked else bool(sizes)


def _checksum(body: bytes, order: str) -> int:
    words = np.frombuffer(body, f"{order}u2").astype(">u2")
    return int.from_bytes(words.tobytes()) % _CHECKSUM_MODULUS


def _fitting_header(path: Path) -> _Header:
    headers, size = _headers(path), path.stat().st_size
    if not headers:
        raise UserError(f"{path} is not an HTK parameter file; check the path")
    header = min(headers, key=lambda one: abs(one.file_size - size))
    if header.file_size != size:
        raise UserError(
            f"{path} has {size} bytes, where an HTK header like its own promises "
            f"{header.file_size}; it is cut short or of another format, so copy it again"
        )
    if header.kind.base in ("WAVEFORM", "DISCRETE") or "V" in header.kind.qualifiers:
        raise UserError(f"{path} holds {header.kind} data; give feature vectors, such as MFCC_0")
    return header


def read_parameters(path: Path) -> Parameters:
    order, rows, ticks, row_size, kind = _fitting_header(path)
    content = path.read_bytes()[_HEADER_SIZE:]
    body, compressed = content[: rows * row_size], "C" in kind.qualifiers
    element = np.dtype(order + ("i2" if compressed or kind.base == "IREFC" else "f4"))
    if row_size % element.itemsize or (compressed and rows < _SCALING_ROWS):
        raise UserError(f"{path}: {rows} rows of {row_size} bytes cannot be {kind}; write it again")
    if "K" in kind.qualifiers and content[-2:] != struct.pack(f"{order}H", _checksum(body, order)):
        raise UserError(f"{path} fails its checksum; copy it again")
    with np.errstate(all="ignore"):
        frames = np.frombuffer(body, element).reshape(rows, row_size // element.itemsize)
        frames = frames.astype(np.float32)
        if compressed:
            scale, offset = np.frombuffer(body, f"{order}f4", row_size).reshape(2, -1)
            frames = (frames[_SCALING_ROWS:] + offset) / scale
        elif kind.base == "IREFC":
            frames /= _SHORT_MAX
    if not np.isfinite(frames).all():
        raise UserError(f"{path} holds numbers that are not finite; compute it again")
    return Parameters(frames, ticks / TICKS_PER_SECOND, kind.loaded())


def _compressed(frames: Array, order: str) -> bytes:
    extent = frames.astype(np.float64) if len(frames) else np.zeros((1, frames.shape[1]))
    low, high = extent.min(axis=0), extent.max(axis=0)
    # A narrower range than this is lost in the rounding of the offset to a float.
    reach = np.maximum((high - low) / 2, 1e-20) + 1e-6 * np.abs(high + low)
    scale = (_SHORT_MAX / reach).astype(f"{order}f4")
    offset = (scale * (high + low) / 2).astype(f"{order}f4")
    shorts = np.rint(frames.astype(np.float64) * scale - offset).astype(f"{order}i2")
    return scale.tobytes() + offset.tobytes() + shorts.tobytes()


def write_parameters(path: Path, parameters: Parameters, order: str = ">") -> None:
    """The kind's _C asks for compression, and its _K for a checksum."""
    frames, shift, kind = parameters
    compressed = "C" in kind.qualifiers
    row_size = frames.shape[1] * (2 if compressed else 4)
    if not 0 < row_size <= _SHORT_MAX or not np.isfinite(frames).all():
        raise UserError(f"{path}: HTK needs 1 to {_SHORT_MAX // 4} finite numbers a frame")
    body = _compressed(frames, order) if compressed else frames.astype(f"{order}f4").tobytes()
    code = _BASE_CODES[kind.base] + sum(_QUALIFIER_BITS[q] for q in kind.qualifiers)
    sizes = len(body) // row_size, round(shift * TICKS_PER_SECOND), row_size
    checksum = struct.pack(f"{order}H", _checksum(body, order)) if "K" in kind.qualifiers else b""
    with atomic(path) as partial:
        partial.write_bytes(struct.pack(f"{order}iihH", *sizes, code) + body + checksum)


class ScriptEntry(NamedTuple):
    path: Path
    span: tuple[int, int] | None = None  # the first frame and the last


# A script file knows quotes, but no escapes.
_SCRIPT_WORD = re.compile(r""""([^"]*)"|'([^']*)'|(\S+)""")
_EXTENDED = re.compile(r"(?:(?P<logical>[^=]+)=)?(?P<file>.+?)(?:\[(?P<span>\d{1,18},\d{1,18})\])?")


def _script_entry(name: str, line: Line) -> tuple[str, ScriptEntry] | None:
    if not (match := _EXTENDED.fullmatch(name)):
        return None
    file = match["file"]
    places = [Path(file), *(line.path.parent / one for one in (file, file.replace("\\", "/")))]
    if not (path := next(filter(os.path.isfile, places), None)):
        return None
    first, _, last = (match["span"] or "").partition(",")
    span = (int(first), int(last)) if last else None
    return key_of(match["logical"] or file), ScriptEntry(path, span)


def read_script(path: Path) -> dict[str, ScriptEntry]:
    """By utterance id. A relative name is sought from here, and then from the script's folder."""
    found = []
    for line in read_lines(path):
        whole = len(line.text) < 255 and _script_entry(line.text, line)
        for name in [line.text] if whole else map("".join, _SCRIPT_WORD.findall(line.text)):
            if not (entry := _script_entry(name, line)):
                raise line.error(f"no file {name}; write FILE, or NAME=FILE[FIRST,LAST]")
            found.append((*entry, line))
    keyed((key, line) for key, _, line in found)
    return {key: entry for key, entry, _ in found}


def write_script(path: Path, files: Iterable[Path]) -> None:
    def quoted(name: str) -> str:
        marks = [mark for mark in "\"'" if mark not in name] if re.search(r"\s", name) else [""]
        if re.search(r"[=\[\r\n]", name) or not marks:
            raise UserError(f"an HTK script file cannot hold the name {name!r}; choose another")
        return marks[0] + name + marks[0]

    write_lines(path, (quoted(str(file.resolve())) for file in files))
