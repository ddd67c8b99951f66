"""The arcs of a graph that is being built, in 20 bytes each, as there may be 100 million."""

import numpy as np

from phonrec._arrays import Array
from phonrec._kernels import kernel, kernel_only
from phonrec.formats.kaldi.fst import Arc, Fst

BATCH = 4096  # arcs that are worth a call of `store`


@kernel_only
@kernel
def no_columns() -> list[Array]:
    return [np.empty(0, np.int32) for _ in range(5)]


@kernel_only
@kernel
def store(columns: list[Array], size: int, arcs: list[Arc]) -> int:
    """Move `arcs` to the end of the columns. Their room costs no memory until it is written."""
    if size + len(arcs) > len(columns[0]):
        for index in range(5):
            old, grown = columns[index], np.empty(2 * size + len(arcs), np.int32)
            for arc in range(size):
                grown[arc] = old[arc]
            columns[index] = grown
    source, target, ilabel, olabel = columns[0], columns[1], columns[2], columns[3]
    cost = columns[4].view(np.float32)
    for one in arcs:
        source[size], target[size], ilabel[size], olabel[size], cost[size] = one
        size += 1
    arcs.clear()
    return size


def as_fst(start: int, final: Array, columns: list[Array], size: int) -> Fst:
    source, target, ilabel, olabel, cost = (column[:size] for column in columns)
    return Fst(start, final, source, target, ilabel, olabel, cost.view(np.float32))
