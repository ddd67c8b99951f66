"""Maximum-likelihood updates of Gaussian mixtures, and their growth by splitting."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from phonrec._arrays import Array, offsets_of
from phonrec.gmm.mixtures import Gmm, Moments

FRAMES_PER_GAUSSIAN = 20  # a pdf grows no further than this
_SPLIT_DEVIATIONS = 0.2
_WEIGHT_FLOOR = 1e-5


class UpdateRule(NamedTuple):
    variance_floor: Array  # by feature
    min_occupancy: float  # a Gaussian with fewer frames is removed
    smoothing: float  # frames of its pdf's mean variance that are added to each Gaussian


def pdf_sums(gmm: Gmm, by_gaussian: Array) -> Array:
    return np.add.reduceat(by_gaussian, gmm.first[:-1])


def _take(gmm: Gmm, gaussians: Array, weights: Array) -> Gmm:
    """Keep or repeat Gaussians, given in order, and make each pdf's weights sum to one."""
    pdf = gmm.pdf_of[gaussians]
    return replace(
        gmm,
        first=offsets_of(np.bincount(pdf)),
        weights=(weights / np.bincount(pdf, weights)[pdf]).astype(np.float32),
        means=gmm.means[gaussians],
        variances=gmm.variances[gaussians],
    )


def _rank_in_pdf(gmm: Gmm, size: Array) -> Array:
    """0 for each pdf's largest Gaussian, 1 for the next, and so on."""
    rank = np.empty(len(size), np.int64)
    rank[np.lexsort((-size, gmm.pdf_of))] = np.arange(len(size)) - gmm.first[gmm.pdf_of]
    return rank


def reestimate(gmm: Gmm, moments: Moments, rule: UpdateRule, prune: bool = True) -> Gmm:
    """A Gaussian with too few frames keeps its parameters, or goes if `prune`."""
    counts, pdf = moments.counts, gmm.pdf_of
    means, variances = moments.means_and_variances()
    scatter, pdf_counts = counts[:, None] * variances, pdf_sums(gmm, counts)[pdf]
    pooled = pdf_sums(gmm, scatter)[pdf] / np.maximum(pdf_counts, 1e-10)[:, None]
    smoothed_counts = np.maximum(counts + rule.smoothing, 1e-10)[:, None]
    floor = rule.variance_floor
    if gmm.classes is not None:
        floor = (np.square(gmm.classes.spaces) @ floor)[gmm.classes.pdf_class[pdf]]
    variances = np.maximum((scatter + rule.smoothing * pooled) / smoothed_counts, floor)
    seen = counts >= rule.min_occupancy
    updated = replace(
        gmm,
        means=np.where(seen[:, None], means, gmm.means).astype(np.float32),
        variances=np.where(seen[:, None], variances, gmm.variances).astype(np.float32),
    )
    weights = np.where(pdf_counts > 0, counts / np.maximum(pdf_counts, 1e-10), gmm.weights)
    kept = np.flatnonzero(seen | (_rank_in_pdf(gmm, counts) == 0) | (not prune))
    return _take(updated, kept, np.maximum(weights[kept], _WEIGHT_FLOOR)).imputed()


def affordable(pdf_counts: Array) -> Array:
    return np.maximum(pdf_counts // FRAMES_PER_GAUSSIAN, 1).astype(np.int64)


def allocate(pdf_counts: Array, total: int, power: float) -> Array:
    """Share `total` Gaussians among pdfs in proportion to a power of their frame counts."""
    demand, limit = pdf_counts**power, affordable(pdf_counts)
    low, high = 0.0, float(total)
    for _ in range(40):
        middle = (low + high) / 2
        fits = np.clip(np.ceil(middle * demand), 1, limit).sum() <= total
        low, high = (middle, high) if fits else (low, middle)
    return np.clip(np.ceil(low * demand), 1, limit).astype(np.int64)


def split(gmm: Gmm, sizes: Array, random: np.random.Generator) -> Gmm:
    """Split the heaviest Gaussians of each pdf until it has sizes[pdf] of them."""
    while ((wanted := sizes - np.diff(gmm.first)) > 0).any():
        copies = 1 + (_rank_in_pdf(gmm, gmm.weights) < wanted[gmm.pdf_of])
        gaussians = np.repeat(np.arange(len(copies)), copies)
        gmm = _take(gmm, gaussians, (gmm.weights / copies)[gaussians])
        second = np.flatnonzero(np.diff(gaussians) == 0) + 1
        signs = random.choice([-_SPLIT_DEVIATIONS, _SPLIT_DEVIATIONS], (len(second), gmm.dim))
        step = signs * np.sqrt(gmm.variances[second])
        gmm.means[second - 1] -= step
        gmm.means[second] += step
    return gmm.imputed()
