"""The keywords, names and numbers of HMM definitions, in text, binary or a mixture."""

import re
import struct
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phonrec._arrays import Array
from phonrec._errors import UserError
from phonrec.formats.htk.quoting import unescaped
from phonrec.formats.text import read_bytes, read_text

# In binary a keyword is a colon and one byte. These are runs of consecutive codes.
_CODE_RUNS = {
    0: "BEGINHMM USE ENDHMM NUMMIXES NUMSTATES STREAMINFO VECSIZE NULLD POISSOND GAMMAD RELD GEND "
    "DIAGC FULLC XFORMC STATE TMIX MIXTURE STREAM SWEIGHTS MEAN VARIANCE INVCOVAR XFORM GCONST "
    "DURATION INVDIAGC TRANSP DPROB LLTC LLTCOVAR PROJSIZE",
    90: "XFORMKIND PARENTXFORM NUMXFORMS XFORMSET LINXFORM OFFSET BIAS LOGDET BLOCKINFO BLOCK "
    "BASECLASS CLASS XFORMWGTSET CLASSXFORM MMFIDMASK PARAMETERS NUMCLASSES ADAPTKIND PREQUAL "
    "INPUTXFORM RCLASS REGTREE NODE TNODE",
    119: "HMMSETID",
}
_KEYWORDS = {
    code: f"<{name}>"
    for first, names in _CODE_RUNS.items()
    for code, name in enumerate(names.split(), first)
}
_TOKEN = re.compile(rb"\s*(?:(<[\w ]{1,40}>)|(~[a-zA-Z])|:(.)|\Z)", re.DOTALL)
_STRING = re.compile(rb"""\s*(?:"((?:\\.|[^"\\\n])*)"|'((?:\\.|[^'\\\n])*)'|([^\s<]+))""")
_NUMBERS = re.compile(rb"[-+.\deE\s]*")
_ITEM_LIST = re.compile(rb"""\s*\{((?:"(?:\\.|[^"\\\n])*"|[^"}])*+)\}""")
_LARGEST = 3e38  # of a 32-bit float


class _Token(NamedTuple):
    text: str
    start: int
    end: int
    binary: bool


class Tokens:
    """Keywords come as <CAPITALS> and macro types as ~x. The end of the file is empty."""

    def __init__(self, path: Path) -> None:
        self.path, self._content = path, read_bytes(path)
        self._has_binary = bool(re.search(rb":[\x00-\x08\x0e-\x1f]", self._content))
        # UTF-16 has zeros after its colons too.
        if not self._has_binary or self._content[:4].count(0) or self._content[0] > 0x7F:
            self._content, self._has_binary = read_text(path).encode(), False
        self._at, self._binary, self._ahead = 0, False, _Token("", -1, -1, False)
        self._pending: list[bytes] = []  # numbers that were cut out, but not yet asked for

    def error(self, message: str) -> UserError:
        line = self._content.count(b"\n", 0, self._at) + 1
        place = f", byte {self._at}" if self._has_binary else f":{line}"
        return UserError(f"{self.path}{place}: {message}")

    def unexpected(self, wanted: str) -> UserError:
        if not self._pending and not self._content[self._at :].strip():
            return self.error(f"the file ends before {wanted}; it is cut short, so copy it again")
        return self.error(f"expected {wanted} after this; give HMM definitions as HTK writes them")

    def peek(self) -> str:
        if self._pending or self._ahead.start != self._at:
            if self._pending or not (match := _TOKEN.match(self._content, self._at)):
                raise self.unexpected("a <Keyword> or a macro such as ~h")
            keyword, macro, code = match.groups(b"")
            token = keyword.decode().upper() + macro.decode().lower()
            token = _KEYWORDS.get(code[0], "<?>") if code else token
            self._ahead = _Token(token, self._at, match.end(), bool(code))
        return self._ahead.text

    def take(self) -> str:
        token = self.peek()
        self._at, self._binary = self._ahead.end, self._ahead.binary
        return token

    def skip(self, token: str) -> bool:
        return self.peek() == token and bool(self.take())

    def expect(self, token: str) -> None:
        if not self.skip(token):
            raise self.unexpected(token)

    def _match(self, pattern: re.Pattern[bytes], wanted: str) -> bytes:
        if not (match := pattern.match(self._content, self._at)):
            raise self.unexpected(wanted)
        self._at = match.end()
        return b"".join(match.groups(b""))

    def string(self) -> str:
        return unescaped(self._match(_STRING, "a name"))

    def item_list(self) -> str:
        self._pending.clear()
        return self._match(_ITEM_LIST, "an item list in braces").decode(errors="replace")

    def _text_numbers(self, count: int) -> list[float]:
        if not self._pending and (run := _NUMBERS.match(self._content, self._at)):
            self._pending, self._at = run[0].split(), self._at + len(run[0].rstrip())
        words, self._pending = self._pending[:count], self._pending[count:]
        with suppress(ValueError):
            if len(words) == count:
                return list(map(float, words))
        raise self.unexpected(f"{count} number(s)")

    def numbers(self, count: int, code: str = "f") -> Sequence[float]:
        """`code` is that of the struct module, for binary."""
        if not self._binary:
            numbers: Sequence[float] = self._text_numbers(count)
        elif (end := self._at + count * struct.calcsize(code)) <= len(self._content):
            numbers, self._at = struct.unpack_from(f">{count}{code}", self._content, self._at), end
        else:
            self._at = len(self._content)
            raise self.unexpected(f"{count} number(s)")
        if not sum(map(abs, numbers)) < _LARGEST:
            raise self.error("a number here is not finite; train or copy the models again")
        return numbers

    def floats(self, count: int) -> Array:
        return np.array(self.numbers(count), np.float32)

    def count(self, code: str = "h", least: int = 1) -> int:
        """A size or an index: a short in binary, but an int within transforms."""
        (number,) = self.numbers(1, code)
        if number % 1 or not least <= number < 1 << 15:
            raise self.error(f"{number:g} cannot be a size or an index; copy the models again")
        return int(number)
