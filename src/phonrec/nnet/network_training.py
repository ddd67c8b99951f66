"""Training a network on labelled frames, with JAX."""

import logging
import math
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import jax
import numpy as np
import optax

from phonrec._arrays import UNLABELLED, Array
from phonrec._options import Options, option
from phonrec.features.pipeline import Item
from phonrec.jobs.allocator import keep_freed_memory
from phonrec.jobs.checkpoint import Checkpoints
from phonrec.jobs.progress import progress_bar
from phonrec.jobs.shards import split_evenly
from phonrec.nnet.networks import STRIDE, Tensor, Weights

log = logging.getLogger(__name__)
_POOL_FRAMES, _POOL_VALUES = 2_000_000, 2**27  # shuffled together; this bounds memory
_BATCH_FRAMES = 1536
_LEAST_RISE = 200  # steps to the peak rate; with 20, a wide network on little speech collapses
_VOICES = 4096
_MOST_MIXED = 64  # features; mixing more would take longer than learning from them
TDNN_CHUNK = 16 * STRIDE
CHUNK = 32 * STRIDE  # of a residual network
MUON_BATCH_FRAMES = 48 * CHUNK  # its steps cost more than Adam's, so they are fewer
Loss = Callable[[Weights, Tensor, Tensor], Tensor]
Method = Callable[[Weights, int, float, float], Any]  # from the steps, peak rate and weight decay


@dataclass(frozen=True)
class FitOptions(Options):
    epochs: int = option(6, "passes over the training set", least=1)
    learning_rate: float = option(0.003, "peak learning rate of AdamW", above=0)
    weight_decay: float = option(0.05, "weight decay", least=0)
    distortion: float = option(
        0.3, "size of the random affine change to each training chunk's input", least=0
    )
    seed: int = option(0, "seed of the first weights and of the order of the data", least=0)


class Examples(NamedTuple):
    items: Sequence[Item]
    load: Callable[[Sequence[Item]], Iterable[tuple[Array, Array]]]  # frames and their labels
    reach: int  # frames of context that the network needs on each side
    chunk: int  # consecutive frames in one example

    @property
    def num_frames(self) -> int:
        return sum(item.num_frames + 2 * self.reach for item in self.items)


def _pool(examples: Examples, items: Sequence[Item]) -> tuple[Array, Array]:
    """The utterances end to end, each with its edge frames repeated as context."""
    reach, frames, labels = examples.reach, [], []
    for x, y in examples.load(items):
        frames.append(np.pad(x, ((reach, reach), (0, 0)), mode="edge"))
        labels.append(np.pad(y, [(reach, reach), (0, 0)][: y.ndim], constant_values=UNLABELLED))
    return np.concatenate(frames), np.concatenate(labels)


def endless_batches(
    examples: Examples, size: int, distortion: float, random: np.random.Generator
) -> Iterator[tuple[Array, Array]]:
    """Batches of `size` chunks, in a new order and at new offsets in each pass."""
    items, reach, chunk = examples.items, examples.reach, examples.chunk
    dim = _pool(examples, items[:1])[0].shape[1]
    most = min(_POOL_FRAMES, _POOL_VALUES // dim)
    num_pools = math.ceil(sum(item.num_frames for item in items) / most)
    shape = (_VOICES, dim + 1 if dim <= _MOST_MIXED else 2, dim)
    only_pool = _pool(examples, items) if num_pools == 1 else None
    while True:
        shuffled = [items[index] for index in random.permutation(len(items))]
        for part in split_evenly(shuffled, num_pools, lambda item: item.num_frames):
            frames, labels = only_pool or _pool(examples, part)
            changes = distortion * random.standard_normal(shape, np.float32)
            starts = random.permutation(np.arange(0, len(frames), chunk)) + random.integers(chunk)
            for batch in np.resize(starts, (max(1, len(starts) // size), size)):
                rows = (batch[:, None] + np.arange(-reach, chunk + reach)) % len(frames)
                x = frames[rows]
                # As if another voice or microphone had made the chunk.
                change = changes[random.integers(len(changes), size=size)]
                linear, shift = change[:, :-1], change[:, -1:]
                x += (x @ (linear / math.sqrt(dim)) if dim <= _MOST_MIXED else x * linear) + shift
                yield x, labels[rows[:, reach : reach + chunk : STRIDE]]
            del frames, labels  # before the next pool is loaded


def adamw(_: Weights, steps: int, peak: float, weight_decay: float) -> Any:
    """On a one-cycle schedule."""
    rise = max(steps // 20, min(_LEAST_RISE, steps // 2))
    schedule = optax.warmup_cosine_decay_schedule(0, peak, rise, steps)
    update = optax.adamw(schedule, b2=0.98, weight_decay=weight_decay)
    return optax.chain(optax.clip_by_global_norm(5.0), update)


def fit(
    weights: Weights,
    loss: Loss,
    examples: Examples,
    options: FitOptions,
    random: np.random.Generator,
    method: Method = adamw,
    batch_frames: int = _BATCH_FRAMES,
) -> dict[str, Array]:
    """Minimise `loss(weights, frames, labels)` over chunks of utterances."""
    batches = endless_batches(examples, batch_frames // examples.chunk, options.distortion, random)
    per_epoch = math.ceil(examples.num_frames / batch_frames)
    return minimise(weights, loss, batches, per_epoch, options, method)


def minimise(
    weights: Weights,
    loss: Loss,
    batches: Iterator[tuple[Array, Any]],
    per_epoch: int,
    options: FitOptions,
    method: Method = adamw,
) -> dict[str, Array]:
    steps = per_epoch * options.epochs
    optimiser = method(weights, steps, options.learning_rate, options.weight_decay)

    @jax.jit(donate_argnums=(0, 1))
    def update(weights: Weights, state: Any, x: Tensor, y: Tensor) -> tuple[Weights, Any, Tensor]:
        value, gradient = jax.value_and_grad(loss)(weights, x, y)
        change, state = optimiser.update(gradient, state, weights)
        return optax.apply_updates(weights, change), state, value

    return run_epochs(weights, optimiser, update, batches, per_epoch, options.epochs)


def run_epochs(
    weights: Weights,
    optimiser: optax.GradientTransformation,
    update: Callable[..., tuple[Weights, Any, Tensor]],
    batches: Iterator[tuple[Any, ...]],
    per_epoch: int,
    epochs: int,
) -> dict[str, Array]:
    """`update(weights, state, *batch)` gives the next two and a loss. Each epoch is saved."""
    # A step may train several networks; their first weights tell them apart.
    first = b"".join(np.asarray(array).tobytes() for array in weights.values())
    checkpoints = Checkpoints(f"network.{zlib.crc32(first):x}")
    done, state = 0, jax.jit(optimiser.init)(weights)  # or each array's shape would be compiled
    if saved := checkpoints.load():
        done, shape = saved.iteration, jax.tree.structure((weights, state))
        weights, state = jax.tree.unflatten(shape, map(jax.numpy.array, saved.arrays.values()))
        deque(islice(batches, done * per_epoch), 0)  # the same batches must follow
    keep_freed_memory()  # JAX takes its working memory anew for each batch
    with progress_bar("training the network", (epochs - done) * per_epoch, "batch") as bar:
        for epoch in range(done + 1, epochs + 1):
            losses = []
            for _ in range(per_epoch):
                weights, state, value = update(weights, state, *next(batches))
                losses.append(value)  # not waited for, so that the next batch is made meanwhile
                bar.update()
            log.debug("epoch %d: loss %.4f", epoch, np.mean(losses))
            if jax.process_index() == 0:  # a team's members all have the same
                leaves = enumerate(jax.tree.leaves((weights, state)))
                checkpoints.save(epoch, {}, {str(index): np.array(leaf) for index, leaf in leaves})
    return {name: np.asarray(array) for name, array in weights.items()}
