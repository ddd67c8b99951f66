"""Training a TDNN whose targets follow from a label for each frame."""

import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from phonrec._arrays import UNLABELLED, Array
from phonrec._options import option
from phonrec.features.pipeline import Item, Pipeline, feature_dim
from phonrec.gmm.alignment_dir import AlignmentDir
from phonrec.jobs.workers import JobOptions
from phonrec.nnet.curves import Curve
from phonrec.nnet.network_training import TDNN_CHUNK, Examples, FitOptions, fit
from phonrec.nnet.networks import STRIDE, Tensor, Weights
from phonrec.nnet.tdnn import Tdnn, design_tdnn


@dataclass(frozen=True)
class TdnnOptions(FitOptions, JobOptions):
    width: int = option(256, "units in each hidden layer", least=1)


class LabelledItems(NamedTuple):
    items: Sequence[Item]
    labels_of: Callable[[Item], Array]  # gives a label for each frame


def half_of_the_time(transforms: Mapping[str, Array], item: Item) -> Mapping[str, Array]:
    """So that one network learns to hear speech with its speaker's transform and without."""
    return transforms if zlib.crc32(item.id.encode()) % 2 else {}


def train_tdnn(
    training: LabelledItems,
    dev: LabelledItems | None,
    num_outputs: int,
    frame_losses: Callable[[Tensor, Tensor], Tensor],
    options: TdnnOptions,
    adapted: AlignmentDir | None = None,
) -> tuple[Tdnn, Curve]:
    """`frame_losses` takes logits and those frames' labels.

    With `adapted`, the network hears the features of that model.
    """
    items, random = training.items, np.random.default_rng(options.seed)
    pipeline = adapted.model.pipeline if adapted else Pipeline(feature_dim(items), norm_vars=True)
    transforms = adapted.transforms() if adapted else {}
    network = design_tdnn(pipeline.dim, options.width, num_outputs)

    def load(
        labels_of: Callable[[Item], Array], part: Sequence[Item]
    ) -> Iterator[tuple[Array, Array]]:
        for item in part:
            ((_, frames),) = pipeline.load([item], half_of_the_time(transforms, item))
            yield frames, labels_of(item)

    def loss(weights: Weights, frames: Tensor, labels: Tensor) -> Tensor:
        losses = frame_losses(network.apply(weights, frames, STRIDE), labels)
        return (losses * (labels != UNLABELLED)).mean()

    def examples_of(labelled: LabelledItems) -> Examples:
        return Examples(
            labelled.items, partial(load, labelled.labels_of), network.reach, TDNN_CHUNK
        )

    first, dev_examples = network.initial_weights(random), examples_of(dev) if dev else None
    weights, curve = fit(first, loss, examples_of(training), options, random, dev=dev_examples)
    return Tdnn(pipeline, network, weights), curve
