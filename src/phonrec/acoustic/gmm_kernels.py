"""The inner loops of Gaussian mixtures.

A Gaussian's log density is one row of coefficients times [x, x*x, 1].
"""

import numpy as np

from phonrec._arrays import Array
from phonrec._kernels import vector_kernel

# A tile of Gaussians by frames stays in the level-2 cache between the product and the sums.
_FRAMES_PER_TILE = 192
_GAUSSIANS_PER_TILE = 256
_NEGLIGIBLE = np.float32(-8)  # log posterior below which a Gaussian takes no part of a frame
_f = np.float32


@vector_kernel
def _exp(x: np.float32) -> np.float32:
    """exp(x) for x <= 0, to 4e-6. Unlike libm's, it vectorises."""
    u = max(x, _f(-16)) * _f(1 / 16)
    y = _f(1) + u * (_f(1) + u * (_f(1 / 2) + u * (_f(1 / 6) + u * _f(1 / 24))))
    y *= y
    y *= y
    y *= y
    return y * y


@vector_kernel
def _log(x: np.float32) -> np.float32:
    """log(x) for 1 <= x <= 1000, as the inverse tanh series of an eighth root."""
    root = np.sqrt(np.sqrt(np.sqrt(x)))
    z = (root - _f(1)) / (root + _f(1))
    s = z * z
    return z * (_f(16) + s * (_f(16 / 3) + s * (_f(16 / 5) + s * (_f(16 / 7) + s * _f(16 / 9)))))


@vector_kernel
def _log_sum(scores: Array, first: int, last: int, sums: Array, out: Array) -> None:
    width = len(out)
    row = scores[first]
    for t in range(width):
        out[t], sums[t] = row[t], 0
    if last - first == 1:
        return
    for gaussian in range(first + 1, last):
        row = scores[gaussian]
        for t in range(width):
            out[t] = max(out[t], row[t])
    for gaussian in range(first, last):
        row = scores[gaussian]
        for t in range(width):
            sums[t] += _exp(row[t] - out[t])
    for t in range(width):
        out[t] += _log(sums[t])


@vector_kernel
def _fill_powers(block: Array, transforms: Array, space: int, powers: Array) -> None:
    dim = len(block)
    if len(transforms):
        np.dot(transforms[space], block, powers[:dim])
    for i in range(dim):
        linear, square = powers[i], powers[dim + i]
        if not len(transforms):
            for t in range(len(linear)):
                linear[t] = block[i, t]
        for t in range(len(linear)):
            square[t] = linear[t] * linear[t]


@vector_kernel
def score_mixtures(
    frames: Array, coefficients: Array, first: Array, spaces: Array, transforms: Array
) -> Array:
    """Log-likelihoods by frame and mixture. Mixture i has the rows first[i]:first[i + 1].

    With `transforms`, mixture i sees the frames through transforms[spaces[i]].
    """
    num_mixtures, dim = len(first) - 1, frames.shape[1]
    out = np.empty((len(frames), num_mixtures), np.float32)
    most_rows = max(_GAUSSIANS_PER_TILE, np.diff(first).max())
    num_tiles = -(-len(frames) // _FRAMES_PER_TILE)
    width = -(-len(frames) // max(num_tiles, 1) // 16) * 16
    block = np.zeros((dim, width), np.float32)
    powers = np.ones((2 * dim + 1, width), np.float32)
    scores = np.empty((most_rows, width), np.float32)
    totals = np.empty((most_rows, width), np.float32)
    sums = np.empty(width, np.float32)
    for start in range(0, len(frames), max(width, 1)):
        count = min(width, len(frames) - start)
        for t in range(count):
            for i in range(dim):
                block[i, t] = frames[start + t, i]
        low = 0
        while low < num_mixtures:
            if low == 0 or spaces[low] != spaces[low - 1]:
                _fill_powers(block, transforms, spaces[low], powers)
            high = low + 1
            while (
                high < num_mixtures
                and first[high + 1] - first[low] <= most_rows
                and spaces[high] == spaces[low]
            ):
                high += 1
            base = first[low]
            np.dot(coefficients[base : first[high]], powers, scores[: first[high] - base])
            for m in range(low, high):
                _log_sum(scores, first[m] - base, first[m + 1] - base, sums, totals[m - low])
            for t in range(count):
                row = out[start + t, low:high]
                for m in range(high - low):
                    row[m] = totals[m, t]
            low = high
    return out


@vector_kernel
def share_out(
    frames: Array, pdfs: Array, weights: Array, coefficients: Array, first: Array
) -> tuple[Array, Array, Array, float]:
    """Divide each frame's weight among its pdf's Gaussians.

    Returns parallel arrays of frame, Gaussian and weight, and the weighted log-likelihood.
    """
    dim, room = frames.shape[1], 0
    for pdf in pdfs:
        room += first[pdf + 1] - first[pdf]
    rows, gaussians = np.empty(room, np.int32), np.empty(room, np.int32)
    shares = np.empty(room, np.float32)
    scores = np.empty(np.diff(first).max(), np.float32)
    powers = np.empty(2 * dim, np.float32)
    count, log_likelihood = 0, 0.0
    for t in range(len(pdfs)):
        low, size = first[pdfs[t]], first[pdfs[t] + 1] - first[pdfs[t]]
        for i in range(dim):
            powers[i] = frames[t, i]
        squares = powers[dim:]
        for i in range(dim):
            squares[i] = frames[t, i] * frames[t, i]
        best = _f(-3e38)
        for g in range(size):
            row = coefficients[low + g]
            score = row[2 * dim]
            for i in range(2 * dim):
                score += row[i] * powers[i]
            scores[g], best = score, max(best, score)
        begin, total = count, _f(0)
        for g in range(size):
            rows[count], gaussians[count], shares[count] = t, low + g, _exp(scores[g] - best)
            kept = scores[g] - best > _NEGLIGIBLE
            total += shares[count] * kept
            count += kept
        for index in range(begin, count):
            shares[index] *= weights[t] / total
        log_likelihood += weights[t] * (best + np.log(total))
    return rows[:count], gaussians[:count], shares[:count], log_likelihood


@vector_kernel
def add_moments(frames: Array, rows: Array, bins: Array, weights: Array, moments: Array) -> None:
    """Add weights[i] times [x, x*x, 1] of frames[rows[i]] to moments[bins[i]]."""
    dim = frames.shape[1]
    for index in range(len(rows)):
        frame, weight = frames[rows[index]], np.float64(weights[index])
        sums, squares = moments[bins[index], :dim], moments[bins[index], dim:]
        for i in range(dim):
            sums[i] += weight * frame[i]
        for i in range(dim):
            squares[i] += weight * frame[i] * frame[i]
        squares[dim] += weight
