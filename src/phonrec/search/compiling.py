"""Compiling the kernels of the search in the background, on the first run after an install.

A kernel is compiled when it is first called. So a second core calls the kernels on a tiny input,
which leaves them in the cache by the time that the real work needs them.
"""

import logging

import numpy as np

from phonrec.formats.kaldi.fst import make_fst
from phonrec.jobs.workers import available_cores, follow_parent, worker_context
from phonrec.search.chains import search_chain
from phonrec.search.decoding_graph import phone_graph
from phonrec.search.determinize import word_lattice
from phonrec.search.graph import is_uncompiled
from phonrec.search.paths import arc_costs, best_path
from phonrec.search.trellis import Beams, Searcher

log = logging.getLogger(__name__)


def _compile_kernels(will_decode: bool) -> None:
    follow_parent()
    scores, score_columns = np.zeros((1, 1), np.float32), np.zeros(1, int)
    self_loop_probs = np.full(1, 0.5)
    chain = search_chain(Searcher(), scores, score_columns, self_loop_probs, Beams(1.0, 10.0, 0.0))
    assert chain
    best_path(chain, arc_costs(chain, 1.0))
    if will_decode:
        one_word = make_fst([(0, 1, 1, 1, 0.0)], {1: 0.0})
        phone_graph(one_word, one_word)
        word_lattice(chain, 1.0, 1.0)


def start_compiling(num_jobs: int, will_decode: bool = False) -> None:
    """If the kernels have yet to be compiled, say so, and set a second core to work on them.

    All workers first need the kernels that build a transcript's graph, and wait while one of them
    compiles those. Meanwhile another process compiles the kernels of the search itself. With
    `will_decode`, it also compiles those for decoding graphs and word lattices.
    """
    if not is_uncompiled():
        return
    log.info("compiling the search for this machine; it takes 5 to 15 s, this once only")
    if min(num_jobs, available_cores()) > 1:
        worker_context().Process(target=_compile_kernels, args=(will_decode,), daemon=True).start()
