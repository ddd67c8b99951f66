"""The step that trains a neural GP extractor."""

from dataclasses import dataclass
from pathlib import Path

import jax.numpy as jnp
import optax

from phonrec.acoustic.networks import Tensor
from phonrec.acoustic.phone_labels import read_phone_labels
from phonrec.acoustic.tdnn_training import TdnnOptions, train_tdnn
from phonrec.formats.datadir import DataDir
from phonrec.jobs.step import step
from phonrec.jobs.workers import Workers
from phonrec.mehmm.extractor import GpExtractor
from phonrec.mehmm.train_gp import HoldOutOptions, hold_out
from phonrec.phonology.government import ELEMENTS, GpTable


@dataclass(frozen=True)
class GpTdnnOptions(HoldOutOptions, TdnnOptions):
    pass


def _train(data: DataDir, labels: Path, options: GpTdnnOptions) -> GpExtractor:
    table = GpTable.read(options.table_file("gp"))
    phones, items = read_phone_labels(labels, data)
    states = jnp.asarray(table.states_of(phones.symbols, labels), jnp.float32)

    def losses(logits: Tensor, spoken: Tensor) -> Tensor:
        targets = states[spoken]
        return (optax.sigmoid_binary_cross_entropy(logits, targets) * (targets >= 0)).sum(axis=-1)

    items, held_out = hold_out(items, options.folds)
    return GpExtractor(table, train_tdnn(items, phones, len(ELEMENTS), losses, options), held_out)


def train_gp_tdnn(data: Path, labels: Path, exp_dir: Path, *, options: GpTdnnOptions) -> None:
    """Train the TDNN of the PHF extractor on the elements of Government Phonology.

    It stands in for the detectors of steps/train_gp.sh, and takes the same arguments.
    """
    source = DataDir(data)
    with step(exp_dir, "train", source.name, options), Workers(options, exp_dir) as workers:
        workers.run_alone(_train, source, labels, options).save(exp_dir)
