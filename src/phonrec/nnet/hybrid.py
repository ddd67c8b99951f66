"""A hybrid model: a network's scores for the HMM states of biphones, at every third frame."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from phonrec._arrays import Array
from phonrec._errors import UserError
from phonrec.features.pipeline import Pipeline
from phonrec.formats.kaldi.lang import Lang
from phonrec.formats.kaldi.topology import HmmState, Topology
from phonrec.formats.store import MODEL_FILE, kind_of, prefixed, read_bundle, section, write_bundle
from phonrec.gmm.model import Model, model_file
from phonrec.nnet.networks import STRIDE, Weights
from phonrec.nnet.residual_tdnn import ResidualTdnn, affine
from phonrec.nnet.tdnn import apply_in_pieces
from phonrec.phonology.feature_table import FeatureTable
from phonrec.search.hmms import HmmSet
from phonrec.search.tree import Tree

KIND = "hybrid model"
GMM_DIR = "gmm"  # the GMM-HMM that it was trained from, which aligns and adapts for it
STATES, FEATURES = "states", "features"  # the network's heads
# The network is trained at scale 1. Its scores are stretched to suit a GMM's scale of 0.1, so
# that the same whole numbers serve as LM weights.
_STRETCH = 10


def one_frame_topology(num_phones: int) -> Topology:
    """A phone has a state for its first frame, and one for any more."""
    hmm = tuple(HmmState(index, ((1, 0.5), (2, 0.5))) for index in range(2))
    return dict.fromkeys(range(1, num_phones), hmm)


@dataclass(frozen=True)
class Hybrid:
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
        write_bundle(directory / MODEL_FILE, KIND, record, arrays | columns)

    @classmethod
    def load(cls, directory: Path, lang: Lang | None = None) -> "Hybrid":
        record, arrays = read_bundle(model_file(directory), KIND)
        phones = record["phones"]
        if lang is not None and lang.phones != phones:
            raise UserError(f"{lang.path} has other phones than {directory}; use the matching one")
        return cls(
            phones,
            Pipeline.from_stored(record["pipeline"], arrays),
            HmmSet.build(one_frame_topology(len(phones)), Tree(**section("tree", arrays))),
            ResidualTdnn(**record["network"]),
            section("weights", arrays),
            record["is_adapted"],
            FeatureTable.from_stored(record["table"], arrays) if record["table"] else None,
        )


AcousticModel = Model | Hybrid


def load_acoustic_model(directory: Path, lang: Lang | None = None) -> AcousticModel:
    return (Hybrid if kind_of(directory) == KIND else Model).load(directory, lang)
