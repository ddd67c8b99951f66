"""How inner loops are compiled."""

import fcntl
import hashlib
import importlib
import logging
import os
import stat
import sys
import tempfile
import zlib
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.extending import intrinsic

log = logging.getLogger(__name__)
F = TypeVar("F", bound=Callable[..., object])
# The quick cache reaches into Numba, so it is used only with the version that it was tested on.
_QUICK_CACHE_VERSION = (0, 68)
_ALWAYS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

_kernels: list[Any] = []
_index_times: dict[str, int] = {}

# Kernels must say how wide a number is. To a type checker it is just a number.
i32 = cast(Callable[[Any], int], np.int32)
i64 = cast(Callable[[Any], int], np.int64)
f32 = cast(Callable[[Any], float], np.float32)
f64 = cast(Callable[[Any], float], np.float64)


@cache
def _import_array_functions() -> None:
    """Without the quarter of a second that they would spend looking for SciPy's BLAS."""
    blas = "scipy.linalg"
    hidden = blas not in sys.modules
    sys.modules.setdefault(blas, cast(ModuleType, None))
    try:
        importlib.import_module("numba.np.arraymath")
    finally:
        if hidden:
            del sys.modules[blas]


@cache
def _processor() -> bytes:
    config: Any = numba.config
    host = binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    return repr((host, config.CPU_NAME, config.CPU_FEATURES)).encode()


class _FilesByKey(IndexDataCacheFile):
    """Numba takes the first free number for a file, and two machines may take the same."""

    def save(self, key: Any, data: Any) -> None:
        name = self._data_name(int(hashlib.sha256(repr(key).encode()).hexdigest()[:12], 16))
        self._save_data(name, data)
        self._save_index(self._load_index() | {key: name})


class _QuickCache(FunctionCache):
    """Loads compiled code without first setting up the compiler, which takes half a second."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _FilesByKey

    def load_overload(self, signature: Any, context: Any) -> Any:
        _import_array_functions()
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def _compile_in_turn(compile_or_load: Callable[[Any], Any], lock: Path, signature: Any) -> Any:
    """Workers need a kernel at the same moment. One compiles it, and the others load it."""
    with global_compiler_lock, ExitStack() as stack:
        with suppress(OSError):
            fcntl.flock(stack.enter_context(lock.open("a")), fcntl.LOCK_EX)
        return compile_or_load(signature)


def _enable_cache(compiled: Any) -> bool:
    """False if Numba can write neither in NUMBA_CACHE_DIR, nor beside the code, nor at home."""
    try:
        compiled.enable_caching()
    except RuntimeError:
        return False
    if numba.version_info.short == _QUICK_CACHE_VERSION:
        compiled._cache = _QuickCache(compiled.py_func)
        lock = Path(compiled._cache._cache_file._index_path).with_suffix(".lock")
        compiled.compile = partial(_compile_in_turn, compiled.compile, lock)
    return True


@cache
def _use_temporary_cache() -> bool:
    """A cache holds code that will be run, so nobody else may be able to write in it."""
    with suppress(OSError):
        folder = Path(tempfile.gettempdir(), f"phonrec-kernels-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if (
            status.st_uid == os.getuid()
            and stat.S_ISDIR(status.st_mode)
            and not status.st_mode & 0o077
        ):
            numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
            return True
    log.warning("each command must compile its kernels; set NUMBA_CACHE_DIR to a folder of yours")
    return False


def _compiler(**options: Any) -> Callable[[F], F]:
    def decorate(function: Any) -> Any:
        # Numba renews a cached kernel when its own file changes, but not when the file of a
        # kernel that it calls does. The cache goes by name, so the name says what was called.
        # It names the processor too, so that unlike nodes of a cluster share no file.
        own = Path(function.__code__.co_filename)
        called = (function.__globals__.get(name) for name in function.__code__.co_names)
        sources = {path for other in called for path in getattr(other, "kernel_sources", ())}
        others = b"".join(path.read_bytes() for path in sorted(sources - {own}))
        function.__qualname__ += f"_{zlib.crc32(others + _processor()):08x}"
        compiled = numba.njit(**_ALWAYS, **options)(function)
        if not _enable_cache(compiled) and _use_temporary_cache():
            _enable_cache(compiled)
        compiled.kernel_sources = sources | {own}
        _kernels.append(compiled)
        return compiled

    return cast(Callable[[F], F], decorate)


def load_compiled() -> None:
    """Load all that has been compiled since the last call, here or by another process."""
    start_numba()
    for compiled in (one for one in _kernels if isinstance(one._cache, _QuickCache)):
        index = compiled._cache._cache_file
        with suppress(OSError):
            changed = Path(index._index_path).stat().st_mtime_ns
            if _index_times.get(index._index_path) != changed:
                _index_times[index._index_path] = changed
                for signature, *_ in index._load_index():
                    compiled.compile(signature)


def kernel(function: F) -> F:
    """Exact floating point, so that two passes compute the same costs."""
    return _compiler(fastmath=False, _nrt=True)(function)


def leaf_kernel(function: F) -> F:
    """Exact, and called too often to count references to its arrays; it may not allocate."""
    return _compiler(fastmath=False, _nrt=False)(function)


def vector_kernel(function: F) -> F:
    """Sums are free to be reordered, so that loops vectorise. Values must be finite."""
    return _compiler(fastmath=True, _nrt=True)(function)


def vector_leaf_kernel(function: F) -> F:
    return _compiler(fastmath=True, _nrt=False)(function)


def kernel_only(compiled: F) -> F:
    """For a private kernel that only kernels call; a call from Python would crash it.

    The code that unpacks Python's arguments is slow to compile, and is left out.
    """
    cast(Any, compiled).targetoptions["no_cpython_wrapper"] = True
    return compiled


def inlined(compiled: F) -> F:
    """For a kernel whose work is less than that of passing its arguments."""
    cast(Any, compiled).targetoptions["forceinline"] = True
    return compiled


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        offset = context.cast(builder, arguments[1], signature.args[1], numba.intp)
        address = builder.bitcast(builder.gep(data, [offset]), cgutils.voidptr_t)
        flags = [cgutils.int32_t(flag) for flag in (0, 3, 1)]  # to read, kept in cache, data
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, *flags])

    return numba.void(array, index), generate


# In a kernel, starts to load the element of an array that will be needed soon.
prefetch = cast(Callable[[Any, int], None], intrinsic(_prefetch))


@kernel
def start_numba() -> None:
    """The first kernel that a process calls sets Numba up."""
