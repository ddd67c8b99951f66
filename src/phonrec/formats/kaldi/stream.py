"""The tokens, numbers and arrays of which Kaldi's objects are made, in binary and as text."""

import math
import mmap
import re
import struct
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from phonrec._arrays import Array
from phonrec._errors import UserError

Content = bytes | mmap.mmap
BINARY_MARK = b"\0B"
# In binary, an integer follows a byte that gives its size, negated if it is unsigned.
_SIZED_INT = np.dtype([("size", "u1"), ("value", "<i4")])
_SIGNED, _UNSIGNED = b"\4", b"\xfc"
_FLOATS = {"F": "<f4", "D": "<f8"}
_TOKEN = re.compile(rb"\s{0,1000}([!-~]{1,100})(?:\s|\Z)")


@contextmanager
def reading(where: object, kind: str) -> Iterator[None]:
    """Turn a reader's ValueError into the user's line."""
    try:
        yield
    except (ValueError, OverflowError, RecursionError) as error:
        cause = str(error) if type(error) is ValueError else "it holds something else"
        raise UserError(
            f"{where}: no whole Kaldi {kind} here ({cause[:80]}); check the path, or write it again"
        ) from None


class Reader:
    """Reads the object at `at`. Raises ValueError, and allocates no more than the content holds."""

    def __init__(self, content: Content, at: int = 0) -> None:
        self.content, self.binary = content, content[at : at + 2] == BINARY_MARK
        self.at = at + 2 * self.binary

    def take(self, size: int) -> bytes:
        if not 0 <= size <= len(self.content) - self.at:
            raise ValueError("it is cut short")
        self.at += size
        return self.content[self.at - size : self.at]

    def until(self, end: bytes) -> bytes:
        """What comes before the next `end`."""
        return self.take(max(self.content.find(end, self.at) - self.at, -1))

    def peek(self) -> str:
        """The next token, or nothing if there is none."""
        match = _TOKEN.match(self.content, self.at)
        return match[1].decode() if match else ""

    def token(self) -> str:
        if not (match := _TOKEN.match(self.content, self.at)):
            near_end = self.at + 2 >= len(self.content)
            raise ValueError("it is cut short" if near_end else f"stray data at byte {self.at}")
        self.at = match.end()
        return match[1].decode()

    def expect(self, *tokens: str) -> None:
        for wanted in tokens:
            if (found := self.token()) != wanted:
                raise ValueError(f"found {found} in place of {wanted}")

    def integer(self) -> int:
        if not self.binary:
            return int(np.int32(int(self.token())))
        if self.take(1) not in (_SIGNED, _UNSIGNED):
            raise ValueError(f"no integer at byte {self.at - 1}")
        return int.from_bytes(self.take(4), "little", signed=True)

    def count(self) -> int:
        if not 0 <= (count := self.integer()) <= len(self.content):
            raise ValueError("it is cut short")
        return count

    def integers(self, count: int) -> Array:
        if not self.binary:
            return np.array([self.integer() for _ in range(count)], np.int32)
        sized = np.frombuffer(self.take(count * _SIZED_INT.itemsize), _SIZED_INT)
        if (sized["size"] != 4).any():
            raise ValueError("its numbers are not plain integers")
        return sized["value"].astype(np.int32)

    def real(self) -> float:
        if not self.binary:
            return float(self.token())
        size = 8 if self.take(1) == b"\x08" else 4
        return float(np.frombuffer(self.take(size), f"<f{size}")[0])

    def integer_set(self) -> Array:
        if self.binary:
            return np.frombuffer(self.take(4 * self.count()), "<i4")
        return np.array(self._bracketed().split(), np.int32)

    def array(self) -> Array:
        """A matrix or a vector. As text, only a matrix has a line break."""
        if not self.binary:
            body = self._bracketed()
            rows = [row for row in map(bytes.split, body.splitlines()) if row]
            if len(set(map(len, rows))) > 1:
                raise ValueError("its rows differ in length")
            with np.errstate(over="ignore"):
                values = np.array(rows, np.float32)
            return values if b"\n" in body else values.ravel()
        if (kind := self.token()) not in ("FM", "FV", "DM", "DV"):
            raise ValueError(f"found {kind}")
        shape, dtype = [self.integer() for _ in range(1 + (kind[1] == "M"))], _FLOATS[kind[0]]
        size = -1 if min(shape) < 0 else math.prod(shape) * np.dtype(dtype).itemsize
        return np.frombuffer(self.take(size), dtype).reshape(shape)

    def _bracketed(self) -> bytes:
        if not self.peek().startswith("["):
            raise ValueError(f"no [ at byte {self.at}")
        self.at = self.content.find(b"[", self.at) + 1
        body = self.until(b"]")
        self.at += 1
        return body


class Writer:
    """Lays text out as Kaldi does, to the byte."""

    def __init__(self, binary: bool) -> None:
        self.binary, self.content = binary, bytearray(BINARY_MARK * binary)

    def tokens(self, *tokens: object) -> None:
        self.content += "".join(f"{token} " for token in tokens).encode()

    def line(self, *tokens: str) -> None:
        self.tokens(*tokens)
        self.content += b"\n" * (not self.binary)

    def integers(self, values: Array | Iterable[int], signed: bool = True) -> None:
        numbers = values if isinstance(values, np.ndarray) else np.array(list(values))
        if self.binary:
            sized = np.empty(numbers.size, _SIZED_INT)
            sized["size"], sized["value"] = ord(_SIGNED if signed else _UNSIGNED), numbers.ravel()
            self.content += sized.tobytes()
        else:
            self.tokens(*numbers.ravel().tolist())

    def real(self, value: float) -> None:
        if self.binary:
            self.content += struct.pack("<Bf", 4, value)
        else:
            self.tokens(f"{np.float32(value):.7g}")

    def integer_set(self, values: Array) -> None:
        if self.binary:
            self.integers([len(values)])
            self.content += values.astype("<i4").tobytes()
        else:
            self.tokens("[", *values.tolist())
            self.content += b"]\n"

    def array(self, values: Array) -> None:
        if self.binary:
            precision = "D" if values.dtype == np.float64 else "F"
            self.tokens(precision + "VM"[values.ndim - 1])
            self.integers(values.shape if values.size else (0,) * values.ndim)
            self.content += values.astype(_FLOATS[precision]).tobytes()
            return
        rows = ["".join([f"{x:.7g} " for x in row]) for row in np.atleast_2d(values).tolist()]
        is_matrix = values.ndim == 2 and values.size
        body = "".join(f"\n  {row}" for row in rows) if is_matrix else " " + "".join(rows)
        self.content += f" [{body}]\n".encode()
