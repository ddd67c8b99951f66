"""Feature-space MLLR: one affine transform for each speaker."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phonrec._arrays import Array
from phonrec._errors import UserError
from phonrec._kernels import vector_kernel
from phonrec.features.pipeline import Item
from phonrec.gmm.mixtures import Gmm, Shares
from phonrec.gmm.model import Model
from phonrec.gmm.transforms import regularised, update_rows, weighted_scatters
from phonrec.search.hmms import HmmSet
from phonrec.search.paths import Posteriors

MIN_FRAMES = 500  # a speaker with less speech keeps the transform it has
_ITERATIONS = 40
_REFINEMENTS = 2  # of a transform, on one pass's posteriors


class Evidence(NamedTuple):
    """Frames with the weight that each pdf has in them."""

    frames: Array
    frame: Array
    pdf: Array
    weight: Array

    @classmethod
    def of(
        cls, frames: Array, posteriors: Posteriors, hmms: HmmSet, label_weights: Array
    ) -> "Evidence":
        weight = posteriors.weight * label_weights[posteriors.label]
        keys = posteriors.frame.astype(np.int64) << 32 | hmms.labels.pdf[posteriors.label]
        keys, index = np.unique(keys[weight > 0], return_inverse=True)
        summed = np.bincount(index, weight[weight > 0]).astype(np.float32)
        return cls(frames, keys >> 32, (keys & 0xFFFFFFFF).astype(np.int32), summed)

    def shares(self, gmm: Gmm) -> Shares:
        """With rows that are frame numbers."""
        shares = gmm.share(self.frames[self.frame], self.pdf, self.weight)
        return shares._replace(row=self.frame[shares.row])


def speech_weights(hmms: HmmSet, silence: Iterable[int], silence_weight: float) -> Array:
    """By label: how much its frames count in estimating a transform."""
    return np.where(np.isin(hmms.labels.phone, list(silence)), silence_weight, 1).astype(np.float32)


@vector_kernel
def _precisions_by_frame(
    shares: Shares, means: Array, variances: Array, num_frames: int
) -> tuple[Array, Array]:
    precisions = np.zeros((num_frames, means.shape[1]), np.float32)
    pulls = np.zeros((num_frames, means.shape[1]), np.float32)
    for index in range(len(shares.row)):
        t, gaussian, weight = shares.row[index], shares.gaussian[index], shares.weight[index]
        for i in range(means.shape[1]):
            precision = weight / variances[gaussian, i]
            precisions[t, i] += precision
            pulls[t, i] += precision * means[gaussian, i]
    return precisions, pulls


def check_adaptable(gmm: Gmm, directory: Path) -> None:
    if gmm.classes is not None:
        raise UserError(f"{directory}: fMLLR cannot adapt per-class transforms; use another model")


def identity(dim: int) -> Array:
    return np.eye(dim, dim + 1, dtype=np.float32)


def refine(transform: Array, evidence: Iterable[Evidence], gmm: Gmm, chooser: Gmm) -> Array:
    """Improve one speaker's transform, from frames to which it is already applied.

    `chooser` shares the frames among Gaussians; it is `gmm` or its unadapted twin.
    """
    scatters = np.zeros((gmm.dim, gmm.dim + 1, gmm.dim + 1))
    linear, count = np.zeros((gmm.dim, gmm.dim + 1)), 0.0
    for part in evidence:
        used = np.unique(part.frame)
        shares = part.shares(chooser)
        precisions, pulls = _precisions_by_frame(shares, gmm.means, gmm.variances, len(part.frames))
        extended = np.column_stack([part.frames[used], np.ones(len(used), np.float32)])
        scatters += weighted_scatters(extended, precisions[used])
        linear += pulls[used].T @ extended
        count += float(part.weight.sum())
    if count < MIN_FRAMES:
        return transform
    step = update_rows(identity(gmm.dim), regularised(scatters), count, _ITERATIONS, linear)
    return (step @ np.vstack([transform, np.eye(1, gmm.dim + 1, gmm.dim)])).astype(np.float32)


def _outside_pauses(posteriors: Posteriors, item: Item) -> Posteriors:
    """A first pass may have put words there."""
    is_counted = item.pauses.counted(item.num_frames)[posteriors.frame]
    return posteriors._replace(weight=posteriors.weight * is_counted)


def fit_speaker(
    model: Model,
    posteriors: Mapping[Item, Posteriors],
    label_weights: Array,
    earlier: Array | None,
) -> Array:
    """A transform for one speaker's utterances. It improves on an earlier one, if there is one."""
    transform = identity(model.gmm.dim) if earlier is None else earlier
    posteriors = {item: _outside_pauses(own, item) for item, own in posteriors.items()}
    chooser = model.unadapted().gmm if earlier is None else model.gmm
    for _ in range(_REFINEMENTS):
        loaded = model.pipeline.load(posteriors, {item.speaker: transform for item in posteriors})
        evidence = (
            Evidence.of(x, posteriors[item], model.hmms, label_weights) for item, x in loaded
        )
        transform, chooser = refine(transform, evidence, model.gmm, chooser), model.gmm
    return transform


def invert(transform: Array) -> Array:
    inverse = np.linalg.inv(transform[:, :-1].astype(np.float64))
    return np.column_stack([inverse, -inverse @ transform[:, -1]]).astype(np.float32)
