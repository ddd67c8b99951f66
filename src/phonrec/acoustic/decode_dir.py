"""A decode directory: lattices, and the record of how they were made."""

import os
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

from phonrec._errors import UserError, require
from phonrec.acoustic.model import Model, model_id
from phonrec.formats.lattice import Lattice, read_lattices
from phonrec.formats.store import read_record, write_record
from phonrec.scoring.results import RESULT_FILE, Result
from phonrec.scoring.sweep import Weights

DECODING_FILE = "decoding.json"


@dataclass(frozen=True)
class Decoding:
    model: str  # its fingerprint
    sizes: dict[str, int]
    acoustic_scale: float
    num_jobs: int

    def write(self, directory: Path) -> None:
        write_record(directory / DECODING_FILE, "decoding", asdict(self))

    @classmethod
    def read(cls, directory: Path) -> "Decoding":
        return cls(**read_record(require(directory / DECODING_FILE, "steps/decode.sh"), "decoding"))

    @property
    def default_weights(self) -> Weights:
        return Weights(max(1, round(1 / self.acoustic_scale)), 0.5)


def lattice_file(directory: Path, job: int) -> Path:
    return directory / f"lat.{job}.gz"


def lattices_in(directory: Path) -> Iterator[tuple[str, Lattice]]:
    for job in range(1, Decoding.read(directory).num_jobs + 1):
        yield from read_lattices(lattice_file(directory, job))


def reported_weights(directory: Path) -> Weights:
    """Those of the reported hypotheses, or the default ones before scoring."""
    if not (directory / RESULT_FILE).exists():
        return Decoding.read(directory).default_weights
    return Result.read(directory).weights


def model_dir_of(directory: Path, given: Path | None) -> Path:
    """By default the model lies one folder up, as in Kaldi, even if `directory` is a link."""
    return given or Path(os.path.normpath(directory / ".."))


def model_of(directory: Path, model_dir: Path | None) -> Model:
    """The model that made the lattices."""
    model_dir = model_dir_of(directory, model_dir)
    if Decoding.read(directory).model != model_id(model_dir):
        raise UserError(f"{directory} was not decoded with the model in {model_dir}; decode again")
    return Model.load(model_dir)
