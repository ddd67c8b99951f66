"""Hybrid models: a network's scores for HMM states."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from phonrec._arrays import Array
from phonrec._errors import UserError
from phonrec.features.pipeline import Pipeline
from phonrec.formats.kaldi.lang import Lang
from phonrec.formats.kaldi.topology import HmmState, Topology, topology_from_json
from phonrec.formats.store import MODEL_FILE, kind_of, prefixed, read_bundle, section, write_bundle
from phonrec.gmm.model import Model, model_file
from phonrec.models.acoustic_model import AcousticModel
from phonrec.models.migrations import stored_feature_table
from phonrec.nnet.networks import STRIDE, Weights, affine
from phonrec.nnet.residual_tdnn import FEATURES, STATES, ResidualTdnn
from phonrec.nnet.tdnn import apply_in_pieces
from phonrec.phonology.feature_table import FeatureTable
from phonrec.search.hmms import HmmSet
from phonrec.search.tree import Tree

# The GMM-HMM that it was trained from, which aligns and adapts for it. That has a front end of its
# own if the network hears other features.
GMM_DIR = "gmm"
# The network is trained at scale 1. Its scores are stretched to suit a GMM's scale of 0.1, so
# that the same whole numbers serve as LM weights.
_STRETCH = 10


def one_frame_topology(num_phones: int) -> Topology:
    """A phone has a state for its first frame, and one for any more."""
    hmm = tuple(HmmState(index, ((1, 0.5), (2, 0.5))) for index in range(2))
    return dict.fromkeys(range(1, num_phones), hmm)


@dataclass(frozen=True)
class Hybrid:
    """Scores the states of biphones, at every third frame."""

    kind: ClassVar[str] = "hybrid model"
    stride: ClassVar[int] = STRIDE  # frames of features to one of scores

    phones: list[str]
    pipeline: Pipeline
    hmms: HmmSet
    network: ResidualTdnn
    weights: Weights
    is_adapted: bool  # whether it reads frames after fMLLR
    table: FeatureTable | None  # of its phonological features, if it has that head

    def _head(self, name: str, frames: Array, stride: int) -> Array:
        def forward(x: Array) -> Array:
            return affine(self.weights, name, self.network.hidden(self.weights, x, stride))

        width = len(self.weights[f"{name}.bias"])
        return apply_in_pieces(forward, frames, self.network.reach, width, stride)

    def log_likelihoods(self, frames: Array) -> Array:
        return _STRETCH * self._head(STATES, frames, STRIDE)

    def feature_logits(self, frames: Array) -> Array:
        """For every frame."""
        return self._head(FEATURES, frames, 1)

    def transition_costs(self, transition_scale: float, self_loop_scale: float) -> Array:
        """None, whatever the scales: the network has learnt durations without them."""
        return self.hmms.costs(0, 0)

    def sizes(self) -> dict[str, int]:
        return {
            "pdfs": self.hmms.tree.num_pdfs,
            "weights": sum(w.size for w in self.weights.values()),
        }

    def save(self, directory: Path) -> None:
        settings, arrays = self.pipeline.to_stored()
        arrays |= prefixed("tree", self.hmms.tree._asdict()) | prefixed("weights", self.weights)
        record: dict[str, Any] = {
            "phones": self.phones,
            "pipeline": settings,
            "network": self.network._asdict(),
        }
        table, columns = self.table.to_stored() if self.table else (None, {})
        record |= {"is_adapted": self.is_adapted, "table": table}
        own, transitions = self._stored_hmms()
        write_bundle(
            directory / MODEL_FILE, self.kind, record | own, arrays | columns | transitions
        )

    def _stored_hmms(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """What there is to store besides the tree."""
        return {}, {}

    @staticmethod
    def _read_hmms(record: dict[str, Any], arrays: dict[str, Array], tree: Tree) -> HmmSet:
        return HmmSet.build(one_frame_topology(len(record["phones"])), tree)

    @classmethod
    def load(cls, directory: Path, lang: Lang | None = None) -> "Hybrid":
        record, arrays = read_bundle(model_file(directory), cls.kind)
        phones = record["phones"]
        if lang is not None and lang.phones != phones:
            raise UserError(f"{lang.path} has other phones than {directory}; use the matching one")
        return cls(
            phones,
            Pipeline.from_stored(record["pipeline"], arrays),
            cls._read_hmms(record, arrays, Tree(**section("tree", arrays))),
            ResidualTdnn(**record["network"]),
            section("weights", arrays),
            record["is_adapted"],
            stored_feature_table(record["table"], arrays) if record["table"] else None,
        )


@dataclass(frozen=True)
class FrameHybrid(Hybrid):
    """Scores a GMM-HMM's states in its place, at every frame and on its scale."""

    kind: ClassVar[str] = "aligning network"
    stride: ClassVar[int] = 1

    def log_likelihoods(self, frames: Array) -> Array:
        """But for a term that is the same for all states of a frame.

        They are interpolated between every third frame's, which aligns as well in a third the time.
        """
        own = self._head(STATES, frames, STRIDE)
        steps = np.diff(own, axis=0, append=own[-1:])[:, None] / STRIDE
        between = own[:, None] + steps * np.arange(STRIDE, dtype=np.float32)[:, None]
        return between.reshape(-1, own.shape[1])[: len(frames)]

    def transition_costs(self, transition_scale: float, self_loop_scale: float) -> Array:
        return self.hmms.costs(transition_scale, self_loop_scale)

    def _stored_hmms(self) -> tuple[dict[str, Any], dict[str, Array]]:
        return {"topology": self.hmms.topology}, {"transition_log_probs": self.hmms.log_probs}

    @staticmethod
    def _read_hmms(record: dict[str, Any], arrays: dict[str, Array], tree: Tree) -> HmmSet:
        topology = topology_from_json(record["topology"])
        return HmmSet.build(topology, tree, arrays["transition_log_probs"])


def network_class(directory: Path) -> type[Hybrid] | None:
    """Return the class that reads the network in a model's folder, if it holds one."""
    return {Hybrid.kind: Hybrid, FrameHybrid.kind: FrameHybrid}.get(kind_of(directory))


def load_acoustic_model(directory: Path, lang: Lang | None = None) -> AcousticModel:
    return (network_class(directory) or Model).load(directory, lang)
