"""Array types and index arithmetic shared by every layer."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
UNLABELLED = -1  # in an array of labels


def offsets_of(lengths: ArrayLike) -> Array:
    """Where each of several consecutive runs starts, and last where they all end."""
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])


def ranges(starts: Array, lengths: Array) -> Array:
    """The indices of all the runs `start:start + length`, one run after another."""
    offsets = offsets_of(lengths)
    return np.repeat(starts - offsets[:-1], lengths) + np.arange(offsets[-1])
