"""Training a hybrid model's network by lattice-free MMI, with JAX."""

import math
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax.flatten_util import ravel_pytree

from phonrec._arrays import Array
from phonrec._options import Options, option
from phonrec.nnet.compiling import jit
from phonrec.nnet.mmi import AllPaths, Denominator, right_paths
from phonrec.nnet.muon import muon
from phonrec.nnet.network_training import (
    DevProbe,
    Examples,
    Fitted,
    dev_batches,
    endless_batches,
    num_dev_batches,
    run_epochs,
)
from phonrec.nnet.networks import STRIDE, Tensor, Weights, affine
from phonrec.nnet.residual_tdnn import STATES, ResidualTdnn
from phonrec.nnet.team import own_share, team_mean

_PARTS, _LANES = 2, 32  # a batch is in parts of this many chunks, each with a thread
_LEAK = 0.1
_SCORE_LIMIT = 30.0  # keeps the exponentials within 32 bits
_SCORE_PENALTY = 5e-5
TEAM_SIZES = (1, 2, 4, 8)  # they divide _LANES
_Backward = Callable[..., tuple[Any, Any]]


@dataclass(frozen=True)
class MmiOptions(Options):
    epochs: int = option(6, "passes over the training set", least=1)
    learning_rate: float = option(0.008, "peak learning rate", above=0)
    weight_decay: float = option(0.1, "weight decay", least=0)
    distortion: float = option(0.3, "size of the random affine change to each chunk", least=0)
    dropout: float = option(
        0.2, "scale each unit in a chunk by a random factor within this of 1", least=0
    )
    tolerance: int = option(2, "how far a phone's boundary may move, in steps of 3 frames", least=0)
    seed: int = option(0, "seed of the first weights and of the order of the data", least=0)


def _backward_alone(gradient_of: Callable[..., Any], descend: Callable[..., Any]) -> _Backward:
    def backward(weights: Weights, state: Any, *evidence: Any) -> Any:
        return descend(weights, state, gradient_of(*evidence))

    return jit(backward, donate_argnums=(0, 1))


def _backward_in_team(gradient_of: Callable[..., Any], descend: Callable[..., Any]) -> _Backward:
    """The gradient travels as one vector."""

    @jit
    def before(*evidence: Any) -> Tensor:
        return ravel_pytree(gradient_of(*evidence))[0]

    @jit(donate_argnums=(0, 1))
    def after(weights: Weights, state: Any, vector: Tensor) -> Any:
        return descend(weights, state, ravel_pytree(weights)[1](vector))

    return lambda weights, state, *evidence: after(weights, state, team_mean(before(*evidence)))


def fit_hybrid(
    network: ResidualTdnn,
    weights: Weights,
    graph: Denominator,
    examples: Examples,
    other_loss: Callable[[Mapping[str, Tensor], Tensor], Tensor] | None,
    options: MmiOptions,
    random: np.random.Generator,
    dev: Examples | None = None,
) -> Fitted:
    """A frame's labels are its biphone, its place, and any that `other_loss` takes.

    That gets each head's outputs, (time, batch, size), and those labels, (num_labels, time, batch).
    The curves show the MMI loss alone.
    """
    size = _PARTS * _LANES
    per_epoch = math.ceil(examples.num_frames / (size * examples.chunk))
    optimiser = muon(
        weights, per_epoch * options.epochs, options.learning_rate, options.weight_decay
    )
    team, own = jax.process_count(), own_share(size)
    layers = [name.removesuffix(".bias") for name in weights if name.endswith(".bias")]
    head_names = [name for name in layers if not name.startswith("hidden")]
    all_paths = [
        AllPaths(graph, examples.chunk // STRIDE, _LANES // team, _LEAK) for _ in range(_PARTS)
    ]

    # The forward-backward passes are not JAX's, so the step is in two halves around them.
    @jit
    def forward(weights: Weights, x: Tensor, gains: Tensor) -> tuple[list[Tensor], Any, Any]:
        def heads(weights: Weights) -> dict[str, Tensor]:
            hidden = network.hidden(weights, x.swapaxes(0, 1), STRIDE, gains)
            return {name: affine(weights, name, hidden) for name in head_names}

        outputs, pull_back = jax.vjp(heads, weights)
        scores = jnp.exp(jnp.clip(outputs[STATES], -_SCORE_LIMIT, _SCORE_LIMIT))
        return [part.swapaxes(1, 2) for part in jnp.split(scores, _PARTS, 1)], outputs, pull_back

    def loss(outputs: dict[str, Tensor], excess: list[Tensor], labels: Tensor) -> Tensor:
        """Its gradient is MMI's, given the occupancies of all paths less the right ones'."""
        logits = outputs[STATES]
        losses = logits * (jnp.concat(excess, axis=2).swapaxes(1, 2) + _SCORE_PENALTY * logits)
        extra = other_loss(outputs, labels) if other_loss else 0
        return losses.sum() / labels[0].size + extra

    def gradient_of(pull_back: Any, *evidence: Any) -> Tensor:
        return pull_back(jax.grad(loss)(*evidence))[0]

    def descend(weights: Weights, state: Any, gradient: Any) -> tuple[Any, Any]:
        change, state = optimiser.update(gradient, state, weights)
        return optax.apply_updates(weights, change), state

    backward = (_backward_alone if team == 1 else _backward_in_team)(gradient_of, descend)

    def occupancies(paths: AllPaths, scores: Array, labels: Array) -> tuple[Array, float]:
        biphones, places = np.ascontiguousarray(labels.T[:2])
        right, log_right = right_paths(graph, scores, biphones, places, options.tolerance)
        every, log_every = paths.occupancies(scores, biphones)
        return every - right, (log_every - log_right) / biphones.size

    def update(weights: Weights, state: Any, x: Array, labels: Array, gains: Array) -> Any:
        scores, outputs, pull_back = forward(weights, x, gains)
        parts = all_paths, [np.asarray(part) for part in scores], np.split(labels, _PARTS)
        excess, losses = zip(*threads.map(occupancies, *parts), strict=True)
        evidence = outputs, excess, labels.T[2:]
        return *backward(weights, state, pull_back, *evidence), np.mean(losses)

    shape, spread = (network.depth, size, network.width), options.dropout

    def dev_loss(weights: Weights, x: Array, labels: Array) -> Any:
        scores, _, _ = forward(weights, x[own], np.ones(shape, np.float32)[:, own])
        parts = all_paths, [np.asarray(part) for part in scores], np.split(labels[own], _PARTS)
        return np.mean([loss for _, loss in threads.map(occupancies, *parts)])

    held_out = dev_batches(dev, size, num_dev_batches(per_epoch, options.epochs)) if dev else []
    probe = DevProbe(dev_loss, held_out)
    batches = (
        (
            x[own],
            labels[own],
            random.uniform(1 - spread, 1 + spread, shape)[:, own].astype(np.float32),
        )
        for x, labels in endless_batches(examples, size, options.distortion, random)
    )
    with ThreadPoolExecutor(_PARTS) as threads:
        return run_epochs(weights, optimiser, update, batches, per_epoch, options.epochs, probe)
