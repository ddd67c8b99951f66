"""A directory with a model, its alignments and, after adaptation, speaker transforms.

Ours has ali.scp and trans.ark, and Kaldi's has ali.N.gz and trans.N.
"""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from phonrec._arrays import Array
from phonrec._errors import UserError, some
from phonrec.features.pipeline import Item
from phonrec.formats.files import remove, write_lines
from phonrec.formats.kaldi.ark import load, read_ark, read_scp, scan_ark, write_ark
from phonrec.formats.kaldi.folders import has_kaldi_model, job_files
from phonrec.formats.kaldi.lang import Lang
from phonrec.formats.text import write_table
from phonrec.gmm.model import Model

log = logging.getLogger(__name__)
UNALIGNED_FILE = "unaligned.txt"
TRANSFORMS_FILE = "trans.ark"


def alignment_places(directory: Path) -> dict[str, str]:
    """Where each utterance's alignment lies; nothing if there are none."""
    if has_kaldi_model(directory) and (directory / "ali.1.gz").exists():
        archives = job_files(directory.absolute(), "ali.{}.gz")
        return {key: f"{path}:{at}" for path in archives for key, at, _ in scan_ark(path)}
    return read_scp(directory / "ali.scp") if (directory / "ali.scp").exists() else {}


def read_transforms(directory: Path) -> dict[str, Array]:
    paths = [directory / TRANSFORMS_FILE] * (directory / TRANSFORMS_FILE).exists()
    if has_kaldi_model(directory) and (directory / "trans.1").exists():
        paths = job_files(directory, "trans.{}")
    return {speaker: matrix for path in paths for speaker, matrix in read_ark(path)}


@dataclass(frozen=True)
class AlignmentDir:
    path: Path
    model: Model
    locations: dict[str, str]

    @classmethod
    def load(cls, path: Path, lang: Lang | None, utterances: Iterable[str]) -> "AlignmentDir":
        if not (locations := alignment_places(path)):
            name = "ali.1.gz" if has_kaldi_model(path) else "ali.scp"
            raise UserError(f"{path / name} is missing; steps/align_si.sh makes it")
        if not any(utterance in locations for utterance in utterances):
            raise UserError(f"{path} aligns none of this data's utterances; align this data dir")
        return cls(path, Model.load(path, lang), locations)

    def transforms(self) -> dict[str, Array]:
        transforms, dim = read_transforms(self.path), self.model.gmm.dim
        if odd := [key for key, matrix in transforms.items() if matrix.shape != (dim, dim + 1)]:
            raise UserError(
                f"{self.path}: the transform of {odd[0]} is not {dim} x {dim + 1}; "
                "run steps/align_fmllr.sh again"
            )
        return transforms

    def labels_of(self, utterance: str) -> Array:
        labels, is_loop = load(self.locations[utterance]), self.model.hmms.is_loop
        known = labels.dtype.kind == "i" and ((labels > 0) & (labels < len(is_loop))).all()
        if not known or is_loop[labels[:1]].any():
            raise UserError(
                f"{self.path}: {utterance} was aligned with another model, or with Kaldi's "
                "--reorder=false; align it again"
            )
        return labels

    def labels(self, item: Item) -> Array | None:
        if item.id not in self.locations:
            return None
        labels = self.labels_of(item.id)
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
