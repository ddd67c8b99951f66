"""Weighted transducers as flat arrays, and OpenFst's binary `vector` format."""

import struct
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phonrec._arrays import Array, offsets_of
from phonrec._errors import UserError
from phonrec._kernels import kernel
from phonrec.formats.files import atomic

_MAGIC = 2125659606
_EXPANDED_AND_MUTABLE = 3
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


def select_arcs(fst: Fst, which: Array) -> Fst:
    return Fst(fst.start, fst.final, *(column[which] for column in fst[2:]))


def arc_offsets(fst: Fst) -> Array:
    """Where each state's arcs begin, once they are sorted by source."""
    return offsets_of(np.bincount(fst.source, minlength=len(fst.final)))


def _header_start(arc_type: str) -> bytes:
    names = (b"vector", arc_type.encode())
    return struct.pack("<i", _MAGIC) + b"".join(struct.pack("<i", len(n)) + n for n in names)


def pack_header(arc_type: str, start: int, num_states: int) -> bytes:
    tail = _HEADER_TAIL.pack(2, 0, _EXPANDED_AND_MUTABLE, start, num_states, 0)
    return _header_start(arc_type) + tail


def unpack_header(content: bytes, offset: int, arc_type: str) -> tuple[int, int, int]:
    """The start state, the number of states and the offset of the first. Raises ValueError."""
    expected = _header_start(arc_type)
    tail = offset + len(expected)
    if content[offset:tail] != expected or len(content) < tail + _HEADER_TAIL.size:
        raise ValueError("wrong header")
    _, flags, _, start, num_states, _ = _HEADER_TAIL.unpack_from(content, tail)
    if flags & 3 or not -1 <= start < num_states <= len(content):
        raise ValueError("symbol tables or an impossible size")
    return start, num_states, tail + _HEADER_TAIL.size


def _arc_positions(source: Array) -> Array:
    # In 32-bit words: a state is its final cost and a 64-bit arc count; an arc is four words.
    return 3 * (source.astype(np.int64) + 1) + 4 * np.arange(len(source))


def write_fst(path: Path, fst: Fst) -> None:
    fst = select_arcs(fst, np.argsort(fst.source, kind="stable"))
    first, num_states = arc_offsets(fst), len(fst.final)
    words = np.zeros(3 * num_states + 4 * len(fst.source), "<i4")
    states = 3 * np.arange(num_states) + 4 * first[:-1]
    words[states] = fst.final.view(np.int32)
    words[states + 1] = np.diff(first)
    arcs = _arc_positions(fst.source)
    for index, column in enumerate((fst.ilabel, fst.olabel, fst.cost.view(np.int32), fst.target)):
        words[arcs + index] = column
    with atomic(path) as partial, partial.open("wb") as stream:
        stream.write(pack_header("standard", fst.start, num_states))
        stream.write(words.data)


@kernel
def _state_positions(words: Array, num_states: int) -> Array:
    positions = np.empty(num_states, np.int64)
    position = 0
    for state in range(num_states):
        if position + 3 > len(words) or words[position + 1] < 0:
            raise ValueError("cut short")
        positions[state] = position
        position += 3 + 4 * words[position + 1]
    if position > len(words):
        raise ValueError("cut short")
    return positions


def read_fst(path: Path) -> Fst:
    content = path.read_bytes()
    try:
        start, num_states, offset = unpack_header(content, 0, "standard")
        words = np.frombuffer(content[offset:], "<i4")
        states = _state_positions(words, num_states)
        source = np.repeat(np.arange(num_states, dtype=np.int32), words[states + 1])
        arcs = _arc_positions(source)
        ilabel, olabel, cost, target = (words[arcs + index] for index in range(4))
        if ((target < 0) | (target >= num_states) | (ilabel < 0)).any():
            raise ValueError("an arc leads nowhere")
    except ValueError:
        raise UserError(
            f"{path} is not a whole OpenFst vector FST without symbol tables; make it again"
        ) from None
    final = words[states].view(np.float32)
    return Fst(start, final, source, target, ilabel, olabel, cost.view(np.float32))
