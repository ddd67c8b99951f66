"""How well a network's phonological features fit each phone."""

from collections.abc import Sequence

import numpy as np

from phonrec._arrays import Array
from phonrec.phonology.feature_table import FeatureTable


def signs_of(table: FeatureTable, features: Sequence[str]) -> Array:
    """By row and feature: 1 if the phone has it, -1 if not, and 0 if the table does not say."""
    own = (2 * table.values.astype(np.float32) - 1) * table.relevant
    columns = dict(zip(table.inventory.features, own.T, strict=True))
    return np.column_stack([columns.get(name, np.zeros_like(own[:, 0])) for name in features])


def feature_fits(logits: Array, signs: Array) -> Array:
    """By row of each: the log-probability of the phone's relevant features."""
    log_present = -np.logaddexp(0, -logits)
    return log_present @ (signs > 0).T + (log_present - logits) @ (signs < 0).T
