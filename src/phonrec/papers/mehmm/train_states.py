"""Training the maximum-entropy model of tied HMM states, which rescores lattices."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import optax

from phonrec._arrays import UNLABELLED, Array
from phonrec.features.pipeline import Item, apply_affine
from phonrec.gmm.alignment_dir import AlignmentDir
from phonrec.nnet.network_training import Examples, FitOptions, fit
from phonrec.nnet.networks import STRIDE, Tensor, Weights
from phonrec.nnet.tdnn_training import half_of_the_time
from phonrec.papers.mehmm.extractor import GpExtractor
from phonrec.papers.mehmm.states import StateMaxEnt, design, stream_features
from phonrec.phonology.government import ELEMENTS
from phonrec.search.tree import find_pdfs

_MAX_FRAMES = 1_500_000  # a larger corpus is sampled evenly
_FRAMES_SHOWN = 2_500_000  # the frames to train on, summed over all passes
_MOST_PASSES = 6
_WHITENING_ITEMS = 100  # the most utterances from which the whitening is estimated
# A logit and a posterior for each element of three phones. A control extractor, which estimates
# phones, is cut down to this many dimensions too, so that its model has no more weights.
_MOST_FEATURES = 2 * 3 * len(ELEMENTS)


def _whitener(features: Array) -> Array:
    """Estimate an affine transform that whitens (num_frames, dim) features.

    The result is (num_components, dim + 1). A constant is added to every variance, so that the
    weakest principal components are not amplified to unit variance.
    """
    variances, directions = np.linalg.eigh(np.cov(features.T))
    rows = (directions / np.sqrt(variances + 0.05 * variances.mean() + 1e-9)).T[-_MOST_FEATURES:]
    return np.column_stack([rows, -rows @ features.mean(axis=0)]).astype(np.float32)


def fit_states(
    items: Sequence[Item], extractor: GpExtractor, aligned: AlignmentDir, seed: int
) -> StateMaxEnt:
    """Train the model to predict the tied states in `aligned` from the extractor's streams."""
    items = items[:: math.ceil(sum(item.num_frames for item in items) / _MAX_FRAMES)]
    hmms, random = aligned.model.hmms, np.random.default_rng(seed)
    is_shared = extractor.shares_features_with(aligned.model.pipeline)
    transforms = aligned.transforms() if is_shared else {}

    def features(item: Item) -> Array:
        ((_, streams),) = extractor.streams([item], True, half_of_the_time(transforms, item))
        return stream_features(streams)

    def load(part: Sequence[Item]) -> Iterator[tuple[Array, Array]]:
        for item in part:
            yield apply_affine(features(item), whitener), hmms.labels.pdf[aligned.labels(item)]

    def loss(weights: Weights, frames: Tensor, states: Tensor) -> Tensor:
        logits = network.apply(weights, frames, STRIDE) + log_priors
        losses = optax.softmax_cross_entropy_with_integer_labels(logits, states.clip(0))
        return (losses * (states != UNLABELLED)).mean()

    sample = items[:: math.ceil(len(items) / _WHITENING_ITEMS)]
    whitener = _whitener(np.concatenate(list(map(features, sample))))
    frame_contexts = np.concatenate([hmms.contexts(aligned.labels_of(item.id)) for item in items])
    contexts, counts = np.unique(frame_contexts, axis=0, return_counts=True)
    network = design(len(whitener), hmms.tree.num_pdfs)
    first_weights = network.initial_weights(random)
    states = find_pdfs(hmms.tree, contexts)
    matrix, bias = first_weights.values()
    model = StateMaxEnt(whitener, matrix, bias, contexts.astype(np.int32), states, counts)
    log_priors = np.log(model.priors)
    passes = min(math.ceil(_FRAMES_SHOWN / len(frame_contexts)), _MOST_PASSES)
    options = FitOptions(epochs=passes, learning_rate=0.02, weight_decay=0.0, distortion=0.0)
    weights, _ = fit(
        first_weights, loss, Examples(items, load, network.reach, STRIDE), options, random
    )
    return model._replace(matrix=weights["states.0.matrix"], bias=weights["states.0.bias"])
