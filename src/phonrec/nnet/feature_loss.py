"""The loss by which any network learns phonological features."""

import jax.numpy as jnp
import optax

from phonrec._arrays import UNLABELLED
from phonrec.nnet.networks import Tensor
from phonrec.phonology.feature_table import FeatureTable


def feature_loss(table: FeatureTable, logits: Tensor, rows: Tensor) -> Tensor:
    """Cross-entropy per frame, over the features that are relevant to the frame's phone."""
    targets = jnp.asarray(table.values, jnp.float32)[rows]
    mask = jnp.asarray(table.relevant)[rows] & (rows != UNLABELLED)[..., None]
    return (optax.sigmoid_binary_cross_entropy(logits, targets) * mask).sum() / rows.size
