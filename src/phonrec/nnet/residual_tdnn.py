"""A residual time-delay network, whose blocks see every third frame.

Time is the first axis. As in networks.py, the forward pass takes NumPy or JAX arrays.
"""

from typing import NamedTuple

import numpy as np

from phonrec._arrays import Array
from phonrec.nnet.networks import STRIDE, Tensor, Weights, affine, unit_size

STATES, FEATURES = "states", "features"  # the heads that it may have
_INPUT_TAPS, _BLOCK_TAPS = 9, 3


class ResidualTdnn(NamedTuple):
    input_dim: int
    width: int
    depth: int  # blocks after the first layer

    @property
    def reach(self) -> int:
        """Frames of context on each side."""
        return _INPUT_TAPS // 2 + STRIDE * self.depth * (_BLOCK_TAPS // 2)

    def initial_weights(self, heads: dict[str, int], random: np.random.Generator) -> Weights:
        """`heads` gives the size of each output layer. They start at 0, and draw no numbers."""
        inputs = [_INPUT_TAPS * self.input_dim] + [_BLOCK_TAPS * self.width] * self.depth
        matrices: dict[str, Array] = {
            f"hidden{index}": random.normal(0, size**-0.5, (size, self.width))
            for index, size in enumerate(inputs)
        }
        matrices |= {name: np.zeros((self.width, size)) for name, size in heads.items()}
        weights = {f"{name}.matrix": one.astype(np.float32) for name, one in matrices.items()}
        return weights | {
            f"{name}.bias": np.zeros(one.shape[1], np.float32) for name, one in matrices.items()
        }

    def hidden(self, weights: Weights, x: Tensor, stride: int, gains: Tensor = None) -> Tensor:
        """What the heads read, for every frame or every third. `gains` scale each block's units."""
        xp, dilation = x.__array_namespace__(), STRIDE // stride
        x = xp.maximum(affine(weights, "hidden0", x, 1, stride), 0)
        for block in range(self.depth):
            change = xp.maximum(affine(weights, f"hidden{block + 1}", unit_size(x), dilation), 0)
            x = x[dilation:-dilation] + (change if gains is None else change * gains[block])
        return unit_size(x)

    def apply(self, weights: Weights, x: Tensor, stride: int = 1) -> Tensor:
        """As an extractor: the features' logits, with time as the last axis but one."""
        logits = affine(weights, FEATURES, self.hidden(weights, x.swapaxes(0, -2), stride))
        return logits.swapaxes(0, -2)
