"""How a network's outputs for features add up to a score for any phone in IPA.

The network gives each feature a score for each of a phone's three parts. A part's log-likelihood
is the sum of the scores of its features, so a phone that training lacked has one too.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from phonrec._arrays import Array
from phonrec.formats.store import prefixed, section
from phonrec.phonology.ipa import canonical
from phonrec.phonology.phone_parts import PARTS, features_by_part
from phonrec.text.ipa_phones import match_phones


@dataclass(frozen=True)
class PhoneOutputs:
    phones: list[str]  # those that were trained on
    features: list[str]  # those with outputs; empty with --by-phone, whose outputs are phones
    shares: Array  # (num_languages, num_phones): each phone's share of a language's phones
    # The chance that each broad class follows each. The last row and column are for a pause.
    class_bigram: Array

    @property
    def size(self) -> int:
        """The number of outputs. They go part by part, and the last is for a pause."""
        return len(PARTS) * len(self.features or self.phones) + 1

    def memberships(self, symbols: Sequence[str]) -> Array:
        """Say which outputs each part of each phone adds up: (3, outputs of a part, num_symbols).

        With --by-phone, a phone that was not trained on takes the nearest one's outputs.
        """
        if self.features:
            parts = zip(*map(features_by_part, symbols), strict=True)
            marks = [[[f in phone for phone in part] for f in self.features] for part in parts]
            return np.array(marks, np.float32)
        sounds = list(map(canonical, symbols))
        matches = match_phones(sounds, {phone: [phone] for phone in self.phones})
        is_nearest = np.equal.outer(self.phones, [matches[sound].phone for sound in sounds])
        return np.array([is_nearest] * len(PARTS), np.float32)

    def to_stored(self) -> tuple[dict[str, Any], dict[str, Array]]:
        arrays = {"shares": self.shares, "class_bigram": self.class_bigram}
        return {"phones": self.phones, "features": self.features}, prefixed("ipa", arrays)

    @classmethod
    def from_stored(cls, record: Mapping[str, Any], arrays: Mapping[str, Array]) -> "PhoneOutputs":
        return cls(record["phones"], record["features"], **section("ipa", arrays))


def part_scores(outputs: Any, memberships: Array) -> Any:
    """Turn (..., size) outputs into (..., 3 * num_symbols + 1) scores, in NumPy or JAX.

    The scores go part by part, as the outputs do, and the last is again for a pause.
    """
    width = memberships.shape[1]
    parts = [outputs[..., part * width : (part + 1) * width] @ memberships[part] for part in PARTS]
    return outputs.__array_namespace__().concat([*parts, outputs[..., -1:]], axis=-1)
