"""Training a network on labelled frames, with JAX."""

import logging
import math
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from statistics import fmean
from typing import Any, NamedTuple

import jax
import numpy as np
import optax

from phonrec._arrays import UNLABELLED, Array
from phonrec._options import Options, option
from phonrec.features.pipeline import Item
from phonrec.jobs.checkpoint import Checkpoints
from phonrec.jobs.progress import progress_bar
from phonrec.jobs.shards import split_evenly
from phonrec.nnet.compiling import jit
from phonrec.nnet.curves import Curve, CurvePoint
from phonrec.nnet.networks import STRIDE, Tensor, Weights

log = logging.getLogger(__name__)
_POOL_FRAMES, _POOL_VALUES = 2_000_000, 2**27  # shuffled together; this bounds memory
_BATCH_FRAMES = 1536
_LEAST_RISE = 200  # steps to the peak rate; with 20, a wide network on little speech collapses
_VOICES = 4096
_MOST_MIXED = 64  # features; mixing more would take longer than learning from them
_FEWEST_POINTS = 10  # of a curve; with fewer epochs, each has several
_DEV_SHARE = 0.1  # dev batches for each training batch; each costs about a third of one
_DEV_BATCHES = 2, 20  # the fewest and the most at each point of the curve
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


class Fitted(NamedTuple):
    weights: dict[str, Array]
    curve: Curve


class DevProbe(NamedTuple):
    """How to measure a network's loss on speech that it does not train on."""

    loss: Callable[..., Any]  # takes the weights and the parts of a batch
    batches: Sequence[tuple[Any, ...]]  # the same ones at each point of the curve


def _points_in_epoch(per_epoch: int, epochs: int) -> int:
    return min(per_epoch, math.ceil(_FEWEST_POINTS / epochs))


def num_dev_batches(per_epoch: int, epochs: int) -> int:
    """Return how many dev batches add only a few per cent to the time of training."""
    return int(np.clip(_DEV_SHARE * per_epoch / _points_in_epoch(per_epoch, epochs), *_DEV_BATCHES))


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


def dev_batches(dev: Examples, size: int, count: int) -> list[tuple[Array, Array]]:
    """Return `count` undistorted batches of `size` chunks, from utterances all over the set."""
    stride = max(1, dev.num_frames // (2 * count * size * dev.chunk))
    sample = dev._replace(items=dev.items[::stride])
    return list(islice(endless_batches(sample, size, 0, np.random.default_rng(0)), count))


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
    dev: Examples | None = None,
) -> Fitted:
    """Minimise `loss(weights, frames, labels)` over chunks of utterances."""
    size, per_epoch = batch_frames // examples.chunk, math.ceil(examples.num_frames / batch_frames)
    batches = endless_batches(examples, size, options.distortion, random)
    held_out = dev_batches(dev, size, num_dev_batches(per_epoch, options.epochs)) if dev else []
    return minimise(weights, loss, batches, per_epoch, options, method, held_out)


def minimise(
    weights: Weights,
    loss: Loss,
    batches: Iterator[tuple[Array, Any]],
    per_epoch: int,
    options: FitOptions,
    method: Method = adamw,
    held_out: Sequence[tuple[Array, Any]] = (),
) -> Fitted:
    """Train on `batches`, and measure the dev curve on the batches in `held_out`."""
    steps = per_epoch * options.epochs
    optimiser = method(weights, steps, options.learning_rate, options.weight_decay)

    @jit(donate_argnums=(0, 1))
    def update(weights: Weights, state: Any, x: Tensor, y: Tensor) -> tuple[Weights, Any, Tensor]:
        value, gradient = jax.value_and_grad(loss)(weights, x, y)
        change, state = optimiser.update(gradient, state, weights)
        return optax.apply_updates(weights, change), state, value

    probe = DevProbe(jit(loss), held_out)
    return run_epochs(weights, optimiser, update, batches, per_epoch, options.epochs, probe)


def run_epochs(
    weights: Weights,
    optimiser: optax.GradientTransformation,
    update: Callable[..., tuple[Weights, Any, Tensor]],
    batches: Iterator[tuple[Any, ...]],
    per_epoch: int,
    epochs: int,
    dev: DevProbe,
) -> Fitted:
    """`update(weights, state, *batch)` gives the next two and a loss. Each epoch is saved."""
    # A step may train several networks; their first weights tell them apart.
    first = b"".join(np.asarray(array).tobytes() for array in weights.values())
    checkpoints, curve = Checkpoints(f"network.{zlib.crc32(first):x}"), Curve()
    done, state = 0, jit(optimiser.init)(weights)  # or each array's shape would be compiled
    if saved := checkpoints.load():
        done, shape = saved.iteration, jax.tree.structure((weights, state))
        weights, state = jax.tree.unflatten(shape, map(jax.numpy.array, saved.arrays.values()))
        curve += map(CurvePoint._make, saved.record.get("curve", ()))
        deque(islice(batches, done * per_epoch), 0)  # the same batches must follow
    stretches = np.array_split(np.arange(1, per_epoch + 1), _points_in_epoch(per_epoch, epochs))
    with progress_bar("training the network", (epochs - done) * per_epoch, "batch") as bar:
        for epoch in range(done + 1, epochs + 1):
            losses = []
            for stretch in stretches:
                for _ in stretch:
                    weights, state, value = update(weights, state, *next(batches))
                    losses.append(value)  # not waited for, so that the next batch is made meanwhile
                    bar.update()
                dev_losses = [float(dev.loss(weights, *batch)) for batch in dev.batches]
                dev_loss = fmean(dev_losses) if dev_losses else None
                updates = (epoch - 1) * per_epoch + len(losses)
                train_loss = fmean(map(float, losses[-len(stretch) :]))
                curve.append(CurvePoint(updates / per_epoch, updates, train_loss, dev_loss))
            log.debug("epoch %d: loss %.4f", epoch, np.mean(losses))
            if jax.process_index() == 0:  # a team's members all have the same
                leaves = enumerate(jax.tree.leaves((weights, state)))
                arrays = {str(index): np.array(leaf) for index, leaf in leaves}
                checkpoints.save(epoch, {"curve": curve}, arrays)
    return Fitted({name: np.asarray(array) for name, array in weights.items()}, curve)
