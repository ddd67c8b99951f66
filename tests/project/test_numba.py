"""What phonrec takes from Numba's private parts, and how it fares without them."""

import os
import re
import sys

import numba
import numpy as np
import pytest
from support import ROOT, call

from phonrec._kernels import inlined, kernel, kernel_only, leaf_kernel
from phonrec._numba_internals import TESTED_VERSION, prefetch
from phonrec.search.sorted_values import count_below

not_on_an_older_numba = pytest.mark.skipif(
    numba.version_info.short < TESTED_VERSION, reason="an older Numba is no upgrade"
)
USE_A_KERNEL = """
import sys
from phonrec.search.graph import is_uncompiled
print(is_uncompiled(), "numba.typed.dictimpl" in sys.modules)  # only the compiler imports that
"""


def output_of(script, cache_dir):
    done = call(sys.executable, "-c", script, env=os.environ | {"NUMBA_CACHE_DIR": str(cache_dir)})
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


def test_one_module_uses_numbas_private_parts():
    private = re.compile(
        r"numba\.(core|np|cpython|extending)|from numba import|targetoptions|\._cache\b|\.stats\.c"
    )
    users = [path.name for path in (ROOT / "src").rglob("*.py") if private.search(path.read_text())]
    assert users == ["_numba_internals.py"]


@not_on_an_older_numba
def test_a_cached_kernel_loads_without_the_compiler(tmp_path):
    assert output_of(USE_A_KERNEL, tmp_path) == ["True", "True"]
    assert output_of(USE_A_KERNEL, tmp_path) == ["False", "False"], (
        f"the quick cache is off with Numba {numba.__version__}: "
        "check _numba_internals.py against it, and raise TESTED_VERSION"
    )


def test_another_numba_caches_kernels_in_its_own_way(tmp_path):
    script = f"""
import numba
numba.version_info = numba.version_info._replace(short=(99, 0))
{USE_A_KERNEL}
from phonrec._kernels import load_compiled
load_compiled()
"""
    assert output_of(script, tmp_path) == ["True", "True"]
    assert output_of(script, tmp_path) == ["False", "True"]


@not_on_an_older_numba
def test_the_hints_to_the_compiler_take_effect(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))  # cached code cannot be read

    @kernel_only
    @inlined
    @kernel
    def look_ahead(values):
        prefetch(values, 1)

    @leaf_kernel
    def allocate():
        return np.zeros(1)

    look_ahead.compile("void(float64[::1])")
    (code,) = look_ahead.inspect_llvm().values()
    assert "llvm.prefetch" in code and "alwaysinline" in code
    assert "cpython" not in code and "cfunc" not in code
    with pytest.raises(numba.TypingError):  # which shows that references are not counted
        allocate()


@not_on_an_older_numba
def test_a_callee_without_machine_code_works_within_its_caller(tmp_path, monkeypatch):
    from numba.core.codegen import CPUCodeLibrary

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    methods = dict(vars(CPUCodeLibrary))

    @kernel
    def rank(values, limit):
        return count_below(values, limit)

    values = np.array([1, 3, 3, 7], np.int16)
    assert [rank(values, limit) for limit in range(9)] == values.searchsorted(range(9)).tolist()
    assert dict(vars(CPUCodeLibrary)) == methods  # the compiler is left as it was found


def test_a_second_core_compiles_the_search_for_the_workers(tmp_path):
    script = """
import multiprocessing
import numpy as np
from phonrec._numba_internals import has_missed_cache
from phonrec.search import chains, compiling, determinize, trellis
compiling.available_cores = lambda: 2
compiling.start_compiling(2, will_decode=True)
(helper,) = multiprocessing.active_children()
helper.join()
scores, beams = np.zeros((9, 3), np.float32), trellis.Beams(0.3, 60.0, 4.0)
chain = chains.search_chain(trellis.Searcher(), scores, np.arange(3), np.full(3, 0.5), beams)
determinize.word_lattice(chain, 0.3, 4.0)
kernels = trellis._forward, trellis._backward, determinize._determinize
print(helper.exitcode, *map(has_missed_cache, kernels))
"""
    assert output_of(script, tmp_path) == ["0", "False", "False", "False"]
