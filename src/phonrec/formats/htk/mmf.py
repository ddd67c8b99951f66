"""What a master macro file holds, and how it is written. mmf_reader.py reads one."""

from collections.abc import Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phonrec._arrays import Array
from phonrec.formats.files import atomic
from phonrec.formats.htk.parameters import Kind
from phonrec.formats.htk.quoting import htk_string

_TRANSFORM = '"SEMITIED"'


class State(NamedTuple):
    """A mixture of diagonal Gaussians, which lie in the space of `transform` if there is one."""

    weights: Array
    means: Array
    variances: Array
    transform: int | None = None


class Hmm(NamedTuple):
    states: tuple[str, ...]  # the emitting ones
    transitions: Array  # with the entry first and the exit last


class Mmf(NamedTuple):
    kind: Kind
    states: Mapping[str, State]
    hmms: Mapping[str, Hmm]
    transforms: Array | None = None  # semi-tied

    @property
    def dim(self) -> int:
        return next(iter(self.states.values())).means.shape[1]


def _rows(keyword: str, values: Array) -> Iterator[str]:
    """Nine digits give back the same 32-bit float."""
    yield keyword
    for row in np.atleast_2d(values).tolist():
        yield " %.9g" * len(row) % tuple(row)


def _state_lines(state: State) -> Iterator[str]:
    size = state.means.shape[1]
    constants = np.log(2 * np.pi * state.variances.astype(np.float64)).sum(axis=1)
    yield f"<NUMMIXES> {len(state.weights)}"
    for index, weight in enumerate(state.weights):
        yield f"<MIXTURE> {index + 1} {weight:.9g}"
        yield from _rows(f"<MEAN> {size}", state.means[index])
        yield from _rows(f"<VARIANCE> {size}", state.variances[index])
        yield f"<GCONST> {constants[index]:.9g}"


def hmm_lines(name: str, hmm: Hmm, transition_macro: str = "") -> Iterator[str]:
    size = len(hmm.transitions)
    yield from (f"~h {htk_string(name)}", "<BEGINHMM>", f"<NUMSTATES> {size}")
    for number, state in enumerate(hmm.states, 2):
        yield from (f"<STATE> {number}", f"~s {htk_string(state)}")
    if transition_macro:
        yield f"~t {htk_string(transition_macro)}"
    else:
        yield from _rows(f"<TRANSP> {size}", hmm.transitions)
    yield "<ENDHMM>"


def _transform_lines(mmf: Mmf, transforms: Array) -> Iterator[str]:
    """A base class for each transform. It names its states through HMMs that use them."""
    places = {s: (name, i) for name, hmm in mmf.hmms.items() for i, s in enumerate(hmm.states, 2)}
    items: dict[int, list[str]] = {}
    for state, (name, number) in places.items():
        weights, _, _, transform = mmf.states[state]
        item = f"{htk_string(name)}.state[{number}].mix[1-{len(weights)}]"
        items.setdefault(transform or 0, []).append(item)
    yield from (f"~b {_TRANSFORM}", "<MMFIDMASK> *", "<PARAMETERS> MIXBASE")
    yield f"<NUMCLASSES> {len(items)}"
    yield from (f"<CLASS> {i} {{{','.join(own)}}}" for i, own in enumerate(items.values(), 1))
    yield from (f"~a {_TRANSFORM}", "<ADAPTKIND> BASE", f"<BASECLASS> ~b {_TRANSFORM}")
    yield from ("<XFORMSET>", "<XFORMKIND> SEMIT", f"<NUMXFORMS> {len(items)}")
    for number, matrix in enumerate(transforms[list(items)], 1):
        yield f"<LINXFORM> {number} <VECSIZE> {mmf.dim}"
        # HTK keeps the log of the squared determinant.
        yield f"<LOGDET> {2 * np.linalg.slogdet(matrix.astype(np.float64))[1]:.9g}"
        yield f"<BLOCKINFO> 1 {mmf.dim} <BLOCK> 1"
        yield from _rows(f"<XFORM> {mmf.dim} {mmf.dim}", matrix)
    yield "<XFORMWGTSET>"
    yield from (f"<CLASSXFORM> {number} {number}" for number in range(1, len(items) + 1))


def _lines(mmf: Mmf) -> Iterator[str]:
    yield from ("~o", f"<STREAMINFO> 1 {mmf.dim}")
    yield f"<VECSIZE> {mmf.dim}<NULLD><{mmf.kind}><DIAGC>"
    if mmf.transforms is not None:
        yield f"<PARENTXFORM> ~a {_TRANSFORM}"
    least = np.min([state.variances.min(axis=0) for state in mmf.states.values()], axis=0)
    yield from ('~v "varFloor1"', *_rows(f"<VARIANCE> {mmf.dim}", least))
    users: dict[bytes, list[str]] = {}
    for name, hmm in mmf.hmms.items():
        users.setdefault(hmm.transitions.tobytes(), []).append(name)
    shared = {name: f"T_{own[0]}" for own in users.values() if len(own) > 1 for name in own}
    for first in (own[0] for own in users.values() if len(own) > 1):
        matrix = mmf.hmms[first].transitions
        yield from (f"~t {htk_string(shared[first])}", *_rows(f"<TRANSP> {len(matrix)}", matrix))
    for name in dict.fromkeys(chain.from_iterable(hmm.states for hmm in mmf.hmms.values())):
        yield from (f"~s {htk_string(name)}", *_state_lines(mmf.states[name]))
    for name, hmm in mmf.hmms.items():
        yield from hmm_lines(name, hmm, shared.get(name, ""))
    if mmf.transforms is not None:
        yield from _transform_lines(mmf, mmf.transforms)


def write_mmf(path: Path, mmf: Mmf) -> None:
    with atomic(path) as partial, partial.open("w", encoding="utf-8", newline="\n") as stream:
        stream.writelines(f"{line}\n" for line in _lines(mmf))
