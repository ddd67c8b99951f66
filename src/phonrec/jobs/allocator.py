"""Settings of glibc's malloc. With another C library, nothing changes."""

import ctypes
import platform

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # from malloc.h
_LARGEST_KEPT = 1 << 28


def _set(parameter: int, value: int) -> None:
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(parameter, value)


def share_one_heap() -> None:
    """A thread's own heap cannot keep a block over 64 MB. Call this before threads start."""
    _set(_ARENA_MAX, 1)


def keep_freed_memory() -> None:
    """For a loop that frees large blocks and takes them again: no page has to be cleared anew."""
    _set(_MMAP_THRESHOLD, _LARGEST_KEPT)
    _set(_TRIM_THRESHOLD, 2 * _LARGEST_KEPT)
