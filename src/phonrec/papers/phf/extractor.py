"""The networks that estimate phonological features (section 2 and figure 1 of the paper).

They take MFCCs or an encoder's features, and give a logit for each feature of a feature table.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from graphlib import TopologicalSorter
from pathlib import Path

import numpy as np

from phonrec._arrays import Array
from phonrec._errors import require
from phonrec.features.pipeline import Item, Pipeline, network_pipeline
from phonrec.formats.store import MODEL_FILE, prefixed, read_bundle, section, write_bundle
from phonrec.models.migrations import stored_feature_table
from phonrec.nnet.convolution import stack_frames
from phonrec.nnet.networks import Layer, Network, Tensor, Weights, sigmoid
from phonrec.nnet.residual_tdnn import FEATURES, ResidualTdnn
from phonrec.nnet.tdnn import apply_in_pieces, design_tdnn
from phonrec.phonology.feature_table import FeatureTable
from phonrec.phonology.inventory import Inventory

KIND, RESIDUAL = "PHF extractor", "residual"
# A control extractor learns phones in place of features. Its weights also hold, under this prefix,
# the projections that reduce its outputs to as many dimensions as there are phonological features.
REDUCTION = "reduction"
# Frames stacked as an MLP's input. An encoder's frames already reflect their context.
_MLP_WINDOW, _ENCODER_WINDOW = 15, 5
_RESIDUAL_DEPTH = 5


def design(
    kind: str, input_dim: int, width: int, inventory: Inventory, window: int = _MLP_WINDOW
) -> list[Network]:
    """Lay out one TDNN, or as in the paper an MLP for each group of features.

    An MLP also takes the posteriors of the groups that the table says feed it.
    """
    groups = inventory.groups
    if kind == "tdnn":
        return [design_tdnn(input_dim, width, len(inventory.features))]
    return [
        Network(
            group,
            window * input_dim + sum(len(groups[feeder]) for feeder in inventory.feeders_of(group)),
            [Layer(1, 1, width), Layer(1, 1, width), Layer(1, 1, len(columns))],
        )
        for group, columns in groups.items()
    ]


@dataclass(frozen=True)
class Extractor:
    """A feature table, and the networks that estimate its features for each frame."""

    table: FeatureTable
    pipeline: Pipeline
    window: int  # frames stacked for every MLP; 1 for a TDNN
    networks: Sequence[Network | ResidualTdnn]  # one TDNN, or an MLP for each group
    weights: Weights

    @classmethod
    def untrained(
        cls,
        kind: str,
        width: int,
        input_dim: int,
        table: FeatureTable,
        random: np.random.Generator,
        on_encoder: bool = False,
    ) -> "Extractor":
        pipeline = network_pipeline(input_dim, on_encoder)
        if kind == RESIDUAL:
            network = ResidualTdnn(input_dim, width, _RESIDUAL_DEPTH)
            weights = network.initial_weights({FEATURES: table.values.shape[1]}, random)
            return cls(table, pipeline, 1, [network], weights)
        window = 1
        if kind == "mlp":
            window = _ENCODER_WINDOW if on_encoder else _MLP_WINDOW
        networks = design(kind, input_dim, width, table.inventory, window)
        weights = {
            name: array for net in networks for name, array in net.initial_weights(random).items()
        }
        return cls(table, pipeline, window, networks, weights)

    @property
    def is_tdnn(self) -> bool:
        return self.window == 1

    @property
    def reach(self) -> int:
        """The number of frames of context that the networks need on each side of a frame."""
        return self.window // 2 + self.networks[0].reach

    def forward(
        self,
        weights: Weights,
        frames: Tensor,
        stride: int = 1,
        detach: Callable[[Tensor], Tensor] = lambda frames: frames,
    ) -> Tensor:
        """Compute the logits of every `stride`-th frame, but for `reach` frames at each end.

        `frames` is (..., num_frames, input_dim), and the result is (..., num_outputs,
        num_features). `detach` is applied to the posteriors that one MLP passes to another.
        Training stops the gradient there, so that each MLP learns from its own loss only.
        """
        if self.is_tdnn:
            return self.networks[0].apply(weights, frames, stride)
        xp = frames.__array_namespace__()
        stacked = stack_frames(frames.swapaxes(0, -2), self.window, 1, stride).swapaxes(0, -2)
        inventory = self.table.inventory
        mlps = dict(zip(inventory.groups, self.networks, strict=True))
        feeders = {group: inventory.feeders_of(group) for group in mlps}
        logits: dict[str, Tensor] = {}
        for group in TopologicalSorter(feeders).static_order():
            posteriors = [detach(sigmoid(logits[feeder])) for feeder in feeders[group]]
            inputs = xp.concat([stacked, *posteriors], axis=-1) if posteriors else stacked
            logits[group] = mlps[group].apply(weights, inputs)
        return xp.concat([logits[group] for group in mlps], axis=-1)

    def feature_logits(self, frames: Array) -> Array:
        """Map (num_frames, input_dim) frames to (num_frames, num_features) logits."""
        forward, width = partial(self.forward, self.weights), len(self.table.inventory.features)
        return apply_in_pieces(forward, frames, self.reach, width)

    def logits(self, items: Iterable[Item]) -> Iterator[tuple[Item, Array]]:
        """Yield each utterance with its logits, (num_frames, num_features)."""
        return ((item, self.feature_logits(frames)) for item, frames in self.pipeline.load(items))

    @property
    def feature_names(self) -> list[str]:
        if (reduction := self.weights.get(f"{REDUCTION}.logit")) is None:
            return self.table.inventory.kept_features
        return [f"component{number + 1}" for number in range(reduction.shape[1])]

    def features(self, output: str, items: Iterable[Item]) -> Iterator[Array]:
        """Yield each utterance's input to a recogniser, (num_frames, len(feature_names)).

        `output` is "raw" for posteriors, or "logit" for their logits.
        """
        columns = self.table.inventory.columns(self.table.inventory.kept_features)
        reduction = self.weights.get(f"{REDUCTION}.{output}")
        for _, logits in self.logits(items):
            values = sigmoid(logits[:, columns]) if output == "raw" else logits[:, columns]
            yield values if reduction is None else values @ reduction

    def save(self, directory: Path) -> None:
        (record, table), (settings, arrays) = self.table.to_stored(), self.pipeline.to_stored()
        record |= {"pipeline": settings, "window": self.window, "networks": self.networks}
        arrays |= table | prefixed("weights", self.weights)
        write_bundle(directory / MODEL_FILE, KIND, record, arrays)

    @classmethod
    def load(cls, directory: Path) -> "Extractor":
        path = require(directory / MODEL_FILE, "stage 7 (steps/train_phf.sh)")
        record, arrays = read_bundle(path, KIND)
        return cls(
            stored_feature_table(record, arrays),
            Pipeline.from_stored(record["pipeline"], arrays),
            record["window"],
            [
                Network.from_stored(stored) if isinstance(stored[0], str) else ResidualTdnn(*stored)
                for stored in record["networks"]
            ],
            section("weights", arrays),
        )
