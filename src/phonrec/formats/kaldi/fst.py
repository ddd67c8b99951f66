"""Weighted transducers as flat arrays, and OpenFst's binary `vector` and `const` formats."""

import struct
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phonrec._arrays import Array, offsets_of
from phonrec._errors import UserError
from phonrec._kernels import kernel
from phonrec.formats.kaldi.places import content_of, output_to
from phonrec.formats.kaldi.stream import Content, Reader

_MAGIC = 2125659606
_PROPERTIES = {"vector": 3, "const": 1}  # expanded; a vector FST is also mutable
_IS_ALIGNED, _ALIGNMENT = 4, 16
_AT_ONCE = 1 << 20  # states or arcs; copies of all of a large graph would not fit
_HEADER_TAIL = struct.Struct("<iiQqqq")  # version, flags, properties, start, states, arcs


class Fst(NamedTuple):
    """Arcs are parallel arrays. Label 0 is epsilon; costs are negative logs."""

    start: int
    final: Array  # per state; infinite where the state is not final
    source: Array
    target: Array
    ilabel: Array
    olabel: Array
    cost: Array


Arc = tuple[int, int, int, int, float]  # source, target, ilabel, olabel, cost


def make_fst(arcs: Iterable[Arc], final: Mapping[int, float], start: int = 0) -> Fst:
    table = np.array(list(arcs), np.float64).reshape(-1, 5)
    source, target, ilabel, olabel = (table[:, i].astype(np.int32) for i in range(4))
    costs = np.full(max(start, *final, int(table[:, :2].max(initial=0))) + 1, np.inf, np.float32)
    costs[list(final)] = list(final.values())
    return Fst(start, costs, source, target, ilabel, olabel, table[:, 4].astype(np.float32))


def select_arcs(fst: Fst, which: Array | slice) -> Fst:
    return Fst(fst.start, fst.final, *(column[which] for column in fst[2:]))


def arc_offsets(fst: Fst) -> Array:
    """Where each state's arcs begin, once they are sorted by source."""
    first = np.zeros(len(fst.final) + 1, np.int64)
    for start in range(0, len(fst.source), _AT_ONCE):
        sources = fst.source[start : start + _AT_ONCE]
        counts = np.bincount(sources - (lowest := sources.min()))
        first[lowest + 1 : lowest + 1 + len(counts)] += counts
    return np.cumsum(first, out=first)


class Header(NamedTuple):
    layout: str
    arc_type: str
    start: int
    num_states: int
    num_arcs: int = 0  # a const FST says
    is_aligned: bool = False

    def pack(self) -> bytes:
        names = b"".join(struct.pack("<i", len(name)) + name.encode() for name in self[:2])
        tail = _HEADER_TAIL.pack(2, 0, _PROPERTIES[self.layout], *self[2:5])
        return struct.pack("<i", _MAGIC) + names + tail


def is_fst(content: Content, at: int) -> bool:
    return content[at : at + 4] == struct.pack("<i", _MAGIC)


def read_header(content: Content, at: int) -> tuple[Header, int]:
    """Also returns where the states begin, past any symbol tables. Raises ValueError."""
    if not is_fst(content, at):
        raise ValueError("it holds something else")
    reader = Reader(content, at)

    def number(size: int) -> int:
        return int.from_bytes(reader.take(size), "little", signed=True)

    number(4)
    layout, arc_type = (ascii(reader.take(number(4))[:30])[2:-1] for _ in range(2))
    version, flags, _, start, states, arcs = _HEADER_TAIL.unpack(reader.take(_HEADER_TAIL.size))
    for _ in range((flags & 3).bit_count()):
        number(4), reader.take(number(4)), number(8)  # a table's mark, name and next free id
        for _ in range(number(8)):
            reader.take(number(4)), number(8)
    if not -1 <= start < states <= len(content):
        raise ValueError("it is cut short")
    is_aligned = version == 1 or bool(flags & _IS_ALIGNED)
    return Header(layout, arc_type, start, states, arcs, is_aligned), reader.at


def _arc_words(fst: Fst) -> tuple[Array, ...]:
    return fst.ilabel, fst.olabel, fst.cost.view(np.int32), fst.target


def _const_words(fst: Fst, first: Array) -> Iterator[Array]:
    size, columns = len(fst.final), _arc_words(fst)
    epsilons = (np.bincount(fst.source[side == 0], minlength=size) for side in columns[:2])
    for table in ((fst.final.view(np.int32), first[:-1], np.diff(first), *epsilons), columns):
        yield np.column_stack(table).astype("<i4")


def _vector_words(fst: Fst, first: Array) -> Iterator[Array]:
    """In 32-bit words: a state is its final cost and a 64-bit arc count; an arc is four words."""
    for start in range(0, len(fst.final), _AT_ONCE):
        own = first[start : start + _AT_ONCE + 1]
        part, size = select_arcs(fst, slice(own[0], own[-1])), len(own) - 1
        words = np.zeros(3 * size + 4 * len(part.source), "<i4")
        states = 3 * np.arange(size) + 4 * (own[:-1] - own[0])
        words[states] = fst.final[start : start + size].view(np.int32)
        words[states + 1] = np.diff(own)
        arcs = 3 * (part.source.astype(np.int64) - start + 1) + 4 * np.arange(len(part.source))
        for index, column in enumerate(_arc_words(part)):
            words[arcs + index] = column
        yield words


def write_fst(path: str | Path, fst: Fst, layout: str = "vector") -> None:
    if (fst.source[1:] < fst.source[:-1]).any():
        fst = select_arcs(fst, np.argsort(fst.source, kind="stable"))
    num_arcs, body = (len(fst.source), _const_words) if layout == "const" else (0, _vector_words)
    with output_to(path) as stream:
        stream.write(Header(layout, "standard", fst.start, len(fst.final), num_arcs).pack())
        for words in body(fst, arc_offsets(fst)):
            stream.write(words.tobytes())


@kernel
def _unpack_vector(words: Array, num_states: int) -> tuple[Array, Array]:
    if len(words) < 3 * num_states:
        raise ValueError("it is cut short")
    final, columns = (
        np.empty(num_states, np.int32),
        np.empty((5, (len(words) - 3 * num_states) // 4), np.int32),
    )
    at = arc = 0
    for state in range(num_states):
        final[state], count = words[at], words[at + 1]
        at += 3
        if count < 0 or arc + count > columns.shape[1]:
            raise ValueError("it is cut short")
        for _ in range(count):
            columns[0, arc] = state
            for index in range(4):
                columns[index + 1, arc] = words[at + index]
            at, arc = at + 4, arc + 1
    return final, columns[:, :arc]


def _vector_body(content: Content, at: int, header: Header) -> tuple[Array, ...]:
    """Final costs, sources, and the four columns of the arcs, all as integers."""
    words = np.frombuffer(content[at:], "<i4", (len(content) - at) // 4)
    final, columns = _unpack_vector(words, header.num_states)
    return final, *columns


def _const_body(content: Content, at: int, header: Header) -> tuple[Array, ...]:
    reader, tables = Reader(content), []
    reader.at = at
    for rows, width in ((header.num_states, 5), (header.num_arcs, 4)):
        reader.take(-reader.at % _ALIGNMENT * header.is_aligned)
        tables.append(np.frombuffer(reader.take(4 * rows * width), "<i4").reshape(rows, width))
    states, arcs = tables
    first = offsets_of(states[:, 2])
    if first[-1] != len(arcs) or (first[:-1] != states[:, 1]).any() or (states[:, 2] < 0).any():
        raise ValueError("its states and arcs disagree")
    source = np.repeat(np.arange(len(states), dtype=np.int32), states[:, 2])
    return states[:, 0].copy(), source, *(column.copy() for column in arcs.T)


def read_fst(path: str | Path) -> Fst:
    try:
        with content_of(path) as content:
            header, at = read_header(content, 0)
            if header.layout not in _PROPERTIES or header.arc_type != "standard":
                raise UserError(
                    f"{path} is a {header.layout} FST of {header.arc_type} arcs; only vector and "
                    "const FSTs of standard arcs can be read, so convert it with OpenFst"
                )
            body = _const_body if header.layout == "const" else _vector_body
            final, source, ilabel, olabel, cost, target = body(content, at, header)
        if ((target < 0) | (target >= len(final)) | (ilabel < 0) | (olabel < 0)).any():
            raise ValueError("an arc leads nowhere")
    except ValueError as error:
        raise UserError(f"{path} is not a whole OpenFst FST ({error}); make it again") from None
    final, cost = final.view(np.float32), cost.view(np.float32)
    return Fst(header.start, final, source, target, ilabel, olabel, cost)
