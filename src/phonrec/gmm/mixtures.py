"""A mixture of diagonal Gaussians for each pdf, optionally in a space of its class's own."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from phonrec._arrays import Array, offsets_of, ranges
from phonrec.formats.store import prefixed, section
from phonrec.gmm.kernels import add_moments, padded_rows, score_mixtures, share_out


@dataclass(frozen=True)
class ClassTransforms:
    """Semi-tied transforms (Gales, 1999), with features that a class may leave unmodelled.

    A class's irrelevant features have identity rows, and follow the global Gaussian.
    """

    pdf_class: Array
    matrices: Array  # by class
    relevant: Array  # by class and feature
    global_mean: Array
    global_covariance: Array
    block_size: Array  # a scalar: the matrices are block-diagonal

    @cached_property
    def spaces(self) -> Array:
        """The matrices, with rows that whiten the global Gaussian for the irrelevant features."""
        spaces = self.matrices.astype(np.float64)
        for space, relevant in zip(spaces, self.relevant, strict=True):
            if not relevant.all():
                rest = np.ix_(~relevant, ~relevant)
                space[rest] = np.linalg.inv(np.linalg.cholesky(self.global_covariance[rest]))
        return spaces.astype(np.float32)

    @property
    def num_parameters(self) -> int:
        by_block = self.relevant.reshape(len(self.relevant), -1, int(self.block_size)).sum(axis=2)
        return int(np.square(by_block).sum())

    @property
    def num_global_parameters(self) -> int:
        imputed = ~self.relevant.all(axis=0)
        covariance = np.triu(self.global_covariance)[np.ix_(imputed, imputed)]
        return int(imputed.sum() + np.count_nonzero(covariance))


class Shares(NamedTuple):
    """Gaussian `gaussian[i]` accounts for `weight[i]` of the frame in row `row[i]`."""

    row: Array
    gaussian: Array
    weight: Array
    log_likelihood: float


@dataclass(frozen=True)
class Gmm:
    first: Array  # pdf p has the Gaussians first[p]:first[p + 1]
    weights: Array
    means: Array
    variances: Array
    classes: ClassTransforms | None = None

    @classmethod
    def of_single_gaussians(cls, means: Array, variances: Array) -> "Gmm":
        first, weights = np.arange(len(means) + 1), np.ones(len(means), np.float32)
        return cls(first, weights, means.astype(np.float32), variances.astype(np.float32))

    @property
    def num_pdfs(self) -> int:
        return len(self.first) - 1

    @property
    def dim(self) -> int:
        return self.means.shape[1]

    @property
    def pdf_of(self) -> Array:
        return np.repeat(np.arange(self.num_pdfs), np.diff(self.first))

    @property
    def modelled(self) -> Array:
        """Which means and variances are a Gaussian's own."""
        if self.classes is None:
            return np.ones(self.means.shape, bool)
        return self.classes.relevant[self.classes.pdf_class[self.pdf_of]]

    def select(self, pdfs: Array) -> "Gmm":
        """These pdfs alone, of a model without classes."""
        sizes = np.diff(self.first)[pdfs]
        own = ranges(self.first[pdfs], sizes)
        return Gmm(offsets_of(sizes), self.weights[own], self.means[own], self.variances[own])

    def imputed(self) -> "Gmm":
        """With the global Gaussian's values for all irrelevant features."""
        if self.classes is None:
            return self
        own, space = self.modelled, self.classes.pdf_class[self.pdf_of]
        centres = (self.classes.spaces @ self.classes.global_mean).astype(np.float32)
        means, variances = (
            np.where(own, self.means, centres[space]),
            np.where(own, self.variances, 1),
        )
        return replace(self, means=means, variances=variances)

    @cached_property
    def _coefficients(self) -> Array:
        precisions = 1 / self.variances
        linear = self.means * precisions
        terms = np.log(2 * np.pi * self.variances) + self.means * linear
        constant = np.log(self.weights) - 0.5 * terms.sum(axis=1, dtype=np.float64)
        if self.classes is not None:
            log_determinants = np.linalg.slogdet(self.classes.spaces.astype(np.float64))[1]
            constant += log_determinants[self.classes.pdf_class[self.pdf_of]]
        columns = [linear, -0.5 * precisions, constant[:, None]]
        return np.concatenate(columns, axis=1, dtype=np.float32)

    @cached_property
    def padded_coefficients(self) -> Array:
        return padded_rows(self._coefficients)

    @cached_property
    def spaces(self) -> tuple[Array, Array]:
        """Each pdf's space, and the matrices that lead to the spaces; none without classes."""
        if self.classes is None:
            return np.zeros(self.num_pdfs, np.int64), np.empty((0, 0, 0), np.float32)
        return self.classes.pdf_class.astype(np.int64), self.classes.spaces

    def log_likelihoods(self, frames: Array) -> Array:
        """By frame and pdf."""
        return score_mixtures(frames, self._coefficients, self.first, *self.spaces)

    def weighted_densities(self, frames: Array, gaussians: Array) -> Array:
        """Return log densities plus log weights, by frame, for some Gaussians without classes."""
        powers = np.hstack([frames, np.square(frames), np.ones_like(frames[:, :1])])
        return powers @ self._coefficients[gaussians].T

    def project(self, frames: Array, pdfs: Array) -> Array:
        """Each frame as its pdf sees it."""
        if self.classes is None:
            return frames
        projected, space = np.empty_like(frames), self.classes.pdf_class[pdfs]
        for index in np.unique(space):
            projected[space == index] = frames[space == index] @ self.classes.spaces[index].T
        return projected

    def share(self, projected: Array, pdfs: Array, weights: Array) -> Shares:
        return Shares(*share_out(projected, pdfs, weights, self.padded_coefficients, self.first))

    def to_arrays(self) -> dict[str, Array]:
        own = self.modelled
        arrays = {"first": self.first, "weights": self.weights}
        if self.classes is None:
            return arrays | {"means": self.means, "variances": self.variances}
        classes = {item.name: getattr(self.classes, item.name) for item in fields(self.classes)}
        arrays |= {"means": self.means[own], "variances": self.variances[own]}
        return arrays | prefixed("classes", classes)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "Gmm":
        first, weights = arrays["first"], arrays["weights"]
        if not (stored := section("classes", arrays)):
            return cls(first, weights, arrays["means"], arrays["variances"])
        classes = ClassTransforms(**stored)
        means, variances = np.ones((2, len(weights), len(classes.global_mean)), np.float32)
        gmm = cls(first, weights, means, variances, classes)
        means[gmm.modelled], variances[gmm.modelled] = arrays["means"], arrays["variances"]
        return gmm.imputed()


@dataclass
class Moments:
    """Weighted sums of [x, x*x, 1], a row for each Gaussian or other bin."""

    table: Array

    @classmethod
    def zeros(cls, bins: int, dim: int) -> "Moments":
        return cls(np.zeros((bins, 2 * dim + 1)))

    def add(self, frames: Array, rows: Array, bins: Array, weights: Array) -> None:
        rows, bins = rows.astype(np.int32, copy=False), bins.astype(np.int32, copy=False)
        add_moments(frames, rows, bins, weights, self.table)

    @property
    def counts(self) -> Array:
        return self.table[:, -1]

    def means_and_variances(self) -> tuple[Array, Array]:
        means, squares = np.hsplit(self.table[:, :-1] / np.maximum(self.table[:, -1:], 1e-10), 2)
        return means, np.maximum(squares - means**2, 0)
