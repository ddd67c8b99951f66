"""The decoding graph, HCLG."""

import tempfile
from pathlib import Path

import kaldifst
import numpy as np

from phonrec._arrays import Array, ranges
from phonrec._errors import UserError
from phonrec._kernels import i64, kernel
from phonrec.formats.kaldi.fst import Fst, arc_offsets, read_fst, select_arcs, write_fst
from phonrec.search.expand import expand
from phonrec.search.hashing import mix, mix_cost
from phonrec.search.hmms import HmmSet

_MAX_COPIED_ARCS = 4


def phone_graph(lexicon: Fst, grammar: Fst) -> Fst:
    """LG: determinised, with its disambiguation symbols."""
    # Files are the only fast way into and out of kaldifst.
    with tempfile.TemporaryDirectory() as scratch:
        path, operands = Path(scratch) / "fst", []
        for fst, side in ((lexicon, "olabel"), (grammar, "ilabel")):
            write_fst(path, fst)
            operands.append(kaldifst.StdVectorFst.read(str(path)))
            kaldifst.arcsort(operands[-1], side)
        composed = kaldifst.StdVectorFst(kaldifst.compose(*operands))
        if not composed.num_states:
            raise UserError("G.fst accepts no sentence of the lexicon's words; check the LM")
        # In the log semiring, so that the grammar's weights reach each word's first phones.
        kaldifst.determinize_star(composed, use_log=True)
        composed.write(str(path))
        return _merge_twins(read_fst(path))


@kernel
def _find_twins(fst: Fst, first: Array) -> Array:
    """For each state, one with the same arcs to the same states, or itself."""
    size = len(fst.final)
    twin, digests = np.arange(size), np.empty(size, np.int64)
    table = np.empty(1 << int(np.log2(size) + 2), np.int32)
    merged = size
    while merged > size // 500:
        merged, table[:] = 0, -1
        # States are numbered as they were reached, so going backwards merges a chain at once.
        for state in range(size - 1, -1, -1):
            if twin[state] != state:
                continue
            digest = mix_cost(0, min(fst.final[state], 1e9))
            for arc in range(first[state], first[state + 1]):
                target = i64(fst.target[arc])
                while twin[target] != target:
                    target = twin[target]
                labels = mix(mix(-1 if target == state else target, 0), fst.ilabel[arc])
                digest += mix_cost(mix(labels, fst.olabel[arc]), fst.cost[arc])
            digests[state], slot = digest, digest & len(table) - 1
            while table[slot] >= 0 and digests[table[slot]] != digest:
                slot = slot + 1 & len(table) - 1
            if table[slot] < 0:
                table[slot] = state
            else:
                twin[state] = table[slot]
                merged += 1
    for state in range(size - 1, -1, -1):
        twin[state] = twin[twin[state]]
    return twin


def _merge_twins(fst: Fst) -> Fst:
    """Nearly as small as OpenFst's minimisation makes it, in a tenth of the time."""
    twin = _find_twins(fst, arc_offsets(fst)).astype(np.int32)
    return _without_orphans(fst._replace(start=int(twin[fst.start]), target=twin[fst.target]))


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
    fst = _merge_twins(select_arcs(fst, np.argsort(fst.source, kind="stable")))
    for _ in range(2):
        fst = _without_orphans(_skip_epsilons(fst))
    return fst
