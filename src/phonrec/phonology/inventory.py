"""The features of a feature system, as the columns of a network's output."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from phonrec._arrays import Array

WHOLE_PHONE = "phone:"  # begins each output's name in a control, which learns phones


@dataclass(frozen=True)
class Inventory:
    """A choice is a list of features that exclude each other, or one that is on or off."""

    choices: list[tuple[str, list[str]]]  # each with its group; those of a group are adjacent
    fed_by: Mapping[str, list[str]] = field(default_factory=dict)  # see `feeders_of`
    omitted: list[str] = field(default_factory=list)  # features that recognisers do without
    deciding_group: str | None = None  # its value says which features apply to a frame

    @cached_property
    def features(self) -> list[str]:
        return [feature for _, features in self.choices for feature in features]

    @property
    def kept_features(self) -> list[str]:
        """The features that recognisers take as input."""
        return [feature for feature in self.features if feature not in self.omitted]

    @property
    def is_control(self) -> bool:
        return self.features[0].startswith(WHOLE_PHONE)

    @cached_property
    def groups(self) -> dict[str, list[int]]:
        """The columns of each group."""
        columns: dict[str, list[int]] = {}
        for group, features in self.choices:
            columns.setdefault(group, []).extend(self.columns(features))
        return columns

    @property
    def deciding_columns(self) -> list[int]:
        """The columns of the deciding group's multi-valued feature; none without such a group."""
        choices = (features for group, features in self.choices if group == self.deciding_group)
        return self.columns(next((features for features in choices if len(features) > 1), []))

    def feeders_of(self, group: str) -> list[str]:
        """Return the groups whose posteriors this group's MLP takes as further inputs."""
        return [feeder for feeder in self.fed_by.get(group, []) if feeder in self.groups]

    def columns(self, features: Iterable[str]) -> list[int]:
        return [self.features.index(feature) for feature in features]

    def covers(self, other: "Inventory") -> bool:
        """Whether this names most of the other's features, as variants of one system do."""
        return 2 * len({*self.features} & {*other.features}) > len(other.features)

    def decide(self, logits: Array) -> Array:
        """Turn on the likeliest feature of each choice. Both are (num_frames, num_features)."""
        decisions = logits > 0
        for _, features in self.choices:
            if len(columns := self.columns(features)) > 1:
                winners = logits[:, columns].argmax(axis=1)
                decisions[:, columns] = winners[:, None] == np.arange(len(columns))
        return decisions
