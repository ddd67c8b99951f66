"""What a report knows about systems by their names: descriptions, order and baselines."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property


@dataclass(frozen=True)
class SystemCatalogue:
    """The systems of some stages of a recipe. A system's name is that of its folder in exp/."""

    # For each stage, its systems and their descriptions, in the order that tables list them.
    stages: dict[str, dict[str, str]] = field(default_factory=dict)
    # What each system is compared with. A table with room for one baseline shows the first.
    baselines: dict[str, tuple[str, ...]] = field(default_factory=dict)
    # A system that no recipe makes is compared with the first of these that counts the same unit.
    usual_baselines: list[str] = field(default_factory=list)
    # For each claim, the system that uses phonology and a control of the same size that does not.
    controls: dict[str, tuple[str, str]] = field(default_factory=dict)
    # Systems that the main tables leave out, as they do the controls.
    variants: set[str] = field(default_factory=set)
    # Systems that get a column in the table of errors by speaker.
    shown_by_speaker: set[str] = field(default_factory=set)
    # The stages write data dirs named SET_SUFFIX, which hold a set with other features or text.
    data_dir_suffixes: set[str] = field(default_factory=set)
    # The abbreviations in these systems' descriptions and tables, spelled out.
    abbreviations: dict[str, str] = field(default_factory=dict)

    @classmethod
    def merged(cls, catalogues: Iterable["SystemCatalogue"]) -> "SystemCatalogue":
        """Join catalogues into one, which lists their systems in the order given."""
        merged = cls()
        for catalogue in catalogues:
            merged.stages.update(catalogue.stages)
            merged.baselines.update(catalogue.baselines)
            merged.usual_baselines.extend(catalogue.usual_baselines)
            merged.abbreviations.update(catalogue.abbreviations)
            merged.controls.update(catalogue.controls)
            merged.variants.update(catalogue.variants)
            merged.shown_by_speaker.update(catalogue.shown_by_speaker)
            merged.data_dir_suffixes.update(catalogue.data_dir_suffixes)
        return merged

    @cached_property
    def _descriptions(self) -> dict[str, str]:
        return {name: text for stage in self.stages.values() for name, text in stage.items()}

    def __contains__(self, system: str) -> bool:
        return without_sweep_size(system) in self._descriptions

    def description_of(self, system: str) -> str:
        """Return a few words on the system."""
        if system not in self:
            return "a system of your own"
        name = without_sweep_size(system)
        size = f", with {system.rpartition('_mix')[2]} mixture(s)" if name != system else ""
        return self._descriptions[name] + size

    def baseline_of(self, system: str) -> str:
        """Return the system's first baseline, or "" if it has none."""
        return self.baselines.get(system, ("",))[0]

    def stage_of(self, system: str) -> str:
        name = without_sweep_size(system)
        return next((stage for stage, names in self.stages.items() if name in names), "by hand")

    def sort_key(self, system: str) -> tuple[int, str]:
        """Order systems as the stages list them, and unknown systems last, by name."""
        known, name = list(self._descriptions), without_sweep_size(system)
        return known.index(name) if name in known else len(known), system

    def is_main(self, system: str) -> bool:
        """Tell whether the main tables show it: it is no variant, control or size of a sweep."""
        if system not in self:
            return True
        is_control = any(system == control for _, control in self.controls.values())
        return not (is_control or system in self.variants or without_sweep_size(system) != system)

    def set_of(self, data_dir: str) -> str:
        """Return the set that a data dir was made from: `test` for `test_phones`."""
        suffixes = "|".join(map(re.escape, self.data_dir_suffixes))
        return re.sub(f"_({suffixes})$", "", data_dir)


def without_sweep_size(system: str) -> str:
    """Return the system that a mixture sweep resized: `tri1` for `tri1_mix4`, and for `tri1`."""
    return re.sub(r"_mix\d+$", "", system)
