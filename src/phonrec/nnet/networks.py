"""Time-delay networks. An MLP over stacked frames is one whose later layers see a single frame.

The forward pass takes NumPy or JAX arrays, so that only training has to import JAX.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from phonrec._arrays import Array
from phonrec.nnet.convolution import Tensor, convolve

# Neighbouring frames teach nearly the same, so a pass has a target at every third one only.
STRIDE = 3
Weights = Mapping[str, Tensor]


class Layer(NamedTuple):
    taps: int  # frames seen
    dilation: int  # their spacing
    width: int


def affine(weights: Weights, layer: str, x: Tensor, dilation: int = 1, stride: int = 1) -> Tensor:
    """A layer that sees several frames takes time as the first axis."""
    return convolve(x, weights[f"{layer}.matrix"], dilation, stride) + weights[f"{layer}.bias"]


def sigmoid(x: Tensor) -> Tensor:
    return 0.5 + 0.5 * x.__array_namespace__().tanh(0.5 * x)


def unit_size(x: Tensor) -> Tensor:
    return x * (x.__array_namespace__().mean(x * x, axis=-1, keepdims=True) + 1e-5) ** -0.5


class Network(NamedTuple):
    """Hidden layers are rectified and scaled to unit size; the last is linear."""

    name: str
    input_dim: int
    layers: list[Layer]

    @classmethod
    def from_stored(cls, record: Sequence[Any]) -> "Network":
        name, input_dim, layers = record
        return cls(name, input_dim, [Layer(*layer) for layer in layers])

    @property
    def reach(self) -> int:
        """Frames of context on each side."""
        return sum((layer.taps - 1) * layer.dilation for layer in self.layers) // 2

    def initial_weights(self, random: np.random.Generator) -> dict[str, Array]:
        weights, dim = {}, self.input_dim
        for index, (taps, _, width) in enumerate(self.layers):
            scale = (taps * dim) ** -0.5 * (0.1 if index == len(self.layers) - 1 else 1)
            matrix = random.normal(0, scale, (taps * dim, width))
            weights[f"{self.name}.{index}.matrix"] = matrix.astype(np.float32)
            weights[f"{self.name}.{index}.bias"] = np.zeros(width, np.float32)
            dim = width
        return weights

    def apply(self, weights: Weights, x: Tensor, stride: int = 1) -> Tensor:
        """Outputs for every `stride`th frame. Layers skip frames as early as their taps allow."""
        xp = x.__array_namespace__()
        dense = (i for i, one in enumerate(self.layers) if one.taps > 1 and one.dilation % stride)
        turn, x = max(dense, default=0), x.swapaxes(0, -2)
        for index, layer in enumerate(self.layers):
            if index:
                x = unit_size(xp.maximum(x, 0))
            dilation = layer.dilation if index <= turn else max(1, layer.dilation // stride)
            x = affine(weights, f"{self.name}.{index}", x, dilation, stride if index == turn else 1)
        return x.swapaxes(0, -2)
