"""The decoding graph, HCLG."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import kaldifst
import numpy as np

from phonrec._arrays import Array, ranges
from phonrec._errors import UserError
from phonrec.formats.fst import Fst, arc_offsets, read_fst, select_arcs, write_fst
from phonrec.search.expand import expand
from phonrec.search.hmms import HmmSet

_MAX_COPIED_ARCS = 4


def _through_openfst(operation: Callable[..., kaldifst.StdVectorFst], *fsts: Fst) -> Fst:
    # Files are the only fast way into and out of kaldifst.
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "fst"
        operands = []
        for fst in fsts:
            write_fst(path, fst)
            operands.append(kaldifst.StdVectorFst.read(str(path)))
        operation(*operands).write(str(path))
        return read_fst(path)


def _compose(lexicon: kaldifst.StdVectorFst, grammar: kaldifst.StdVectorFst) -> kaldifst.StdFst:
    kaldifst.arcsort(lexicon, "olabel")
    kaldifst.arcsort(grammar, "ilabel")
    composed = kaldifst.StdVectorFst(kaldifst.compose(lexicon, grammar))
    if not composed.num_states:
        raise UserError("G.fst accepts no sentence of the lexicon's words; check the LM")
    # In the log semiring, so that the grammar's weights reach each word's first phones.
    kaldifst.determinize_star(composed, use_log=True)
    return _minimize(composed)


def _minimize(fst: kaldifst.StdVectorFst) -> kaldifst.StdVectorFst:
    kaldifst.minimize_encoded(fst)
    return fst


def phone_graph(lexicon: Fst, grammar: Fst) -> Fst:
    """LG: determinised and minimal, with its disambiguation symbols."""
    return _through_openfst(_compose, lexicon, grammar)


def _skip_epsilons(fst: Fst) -> Fst:
    """Replace an epsilon arc by the arcs that follow it, where that copies few of them."""
    first = arc_offsets(fst)
    size = len(fst.final)
    fan_out, fan_in = np.diff(first), np.bincount(fst.target, minlength=size)
    cheap = ((fan_out <= _MAX_COPIED_ARCS) | (fan_in == 1)) & np.isinf(fst.final)
    cheap[fst.source[fst.source == fst.target]] = False
    has_word = np.bincount(fst.source[fst.olabel > 0], minlength=size) > 0
    skipped = (fst.ilabel == 0) & cheap[fst.target] & ~((fst.olabel > 0) & has_word[fst.target])
    copies = np.where(skipped, fan_out[fst.target], 1)
    head = np.repeat(np.arange(len(copies)), copies)
    tail = ranges(np.where(skipped, first[fst.target], np.arange(len(copies))), copies)
    joined = select_arcs(fst, tail)
    return joined._replace(
        source=fst.source[head],
        olabel=np.maximum(joined.olabel, fst.olabel[head]),
        cost=joined.cost + np.where(skipped, fst.cost, 0)[head],
    )


def _without_orphans(fst: Fst) -> Fst:
    entered = np.bincount(fst.target, minlength=len(fst.final)) > 0
    entered[fst.start] = True
    number = (np.cumsum(entered) - 1).astype(np.int32)
    kept = select_arcs(fst, entered[fst.source])
    states = int(number[fst.start]), fst.final[entered], number[kept.source], number[kept.target]
    return Fst(*states, *kept[4:])


def state_graph(phones: Fst, hmms: HmmSet, label_costs: Array) -> Fst:
    """Expand LG to HMM states."""
    fst = expand(phones, arc_offsets(phones), hmms, label_costs)
    fst = _through_openfst(_minimize, fst)
    for _ in range(2):
        fst = _without_orphans(_skip_epsilons(fst))
    return fst
