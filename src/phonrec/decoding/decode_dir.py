"""A decode directory: lattices, and the record of how they were made. Kaldi's has no record."""

import os
import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

from phonrec._errors import UserError, require
from phonrec.formats.kaldi.folders import has_kaldi_model, job_files, made_elsewhere
from phonrec.formats.kaldi.lang import Lang
from phonrec.formats.kaldi.lattice import Lattice, read_lattices
from phonrec.formats.store import read_record, write_record
from phonrec.gmm.model import model_id
from phonrec.models.acoustic_model import AcousticModel
from phonrec.nnet.network_kinds import load_acoustic_model
from phonrec.scoring.results import RESULT_FILE, Result
from phonrec.scoring.sweep import Weights

DECODING_FILE = "decoding.json"
LATTICE_FILES = "lat.[0-9]*.gz"
DEFAULT_PENALTY = 0.5
_KALDI_SCALE = 1 / 12  # the default of its decode.sh


@dataclass(frozen=True)
class GivenScores:
    """How lattices were made from an archive of scores, by steps/decode_loglikes.sh."""

    model_dir: Path  # holds the model whose pdfs the scores are for
    factor: float  # by which the scores were multiplied
    weights: Weights | None  # that model's, if they are to be reported


@dataclass(frozen=True)
class Decoding:
    model: str  # its fingerprint
    sizes: dict[str, int]
    acoustic_scale: float
    num_jobs: int
    given_scores: GivenScores | None = None  # None if the model itself scored the frames

    def write(self, directory: Path) -> None:
        record = asdict(self)
        del record["given_scores"]
        if given := self.given_scores:
            # The path is relative, so that it still holds in a copy of the recipe's folder.
            model_dir = os.path.relpath(given.model_dir.resolve(), directory.resolve())
            record["given_scores"] = asdict(given) | {"model_dir": model_dir}
        write_record(directory / DECODING_FILE, "decoding", record)

    @classmethod
    def read(cls, directory: Path) -> "Decoding":
        if made_elsewhere(directory, LATTICE_FILES, "decode", DECODING_FILE):
            return cls._infer(directory)
        record = read_record(require(directory / DECODING_FILE, "steps/decode.sh"), "decoding")
        if given := record.get("given_scores"):
            model_dir = (directory.resolve() / given["model_dir"]).resolve()
            weights = Weights(*given["weights"]) if given["weights"] else None
            record["given_scores"] = GivenScores(model_dir, given["factor"], weights)
        return cls(**record)

    @classmethod
    def _infer(cls, directory: Path) -> "Decoding":
        """The scale is in the command that heads a log."""
        model_dir, log = model_dir_of(directory, None), directory / "log/decode.1.log"
        said = (
            re.search(rb"--acoustic-scale=(\d*\.?\d+)", log.read_bytes()) if log.exists() else None
        )
        return cls(
            model_id(model_dir) if has_kaldi_model(model_dir) else "",
            {},
            float(said[1] if said else 0) or _KALDI_SCALE,
            len(job_files(directory, "lat.{}.gz")),
        )

    @property
    def default_weights(self) -> Weights:
        if self.given_scores and self.given_scores.weights:
            return self.given_scores.weights
        return Weights(max(1, round(1 / self.acoustic_scale)), DEFAULT_PENALTY)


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


def has_given_scores(directory: Path) -> bool:
    """Whether the lattices come from an archive of scores, and not from a model's own."""
    return (directory / DECODING_FILE).exists() and bool(Decoding.read(directory).given_scores)


def hmm_dir_of(directory: Path, given: Path | None) -> Path:
    """Return the folder of the model whose HMM states the lattices name."""
    if given is None and (scores := Decoding.read(directory).given_scores):
        return scores.model_dir
    return model_dir_of(directory, given)


def model_of(directory: Path, model_dir: Path | None, lang: Lang | None = None) -> AcousticModel:
    """The model that made the lattices. `lang` is for one of Kaldi's that lacks phones.txt."""
    model_dir, made_by = hmm_dir_of(directory, model_dir), Decoding.read(directory).model
    if made_by and made_by != model_id(model_dir):
        raise UserError(f"{directory} was not decoded with the model in {model_dir}; decode again")
    return load_acoustic_model(model_dir, lang if has_kaldi_model(model_dir) else None)
