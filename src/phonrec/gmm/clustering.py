"""Clustering of frames by the likelihood of one diagonal Gaussian for each cluster."""

from collections.abc import Iterator, Sequence

import numpy as np

from phonrec._arrays import Array


def log_likelihood(moments: Array, floor: Array) -> Array:
    """Of the frames summed in each row of [x, x*x, 1], up to a constant per frame."""
    dim, counts = len(floor), moments[..., -1]
    averages = moments[..., :-1] / np.maximum(counts, 1e-10)[..., None]
    variances = averages[..., dim:] - np.square(averages[..., :dim])
    floored = np.maximum(variances, floor)
    return -0.5 * counts * (np.log(floored) + variances / floored).sum(axis=-1)


def agglomerate(moments: Array, floor: Array) -> Iterator[tuple[float, int, int]]:
    """Merge rows in pairs, least loss first. Yields the loss, the row kept and the other."""
    moments, size = moments.copy(), len(moments)
    own = log_likelihood(moments, floor)
    losses, alive = np.full((size, size), np.inf), np.ones(size, bool)

    def measure(row: int, others: Array) -> None:
        joined = log_likelihood(moments[row] + moments[others], floor)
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
