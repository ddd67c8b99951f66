"""Convolution over time, which is the first axis, for NumPy or JAX arrays."""

from typing import Any

Tensor = Any  # an array of either library


def stack_frames(x: Tensor, taps: int, dilation: int = 1, stride: int = 1) -> Tensor:
    """Join every `stride`th frame with later ones, for as long as there are later ones."""
    length = len(x) - (taps - 1) * dilation
    views = [x[at : at + length : stride] for at in range(0, taps * dilation, dilation)]
    return x.__array_namespace__().concat(views, axis=-1) if taps > 1 else views[0]


def _product(x: Tensor, matrix: Tensor) -> Tensor:
    return (x.reshape(-1, x.shape[-1]) @ matrix).reshape(*x.shape[:-1], matrix.shape[-1])


def _two_frames_at_a_time(x: Tensor, matrix: Tensor) -> Tensor:
    """Three taps by Winograd's F(2, 3): two outputs from four products in place of six."""
    a, b, c = matrix.reshape(3, x.shape[-1], -1)
    pairs = x.reshape(-1, 2, *x.shape[1:])
    x0, x1, x2, x3 = pairs[:-1, 0], pairs[:-1, 1], pairs[1:, 0], pairs[1:, 1]
    plus, minus = _product(x1 + x2, (a + b + c) / 2), _product(x2 - x1, (a - b + c) / 2)
    outputs = [_product(x0 - x2, a) + plus + minus, plus - minus + _product(x3 - x1, c)]
    return x.__array_namespace__().stack(outputs, axis=1).reshape(-1, *plus.shape[1:])


def convolve(x: Tensor, matrix: Tensor, dilation: int = 1, stride: int = 1) -> Tensor:
    """`matrix` has the rows of each tap in turn."""
    taps, is_batch = len(matrix) // x.shape[-1], x.ndim == 3
    # One utterance has too few frames to repay the sums of matrices.
    if is_batch and (taps, dilation, stride) == (3, 1, 1) and len(x) % 2 == 0:
        return _two_frames_at_a_time(x, matrix)
    return _product(stack_frames(x, taps, dilation, stride), matrix)
