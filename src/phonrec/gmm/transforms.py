"""Linear feature transforms: LDA, and the row updates behind MLLT and fMLLR."""

import numpy as np

from phonrec._arrays import Array
from phonrec._kernels import vector_kernel
from phonrec._lanes import LANES, load, store

_ROWS_AT_ONCE = 128
_CONVERGED = 1e-7


def lda(counts: Array, sums: Array, scatter: Array, dim: int) -> Array:
    """Project to the directions that best separate classes, with unit variance within them.

    `counts` and `sums` are by class; `scatter` is the sum of x x' over all frames.
    """
    total, seen = counts.sum(), counts > 0
    explained = (sums[seen].T / counts[seen]) @ sums[seen] / total
    mean = sums.sum(axis=0) / total
    values, vectors = np.linalg.eigh(scatter / total - explained)
    whitener = (vectors / np.sqrt(np.maximum(values, 1e-7 * values.max()))).T
    _, directions = np.linalg.eigh(whitener @ (explained - np.outer(mean, mean)) @ whitener.T)
    return (directions[:, ::-1][:, :dim].T @ whitener).astype(np.float32)


@vector_kernel
def _packed_scatters(vectors: Array, weights: Array) -> Array:
    dim = vectors.shape[1]
    size, room = dim * (dim + 1) // 2, -(-dim // LANES) * LANES
    outer = np.zeros((_ROWS_AT_ONCE, size + LANES), np.float32)
    part = np.empty((weights.shape[1], outer.shape[1]), np.float32)
    total = np.zeros(part.shape)
    padded = np.zeros(room, np.float32)
    for start in range(0, len(vectors), _ROWS_AT_ONCE):
        count = min(_ROWS_AT_ONCE, len(vectors) - start)
        for t in range(count):
            for i in range(dim):
                padded[i] = vectors[start + t, i]
            at = t * outer.shape[1]
            for i in range(dim):
                # In whole lanes; the next row of the triangle overwrites the excess.
                for base in range(0, i + 1, LANES):
                    store(outer, at + base, padded[i] * load(padded, base))
                at += i + 1
        np.dot(weights[start : start + count].T, outer[:count], part)
        for i in range(len(part)):
            for j in range(part.shape[1]):
                total[i, j] += part[i, j]
    return total[:, :size]


def weighted_scatters(vectors: Array, weights: Array) -> Array:
    """For each column k of `weights`, the sum over rows t of weights[t, k] v[t] v[t]'."""
    dim = vectors.shape[1]
    rows, columns = np.tril_indices(dim)
    scatters = np.empty((weights.shape[1], dim, dim))
    scatters[:, rows, columns] = scatters[:, columns, rows] = _packed_scatters(vectors, weights)
    return scatters


@vector_kernel
def _sweep_rows(
    matrix: Array, inverse: Array, g_inverses: Array, linear: Array, count: float
) -> float:
    """One pass over the rows; `inverse` follows the square part. Returns the largest move."""
    dim, width = matrix.shape
    cofactors, step, moved = np.zeros(width), np.zeros(width), 0.0
    for i in range(dim):
        for j in range(dim):
            cofactors[j] = inverse[j, i]
        toward, base = g_inverses[i] @ cofactors, g_inverses[i] @ linear[i]
        a, b = cofactors @ toward, cofactors @ base
        # Of the quadratic's two roots, the one with b's sign has the higher objective.
        root = np.sqrt(b * b + 4 * a * count)
        size = (root - b if b >= 0 else -root - b) / (2 * a)
        for j in range(width):
            step[j] = size * toward[j] + base[j] - matrix[i, j]
            matrix[i, j] += step[j]
        change = step[:dim] @ inverse
        for j in range(dim):
            factor = cofactors[j] / (1 + change[i])
            for k in range(dim):
                inverse[j, k] -= factor * change[k]
        moved = max(moved, float(change @ change))
    return moved


def update_rows(
    start: Array, scatters: Array, count: float, iterations: int, linear: Array | None = None
) -> Array:
    """Gales' row updates, which maximise the sum below over the rows w[i] of a matrix.

        count log|det A| + sum over i of (w[i] linear[i] - w[i] scatters[i] w[i]' / 2)

    A is the square part. MLLT has no other part and no linear term; fMLLR has an offset.
    """
    matrix = start.astype(np.float64, order="C")
    linear = np.zeros_like(matrix) if linear is None else np.ascontiguousarray(linear)
    inverse, g_inverses = np.linalg.inv(matrix[:, : len(matrix)]), np.linalg.inv(scatters)
    for _ in range(iterations):
        if _sweep_rows(matrix, inverse, g_inverses, linear, float(count)) < _CONVERGED:
            break
    return matrix


def regularised(scatters: Array) -> Array:
    """With a ridge too small to matter unless a feature is constant or repeats another."""
    mean_diagonal = np.trace(scatters, axis1=1, axis2=2) / scatters.shape[1]
    return scatters + 1e-7 * mean_diagonal[:, None, None] * np.eye(scatters.shape[1])
