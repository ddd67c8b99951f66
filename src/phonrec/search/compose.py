"""LG: the lexicon composed with the grammar, and determinised in the same pass.

A state is a set of places in both, and is known only by its hash once it has been expanded.
Weights are pushed in the log semiring, so that the grammar's reach each word's first phones.
An input epsilon counts as one more symbol.
"""

from typing import NamedTuple

import numpy as np

from phonrec._arrays import Array
from phonrec._kernels import f32, f64, i32, i64, kernel, kernel_only
from phonrec.formats.kaldi.fst import Fst, arc_offsets, select_arcs
from phonrec.search.arc_columns import BATCH, as_fst, no_columns, store
from phonrec.search.hashing import mix, mix_cost
from phonrec.search.paths import add_costs

# A state of L, a state of G, the word that is not yet written, and the cost that is not yet paid.
Place = tuple[int, int, int, float]
_LABEL_SHIFT = 32


class _Sorted(NamedTuple):
    """Each state's arcs are in the order of the labels that the other transducer meets."""

    fst: Fst
    first: Array


@kernel_only
@kernel
def _is_between_words(lexicon: _Sorted, state: int) -> bool:
    start, end = lexicon.first[state], lexicon.first[state + 1]
    return lexicon.fst.final[state] < np.inf or (end > start and lexicon.fst.olabel[end - 1] > 0)


@kernel_only
@kernel
def _add_moves(
    lexicon: _Sorted, grammar: _Sorted, place: Place, keys: list[int], moves: list[Place]
) -> None:
    """Where one arc leads from `place`. A key sorts the moves by label, and then by state."""
    (state, history, word, cost), left, right = place, lexicon.fst, grammar.fst
    arc, end = lexicon.first[state], lexicon.first[state + 1]
    while arc < end and not left.olabel[arc]:
        keys.append(i64(left.ilabel[arc]) << _LABEL_SHIFT | left.target[arc])
        moves.append((i64(left.target[arc]), history, word, cost + left.cost[arc]))
        arc += 1
    if not _is_between_words(lexicon, state):
        return
    for other in range(grammar.first[history], grammar.first[history + 1]):
        label, paid = right.ilabel[other], cost + right.cost[other]
        following, written = i64(right.target[other]), i64(right.olabel[other])
        if not label:
            keys.append(state)
            moves.append((state, following, written, paid))
            continue
        match = arc + np.searchsorted(left.olabel[arc:end], label)
        while match < end and left.olabel[match] == label:
            keys.append(i64(left.ilabel[match]) << _LABEL_SHIFT | left.target[match])
            moves.append((i64(left.target[match]), following, written, paid + left.cost[match]))
            match += 1


@kernel_only
@kernel
def _gather(
    lexicon: _Sorted, keys: list[int], moves: list[Place], order: Array, at: int, stack: list[Place]
) -> int:
    """Put on the stack the moves with one label, from `at` on. Returns where the others begin.

    A place holds one word, so only moves with that word may join one that has reached its end.
    """
    label, word = keys[order[at]] >> _LABEL_SHIFT, moves[order[at]][2]
    bottom, is_mixed, is_due = len(stack), False, False
    while at < len(order) and keys[order[at]] >> _LABEL_SHIFT == label:
        state, history, own, cost = moves[order[at]]
        is_mixed |= own != word
        is_due |= own != 0 and _is_between_words(lexicon, state)
        if is_mixed and is_due:
            break
        if len(stack) > bottom and stack[-1][:3] == (state, history, own):
            cost = add_costs(cost, stack.pop()[3])
        stack.append((state, history, own, cost))
        at += 1
    return at


@kernel_only
@kernel
def _factor_out(stack: list[Place], bottom: int) -> tuple[int, float, int]:
    """Take from the top places their common word and cost. Returns both, and the places' hash."""
    word, total, digest = stack[bottom][2], np.inf, 0
    for index in range(bottom, len(stack)):
        word = word if stack[index][2] == word else 0
        total = add_costs(total, stack[index][3])
    for index in range(bottom, len(stack)):
        state, history, own, cost = stack[index]
        stack[index] = (state, history, own - word, cost - total)
        digest += mix_cost(mix(mix(mix(mix(0, state), 0), history), own - word), cost - total)
    return word, total, digest


@kernel
def _compose(lexicon: _Sorted, grammar: _Sorted) -> tuple[list[Array], int, Array]:
    stack = [(i64(lexicon.fst.start), i64(grammar.fst.start), 0, 0.0)]
    number_of = {_factor_out(stack, i64(0))[2]: i32(0)}
    pending = [(0, 0)]  # a state, and where its places begin
    keys, moves, final = [0][:0], stack[:0], [f32(np.inf)]
    arcs, columns, size = [(0, 0, 0, 0, 0.0)][:0], no_columns(), i64(0)
    while pending:
        source, bottom = pending.pop()
        keys.clear()
        moves.clear()
        while len(stack) > bottom:
            place = stack.pop()
            _add_moves(lexicon, grammar, place, keys, moves)
            ending = place[3] + lexicon.fst.final[place[0]] + grammar.fst.final[place[1]]
            if ending < np.inf:
                final[source] = add_costs(f64(final[source]), ending)
        order, at = np.argsort(np.array(keys)), i64(0)
        while at < len(order):
            label, bottom = keys[order[at]] >> _LABEL_SHIFT, len(stack)
            at = _gather(lexicon, keys, moves, order, at, stack)
            word, cost, digest = _factor_out(stack, bottom)
            if digest in number_of:
                del stack[bottom:]
            else:
                number_of[digest] = i32(len(final))
                pending.append((len(final), bottom))
                final.append(f32(np.inf))
            arcs.append((source, i64(number_of[digest]), label, word, cost))
        if len(arcs) > BATCH or not pending:
            size = store(columns, size, arcs)
    return columns, size, np.array(final)


def _sorted(fst: Fst, labels: Array) -> _Sorted:
    order = np.lexsort((labels, fst.source))
    fst = select_arcs(fst, order[np.isfinite(fst.cost[order])])
    return _Sorted(fst, arc_offsets(fst))


def compose(lexicon: Fst, grammar: Fst) -> Fst:
    """States are numbered as they are reached, and the arcs are in no order."""
    given = _sorted(lexicon, lexicon.olabel), _sorted(grammar, grammar.ilabel)
    columns, size, final = _compose(*given)
    return as_fst(0, final, columns, size)
