"""The step that trains the extractor."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import jax
import numpy as np

from phonrec._arrays import Array
from phonrec._options import option
from phonrec.features.front_end import copy_front_end
from phonrec.features.pipeline import Item, feature_dim
from phonrec.formats.kaldi.datadir import DataDir
from phonrec.jobs.step import step
from phonrec.jobs.workers import JobOptions, Workers
from phonrec.nnet.feature_labels import read_labels
from phonrec.nnet.feature_loss import feature_loss
from phonrec.nnet.network_training import TDNN_CHUNK, Examples, FitOptions, fit
from phonrec.nnet.networks import STRIDE, Tensor, Weights
from phonrec.phf.extractor import Extractor
from phonrec.phonology.feature_table import phf_table
from phonrec.phonology.tables import TableOptions

log = logging.getLogger(__name__)
# A TDNN shares its context within a chunk; an MLP gains nothing from a long one.
_CHUNK_FRAMES = {"mlp": STRIDE, "tdnn": TDNN_CHUNK}


@dataclass(frozen=True)
class PhfOptions(TableOptions, FitOptions, JobOptions):
    extractor: str = option("mlp", "the paper's four MLPs, or one TDNN", choices=("mlp", "tdnn"))
    width: int = option(256, "units in each hidden layer", least=1)


def masked_loss(extractor: Extractor, weights: Weights, frames: Tensor, rows: Tensor) -> Tensor:
    logits = extractor.forward(weights, frames, STRIDE, jax.lax.stop_gradient)
    return feature_loss(extractor.table, logits, rows)


def _train(data: DataDir, label_path: Path, options: PhfOptions) -> Extractor:
    table, random = phf_table(options.table_file("phf")), np.random.default_rng(options.seed)
    labels, items = read_labels(label_path, data, table)
    extractor = Extractor.untrained(
        options.extractor, options.width, feature_dim(items), table, random
    )

    def load(part: Sequence[Item]) -> Iterator[tuple[Array, Array]]:
        return ((frames, labels.rows(item)) for item, frames in extractor.pipeline.load(part))

    examples = Examples(items, load, extractor.reach, _CHUNK_FRAMES[options.extractor])
    weights = fit(extractor.weights, partial(masked_loss, extractor), examples, options, random)
    return replace(extractor, weights=weights)


def train_phf(data: Path, labels: Path, exp_dir: Path, *, options: PhfOptions) -> None:
    """Train the extractor of phonological features on DATA's MFCCs.

    LABELS is an alignment directory, or a CTM file of phones.
    """
    source = DataDir(data)
    with step(exp_dir, "train", source.name, options), Workers(options, exp_dir) as workers:
        extractor = workers.run_alone(_train, source, labels, options)
        extractor.save(exp_dir)
        copy_front_end(source, exp_dir)
        log.info("%s: %d weights", exp_dir, sum(w.size for w in extractor.weights.values()))
