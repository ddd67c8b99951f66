"""Hybrid models: a network's scores for HMM states."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, TypeVar

import numpy as np

from phonrec._arrays import Array
from phonrec._errors import UserError
from phonrec.features.pipeline import Pipeline
from phonrec.formats.kaldi.lang import Lang
from phonrec.formats.kaldi.topology import HmmState, Topology, topology_from_json
from phonrec.formats.store import MODEL_FILE, prefixed, read_bundle, section, write_bundle
from phonrec.gmm.model import model_file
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
H = TypeVar("H", bound="Hybrid")


def one_frame_topology(num_phones: int) -> Topology:
    """A phone has a state for its first frame, and one for any more."""
    hmm = tuple(HmmState(index, ((1, 0.5), (2, 0.5))) for index in range(2))
    return dict.fromkeys(range(1, num_phones), hmm)


@dataclass(frozen=True)
class Hybrid:
    """Scores the states of biphones, at every third frame."""

    kind: ClassVar[str] = "hybrid model"
    stride: ClassVar[int] = STRIDE  # frames of features to one of scores
    stored_type: ClassVar[type] = np.float32  # of the weights in its file

    phones: list[str]
    pipeline: Pipeline
    hmms: HmmSet
    network: ResidualTdnn
    weights: Weights
    is_adapted: bool  # whether it reads frames after fMLLR
    table: FeatureTable | None  # of its phonological features, if it has that head

    def outputs(self, heads: Sequence[str], frames: Array, stride: int) -> Array:
        """Return these heads' outputs side by side, for every frame or for every third."""

        def forward(x: Array) -> Array:
            hidden = self.network.hidden(self.weights, x, stride)
            return np.hstack([affine(self.weights, head, hidden) for head in heads])

        width = sum(len(self.weights[f"{head}.bias"]) for head in heads)
        return apply_in_pieces(forward, frames, self.network.reach, width, stride)

    def log_likelihoods(self, frames: Array) -> Array:
        return _STRETCH * self.outputs([STATES], frames, STRIDE)

    def feature_logits(self, frames: Array) -> Array:
        """For every frame."""
        return self.outputs([FEATURES], frames, 1)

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
        weights: dict[str, Array] = {k: w.astype(self.stored_type) for k, w in self.weights.items()}
        arrays |= prefixed("tree", self.hmms.tree._asdict()) | prefixed("weights", weights)
        record: dict[str, Any] = {
            "phones": self.phones,
            "pipeline": settings,
            "network": self.network._asdict(),
        }
        table, columns = self.table.to_stored() if self.table else (None, {})
        record |= {"is_adapted": self.is_adapted, "table": table}
        extra_record, extra_arrays = self._stored_extras()
        write_bundle(
            directory / MODEL_FILE,
            self.kind,
            record | extra_record,
            arrays | columns | extra_arrays,
        )

    def _stored_extras(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """Return what a subclass has to store besides."""
        return {}, {}

    @staticmethod
    def _read_extras(record: dict[str, Any], arrays: dict[str, Array]) -> dict[str, Any]:
        """Return the field `hmms`, and any fields that a subclass adds."""
        topology = one_frame_topology(len(record["phones"]))
        return {"hmms": HmmSet.build(topology, Tree(**section("tree", arrays)))}

    @classmethod
    def load(cls: type[H], directory: Path, lang: Lang | None = None) -> H:
        record, arrays = read_bundle(model_file(directory), cls.kind)
        phones = record["phones"]
        if lang is not None and lang.phones != phones:
            raise UserError(f"{lang.path} has other phones than {directory}; use the matching one")
        return cls(
            phones=phones,
            pipeline=Pipeline.from_stored(record["pipeline"], arrays),
            network=ResidualTdnn(**record["network"]),
            weights={k: w.astype(np.float32) for k, w in section("weights", arrays).items()},
            is_adapted=record["is_adapted"],
            table=stored_feature_table(record["table"], arrays) if record["table"] else None,
            **cls._read_extras(record, arrays),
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
        sampled = self.outputs([STATES], frames, STRIDE)
        steps = np.diff(sampled, axis=0, append=sampled[-1:])
        steps /= STRIDE
        scores = np.empty((len(sampled), STRIDE, sampled.shape[1]), np.float32)
        scores[:, 0] = sampled
        for at in range(1, STRIDE):
            np.add(scores[:, at - 1], steps, out=scores[:, at])
        return scores.reshape(-1, sampled.shape[1])[: len(frames)]

    def transition_costs(self, transition_scale: float, self_loop_scale: float) -> Array:
        return self.hmms.costs(transition_scale, self_loop_scale)

    def _stored_extras(self) -> tuple[dict[str, Any], dict[str, Array]]:
        return {"topology": self.hmms.topology}, {"transition_log_probs": self.hmms.log_probs}

    @staticmethod
    def _read_extras(record: dict[str, Any], arrays: dict[str, Array]) -> dict[str, Any]:
        topology, tree = topology_from_json(record["topology"]), Tree(**section("tree", arrays))
        return {"hmms": HmmSet.build(topology, tree, arrays["transition_log_probs"])}
