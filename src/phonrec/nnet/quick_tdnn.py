"""A quicker forward pass of a trained `ResidualTdnn`, with the same outputs but for rounding.

Its blocks are convolutions of three taps. Winograd's F(4, 3) gives four outputs of such a one from
six matrix products in place of twelve (Lavin and Gray, 2016, "Fast algorithms for convolutional
neural networks"). A short clip has too few rows to make those products efficient, so several clips
share them.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from phonrec._arrays import Array, offsets_of
from phonrec.nnet.networks import STRIDE, Tensor, Weights, affine
from phonrec.nnet.residual_tdnn import ResidualTdnn

_TILE = 4  # outputs that are computed together, from two more inputs
# The paper's matrices B', G and A'.
_FROM_INPUTS = np.array(
    [
        [4, 0, -5, 0, 1, 0],
        [0, -4, -4, 1, 1, 0],
        [0, 4, -4, -1, 1, 0],
        [0, -2, -1, 2, 1, 0],
        [0, 2, -1, -2, 1, 0],
        [0, 4, 0, -5, 0, 1],
    ],
    np.float32,
)
_FROM_TAPS = (
    np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]], np.float32)
    / 24
)
_TO_OUTPUTS = np.array(
    [[1, 1, 1, 1, 1, 0], [0, 1, -1, 2, -2, 0], [0, 1, 1, 4, 4, 0], [0, 1, -1, 8, -8, 1]], np.float32
)


def _unit_size(x: Array, out: Array | None = None) -> Array:
    """As `unit_size`, in two passes over the rows in place of three."""
    mean_squares = np.vecdot(x, x) / x.shape[1]
    return np.multiply(x, 1 / np.sqrt(mean_squares + 1e-5)[:, None], out=out)


def _after_block(sequences: Sequence[Array], matrices: Array, bias: Array) -> list[Array]:
    """Apply one residual block to each sequence of the shape (num_rows, width).

    Each has tiles of its own, so the other sequences affect only the rounding of its outputs.
    """
    size, width = matrices.shape[:2]
    first = offsets_of(np.array([-((2 - len(x)) // _TILE) for x in sequences])).tolist()
    inputs, products = np.empty((2, size, first[-1], width), np.float32)
    for x, start, end in zip(sequences, first, first[1:], strict=False):
        rows = np.empty((_TILE * (end - start) + 2, width), np.float32)
        _unit_size(x, out=rows[: len(x)])
        rows[len(x) :] = 0
        strides = _TILE * rows.strides[0], *rows.strides
        tiles = np.ndarray((end - start, size, width), np.float32, rows.data, 0, strides)
        np.matmul(_FROM_INPUTS, tiles, out=inputs[:, start:end].swapaxes(0, 1))
    np.matmul(inputs, matrices, out=products)
    products[1] += bias  # every output takes this product once
    outputs = []
    for x, start, end in zip(sequences, first, first[1:], strict=False):
        change = _TO_OUTPUTS @ products[:, start:end].swapaxes(0, 1)
        change = change.reshape(-1, width)[: len(x) - 2]
        change += x[1:-1]
        outputs.append(np.maximum(change, x[1:-1], out=change))  # which rectifies the change
    return outputs


class QuickTdnn(ResidualTdnn):
    """Stands in for a network while its weights stay as they are. Create it with `of`."""

    _weights: Weights  # of the hidden layers
    _prepared: dict[bytes, Array]  # by input: the last hidden layer, at every third frame

    @classmethod
    def of(cls, network: ResidualTdnn, weights: Weights) -> "QuickTdnn":
        quick = cls(*network)
        quick._weights = {name: w for name, w in weights.items() if name.startswith("hidden")}
        quick._prepared = {}
        return quick

    @cached_property
    def _blocks(self) -> list[tuple[Array, Array]]:
        """Each block's six matrices, and its bias."""
        blocks = []
        for block in range(1, self.depth + 1):
            matrices = _FROM_TAPS @ self._weights[f"hidden{block}.matrix"].reshape(3, -1)
            bias = self._weights[f"hidden{block}.bias"]
            blocks.append((matrices.reshape(-1, self.width, self.width), bias))
        return blocks

    def _at_every_third_frame(self, inputs: Sequence[Array]) -> list[Array]:
        sequences = [np.maximum(affine(self._weights, "hidden0", x, 1, STRIDE), 0) for x in inputs]
        for matrices, bias in self._blocks if sequences else ():
            sequences = _after_block(sequences, matrices, bias)
        return list(map(_unit_size, sequences))

    def prepare(self, clips: Sequence[Array]) -> None:
        """Run the hidden layers on these clips' frames together, and keep them until the next call.

        Whatever then asks for any outputs on exactly those frames is spared the work.
        """
        inputs = [
            frames.take(np.arange(-self.reach, len(frames) + self.reach), axis=0, mode="clip")
            for frames in clips
            if len(frames)
        ]
        outputs = self._at_every_third_frame(inputs)
        self._prepared = {x.tobytes(): hidden for x, hidden in zip(inputs, outputs, strict=True)}

    def hidden(self, weights: Weights, x: Tensor, stride: int, gains: Tensor = None) -> Tensor:
        is_one_clip = isinstance(x, np.ndarray) and x.ndim == 2 and gains is None
        if not is_one_clip or any(weights[name] is not w for name, w in self._weights.items()):
            return super().hidden(weights, x, stride, gains)
        # The blocks join only frames that are three apart, so each third is a sequence of its own.
        num_frames = len(x) - 2 * self.reach
        inputs = [x[offset:] for offset in range(0, min(STRIDE, num_frames), stride)]
        # The first goes alone, or its rounding would depend on whether it had been prepared.
        if (first := self._prepared.get(x.tobytes())) is None:
            (first,) = self._at_every_third_frame(inputs[:1])
        if stride == STRIDE:
            return first
        hidden = np.empty((num_frames, self.width), np.float32)
        for offset, third in enumerate([first, *self._at_every_third_frame(inputs[1:])]):
            hidden[offset::STRIDE] = third
        return hidden
