"""One network of many languages that recognises English, aligns, detects and writes IPA.

Its hidden layers are shared by these output layers:

| STATES           | English biphones at every third frame, trained by lattice-free MMI |
| ALIGNING_STATES  | English triphone states, which time phones better                  |
| FEATURES         | the paper's 27 phonological features                               |
| FURTHER_FEATURES | the features that English lacks, and the major classes             |
| PHONE_PARTS      | the scores that add up to any phone's; see phone_outputs.py        |
| BOUNDARY         | whether a phone begins or ends here                                |
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from phonrec._arrays import Array
from phonrec.formats.kaldi.topology import topology_from_json
from phonrec.formats.store import prefixed, section
from phonrec.nnet.hybrid import FrameHybrid, Hybrid
from phonrec.nnet.phone_outputs import PhoneOutputs
from phonrec.nnet.residual_tdnn import FEATURES, STATES
from phonrec.phonology.feature_table import FeatureTable
from phonrec.search.hmms import HmmSet
from phonrec.search.tree import Tree

ALIGNING_STATES, FURTHER_FEATURES = "aligning_states", "further_features"
PHONE_PARTS, BOUNDARY = "phone_parts", "boundary"


@dataclass(frozen=True)
class MultilingualHybrid(Hybrid):
    """As a Hybrid, it is the recogniser of English, and its `table` has the English phones."""

    kind: ClassVar[str] = "multilingual network"
    stored_type: ClassVar[type] = np.float16  # it ships in the package

    aligning_hmms: HmmSet
    ipa_table: FeatureTable | None  # has all the features; None if trained with --by-phone
    phone_outputs: PhoneOutputs

    @cached_property
    def aligning(self) -> FrameHybrid:
        """The same network, as the aligner of English."""
        head = prefixed(STATES, section(ALIGNING_STATES, dict(self.weights)))
        given = self.phones, self.pipeline, self.aligning_hmms, self.network
        return FrameHybrid(*given, {**self.weights, **head}, False, self.table)

    def all_feature_logits(self, frames: Array) -> Array:
        """Return the logits of `ipa_table`'s features: (num_frames, num_features)."""
        return self.outputs([FEATURES, FURTHER_FEATURES], frames, 1)

    def phone_and_boundary_outputs(self, frames: Array) -> tuple[Array, Array]:
        """Return arrays of the shapes (num_frames, phone_outputs.size) and (num_frames,)."""
        outputs = self.outputs([PHONE_PARTS, BOUNDARY], frames, 1)
        return outputs[:, :-1], outputs[:, -1]

    def with_all_features(self) -> Hybrid:
        """Return a plain network whose one head for features has all those of `ipa_table`."""
        weights = {k: w for k, w in self.weights.items() if k.startswith(("hidden", STATES))}
        for kind in ("matrix", "bias") if self.ipa_table else ():
            heads = [self.weights[f"{head}.{kind}"] for head in (FEATURES, FURTHER_FEATURES)]
            weights[f"{FEATURES}.{kind}"] = np.concatenate(heads, axis=-1)
        given = self.phones, self.pipeline, self.hmms, self.network
        return Hybrid(*given, weights, False, self.ipa_table)

    def without_features(self, names: Collection[str]) -> "MultilingualHybrid":
        """Return the network without its outputs for these further features."""
        assert self.ipa_table
        assert self.table
        further = self.ipa_table.inventory.features[len(self.table.inventory.features) :]
        is_kept = [name not in names for name in further]
        head = {k: w[..., is_kept] for k, w in self.weights.items() if FURTHER_FEATURES in k}
        return replace(
            self, weights={**self.weights, **head}, ipa_table=self.ipa_table.without(names)
        )

    def _stored_extras(self) -> tuple[dict[str, Any], dict[str, Array]]:
        hmms, (outputs, arrays) = self.aligning_hmms, self.phone_outputs.to_stored()
        table, columns = self.ipa_table.to_stored() if self.ipa_table else (None, {})
        arrays |= prefixed("aligning_tree", hmms.tree._asdict()) | prefixed("ipa_table", columns)
        record = {"aligning_topology": hmms.topology, "ipa_table": table, "phone_outputs": outputs}
        return record, arrays | {"transition_log_probs": hmms.log_probs}

    @staticmethod
    def _read_extras(record: dict[str, Any], arrays: dict[str, Array]) -> dict[str, Any]:
        topology, table = topology_from_json(record["aligning_topology"]), record["ipa_table"]
        tree = Tree(**section("aligning_tree", arrays))
        return Hybrid._read_extras(record, arrays) | {
            "aligning_hmms": HmmSet.build(topology, tree, arrays["transition_log_probs"]),
            "ipa_table": table and FeatureTable.from_stored(table, section("ipa_table", arrays)),
            "phone_outputs": PhoneOutputs.from_stored(record["phone_outputs"], arrays),
        }
