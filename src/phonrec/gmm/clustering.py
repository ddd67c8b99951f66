"""Clustering of frames by the likelihood of one diagonal Gaussian for each cluster."""

from collections.abc import Iterator, Sequence

import numpy as np

from phonrec._arrays import Array
from phonrec._kernels import vector_kernel, vector_leaf_kernel

_FACTORS = 16  # variances under one logarithm; their product stays within 64 bits


@vector_leaf_kernel
def log_likelihood(moments: Array, floor: Array) -> float:
    """Of the frames summed in [x, x*x, 1], up to a constant per frame."""
    dim, count = len(floor), moments[-1]
    share, cost = 1 / max(count, 1e-10), 0.0
    for start in range(0, dim, _FACTORS):
        product = 1.0
        for i in range(np.uint64(start), np.uint64(min(start + _FACTORS, dim))):
            variance = moments[np.uint64(dim) + i] * share - (moments[i] * share) ** 2
            floored = max(variance, floor[i])
            product *= floored
            cost += variance / floored
        cost += np.log(product)
    return -0.5 * count * cost


@vector_kernel
def _log_likelihoods(moments: Array, floor: Array) -> Array:
    return np.array([log_likelihood(moments[row], floor) for row in range(len(moments))])


def agglomerate(moments: Array, floor: Array) -> Iterator[tuple[float, int, int]]:
    """Merge rows in pairs, least loss first. Yields the loss, the row kept and the other."""
    moments, size = moments.copy(), len(moments)
    own = _log_likelihoods(moments, floor)
    losses, alive = np.full((size, size), np.inf), np.ones(size, bool)

    def measure(row: int, others: Array) -> None:
        joined = _log_likelihoods(moments[row] + moments[others], floor)
        losses[row, others] = losses[others, row] = own[row] + own[others] - joined

    for row in range(1, size):
        measure(row, np.arange(row))
    for _ in range(size - 1):
        kept, gone = divmod(int(losses.argmin()), size)
        yield float(losses[kept, gone]), kept, gone
        moments[kept] += moments[gone]
        own[kept] = log_likelihood(moments[kept], floor)
        alive[gone], losses[gone], losses[:, gone] = False, np.inf, np.inf
        measure(kept, np.flatnonzero(alive & (np.arange(size) != kept)))


def phone_clusters(
    sets: Sequence[Sequence[int]], moments_by_phone: Array, floor: Array
) -> list[list[int]]:
    """The sets, and every union of them that bottom-up clustering forms."""
    groups = [list(phones) for phones in sets if moments_by_phone[list(phones), -1].sum() > 0]
    found = [list(phones) for phones in sets]
    moments = np.array([moments_by_phone[phones].sum(axis=0) for phones in groups])
    for _, kept, gone in agglomerate(moments, floor) if groups else ():
        groups[kept] = groups[kept] + groups[gone]
        found.append(groups[kept])
    return found
