"""A directory with a model, its alignments and, after adaptation, speaker transforms."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from phonrec._arrays import Array
from phonrec._errors import UserError, require, some
from phonrec.acoustic.model import Model
from phonrec.features.pipeline import Item
from phonrec.formats.ark import load, read_ark, read_scp, write_ark
from phonrec.formats.files import remove, write_lines
from phonrec.formats.lang import Lang
from phonrec.formats.text import write_table

log = logging.getLogger(__name__)
UNALIGNED_FILE = "unaligned.txt"
TRANSFORMS_FILE = "trans.ark"


@dataclass(frozen=True)
class AlignmentDir:
    path: Path
    model: Model
    locations: dict[str, str]

    @classmethod
    def load(cls, path: Path, lang: Lang | None, utterances: Iterable[str]) -> "AlignmentDir":
        locations = read_scp(require(path / "ali.scp", "steps/align_si.sh"))
        if not any(utterance in locations for utterance in utterances):
            raise UserError(f"{path} aligns none of this data's utterances; align this data dir")
        return cls(path, Model.load(path, lang), locations)

    def transforms(self) -> dict[str, Array]:
        path = self.path / TRANSFORMS_FILE
        return dict(read_ark(path)) if path.exists() else {}

    def labels(self, item: Item) -> Array | None:
        if item.id not in self.locations:
            return None
        labels = load(self.locations[item.id])
        if len(labels) != item.num_frames:
            raise UserError(
                f"{self.path}: {item.id} has {len(labels)} aligned frames but {item.num_frames} "
                "of features; align it again"
            )
        return labels


def clear_alignments(directory: Path) -> None:
    remove(directory, "ali.scp", "ali.[0-9]*.ark", TRANSFORMS_FILE, UNALIGNED_FILE)


def write_index(
    directory: Path,
    items: Iterable[Item],
    parts: Sequence[Mapping[str, str]],
    transforms: Mapping[str, Array],
) -> None:
    """Write ali.scp from the jobs' parts, and list what is not in it."""
    locations = {key: place for part in parts for key, place in part.items()}
    unaligned = sorted(item.id for item in items if item.id not in locations)
    listing = directory / UNALIGNED_FILE
    write_lines(listing, unaligned)
    if not locations:
        raise UserError(f"no utterance could be aligned ({listing}); check that text fits audio")
    if unaligned:
        log.warning("could not align %s; all are listed in %s", some(unaligned, 3), listing)
    if transforms:
        write_ark(directory / TRANSFORMS_FILE, sorted(transforms.items()))
    write_lines(directory / "num_jobs", [str(len(parts))])
    write_table(directory / "ali.scp", locations)
