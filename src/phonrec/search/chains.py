"""The ways of timing a known sequence of states."""

import numpy as np

from phonrec._arrays import Array
from phonrec.formats.kaldi.fst import Fst
from phonrec.formats.kaldi.lattice import Lattice
from phonrec.search.graph import make_graph
from phonrec.search.paths import arc_costs, arc_posteriors
from phonrec.search.trellis import Beams, Searcher


def search_chain(
    searcher: Searcher,
    scores: Array,
    columns: Array,
    staying: Array,
    beams: Beams,
    first_columns: Array | None = None,
) -> Lattice | None:
    """Labels count the states from 1. None if they are too many for the frames.

    Each state reads a column of `scores`, and has a chance of `staying` for another frame.
    With `first_columns`, its first frame reads the column that is named there.
    """
    size = len(columns)
    state = np.repeat(np.arange(1, size + 1, dtype=np.int32), 2)
    source = state - np.tile(np.array([1, 0], np.int32), size)
    costs = -np.log(np.column_stack([1 - staying, staying])).ravel().astype(np.float32)
    final = np.append(np.full(size, np.inf), 0).astype(np.float32)
    fst = Fst(0, final, source, state, state, np.zeros_like(state), costs)
    by_arc = np.column_stack([columns if first_columns is None else first_columns, columns]).ravel()
    found = searcher.search(make_graph(fst, by_arc), scores, beams)
    return found.lattice if found and found.complete else None


def mean_bounds(chain: Lattice, acoustic_scale: float) -> Array:
    """The expected frame at which each state starts, and last where they all end.

    Such means lie between frames, and nearer to people's boundaries than the best path does.
    """
    posteriors, _ = arc_posteriors(chain, arc_costs(chain, acoustic_scale))
    return np.bincount(chain.labels, posteriors[np.diff(chain.label_offsets) > 0]).cumsum()
