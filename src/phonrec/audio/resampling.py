"""Changing the rate of sound, whole or in pieces, and giving a recording's pieces one layout."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import groupby

import numpy as np

from phonrec._arrays import Array
from phonrec.audio.limits import check_layout

Piece = tuple[Array, int]  # samples with a full scale of 1, (num_frames, num_channels), and rate
# A resampling filter has 20 taps for each unit of the larger term in the ratio of the two rates.
_TAPS_PER_TERM, _MAX_RATIO_TERM = 20, 1 << 17
_SAMPLES_AT_ONCE = 1 << 22


def _up_and_down(old_rate: int, new_rate: int) -> tuple[int, int]:
    ratio = Fraction(*sorted((old_rate, new_rate))).limit_denominator(_MAX_RATIO_TERM)
    return (ratio if new_rate < old_rate else 1 / ratio).as_integer_ratio()


def resample(samples: Array, old_rate: int, new_rate: int) -> Array:
    """Resample along the first axis.

    An odd rate above 131 kHz would need a huge filter, and is taken for a simpler one that differs
    by less than 1 part in 100,000.
    """
    from scipy.signal import resample_poly  # slow to import

    return resample_poly(samples, *_up_and_down(old_rate, new_rate)).astype(np.float32, copy=False)


def _resample_blocks(blocks: Iterable[Array], old_rate: int, new_rate: int) -> Iterator[Array]:
    """Give what `resample` would for the joined blocks, each (num_frames, num_channels)."""
    up, down = _up_and_down(old_rate, new_rate)
    # The filter reaches less than `margin` frames to each side, which is a multiple of `down`.
    margin = down * (_TAPS_PER_TERM * max(up, down) // (up * down) + 1)
    held = None
    for block in blocks:
        held = np.pad(block, ((margin, 0), (0, 0))) if held is None else np.vstack([held, block])
        if (num_ready := (len(held) - 2 * margin) // down * down) > 0:
            resampled = resample(held, old_rate, new_rate)
            yield resampled[margin * up // down : (margin + num_ready) * up // down]
            held = held[num_ready:]
    if held is not None:
        yield resample(held, old_rate, new_rate)[margin * up // down :]


def _with_channels(pieces: Iterable[Piece], rate: int, num_channels: int) -> Iterator[Array]:
    """Yield blocks that will be of modest size at `rate`, with so many channels."""
    for samples, old_rate in pieces:
        step = max(_SAMPLES_AT_ONCE * old_rate // (rate * num_channels), 1)
        for start in range(0, len(samples), step):
            block = samples[start : start + step]
            if block.shape[1] != num_channels:
                block = np.repeat(block.mean(axis=1, keepdims=True), num_channels, axis=1)
            yield block


def in_one_layout(pieces: Iterable[Piece], rate: int = 0, num_channels: int = 0) -> Iterator[Piece]:
    """Give all pieces this rate and number of channels, or by default those of the first piece.

    A piece that has another number of channels gives its mean to every channel.
    """
    for layout, run in groupby(pieces, lambda piece: (piece[1], piece[0].shape[1])):
        check_layout(*layout)
        if not rate:
            rate, num_channels = layout
        if layout == (rate, num_channels):
            yield from run
            continue
        blocks = _with_channels(run, rate, num_channels)
        if layout[0] != rate:
            blocks = _resample_blocks(blocks, layout[0], rate)
        yield from ((block, rate) for block in blocks)
