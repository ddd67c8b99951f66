"""The first search after an install, which has to compile its kernels.

A kernel is compiled when it is first called. So a second core calls the kernels on the least
input, which leaves them in the cache by the time that the real work needs them.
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


def _run_on_least_input(will_decode: bool) -> None:
    follow_parent()
    scores, columns, staying = np.zeros((1, 1), np.float32), np.zeros(1, int), np.full(1, 0.5)
    chain = search_chain(Searcher(), scores, columns, staying, Beams(1.0, 10.0, 0.0))
    assert chain
    best_path(chain, arc_costs(chain, 1.0))
    if will_decode:
        one_word = make_fst([(0, 1, 1, 1, 0.0)], {1: 0.0})
        phone_graph(one_word, one_word)
        word_lattice(chain, 1.0, 1.0)


def start_compiling(num_jobs: int, will_decode: bool = False) -> None:
    """If the kernels have yet to be compiled, say so, and set a second core to work on them.

    All workers first need the kernels that build a transcript's graph, and wait while one of them
    compiles those. A further process meanwhile compiles the kernels that search it. With
    `will_decode`, it goes on to those that make a decoding graph and a lattice of words.
    """
    if not is_uncompiled():
        return
    log.info("compiling the search for this machine; it takes 5 to 15 s, this once only")
    if min(num_jobs, available_cores()) > 1:
        arguments = (will_decode,)
        worker_context().Process(target=_run_on_least_input, args=arguments, daemon=True).start()
