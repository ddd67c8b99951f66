"""A GMM-HMM system, and its one file. An exp directory of Kaldi's is read in its place."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

import numpy as np

from phonrec._arrays import Array
from phonrec._errors import UserError, require
from phonrec.features.pipeline import Pipeline
from phonrec.formats.kaldi.folders import has_kaldi_model
from phonrec.formats.kaldi.lang import Lang
from phonrec.formats.kaldi.topology import outline, topology_from_json
from phonrec.formats.store import (
    MODEL_FILE,
    fingerprint,
    prefixed,
    read_bundle,
    section,
    write_bundle,
)
from phonrec.gmm.mixtures import Gmm
from phonrec.search.hmms import HmmSet
from phonrec.search.tree import Tree

_KIND = "GMM-HMM model"


def model_file(directory: Path) -> Path:
    return require(directory / MODEL_FILE, "the stage that trains this system")


def model_id(directory: Path) -> str:
    if has_kaldi_model(directory):
        from phonrec.gmm.kaldi_model import kaldi_model_id

        return kaldi_model_id(directory)
    return fingerprint(model_file(directory))


@dataclass(frozen=True)
class Model:
    stride: ClassVar[int] = 1  # frames of features to one of scores

    phones: list[str]
    pipeline: Pipeline
    hmms: HmmSet
    gmm: Gmm
    unadapted_gmm: Gmm | None = None  # after SAT: the same Gaussians, for frames without fMLLR

    def unadapted(self) -> "Model":
        return replace(self, gmm=self.unadapted_gmm or self.gmm, unadapted_gmm=None)

    def log_likelihoods(self, frames: Array) -> Array:
        return self.gmm.log_likelihoods(frames)

    def transition_costs(self, transition_scale: float, self_loop_scale: float) -> Array:
        return self.hmms.costs(transition_scale, self_loop_scale)

    def sizes(self) -> dict[str, int]:
        """Parameters are means and variances, as Stouten and Martens count them."""
        classes = self.gmm.classes
        own = 2 * int(self.gmm.modelled.sum())
        return {
            "pdfs": self.gmm.num_pdfs,
            "gaussians": len(self.gmm.weights),
            "mixtures": int(np.diff(self.gmm.first).max()),
            "parameters": own + (classes.num_global_parameters if classes else 0),
            "transform_parameters": classes.num_parameters if classes else 0,
        }

    def check_phones(self, lang: Lang) -> None:
        """`lang` may be a graph directory, which has no topology."""
        topology = lang.topology if (lang.path / "topo").exists() else self.hmms.topology
        if lang.phones != self.phones or outline(topology) != outline(self.hmms.topology):
            raise UserError(
                f"{lang.path} has other phones or another topology than the model was trained "
                "with; use the matching lang directory, or train again from stage 3"
            )

    def save(self, directory: Path) -> None:
        settings, arrays = self.pipeline.to_stored()
        arrays |= prefixed("tree", self.hmms.tree._asdict()) | prefixed("gmm", self.gmm.to_arrays())
        arrays["transition_log_probs"] = self.hmms.log_probs
        if self.unadapted_gmm is not None:
            arrays |= prefixed("unadapted_gmm", self.unadapted_gmm.to_arrays())
        record = {"phones": self.phones, "topology": self.hmms.topology, "pipeline": settings}
        write_bundle(directory / MODEL_FILE, _KIND, record, arrays)

    @classmethod
    def load(cls, directory: Path, lang: Lang | None = None) -> "Model":
        if has_kaldi_model(directory):
            from phonrec.gmm.kaldi_model import read_kaldi_model

            model = cls(*read_kaldi_model(directory, lang))
        else:
            model = cls._read(directory)
        if lang is not None:
            model.check_phones(lang)
        return model

    @classmethod
    def _read(cls, directory: Path) -> "Model":
        record, arrays = read_bundle(model_file(directory), _KIND)
        topology, tree = topology_from_json(record["topology"]), Tree(**section("tree", arrays))
        unadapted = section("unadapted_gmm", arrays)
        return cls(
            record["phones"],
            Pipeline.from_stored(record["pipeline"], arrays),
            HmmSet.build(topology, tree, arrays["transition_log_probs"]),
            Gmm.from_arrays(section("gmm", arrays)),
            Gmm.from_arrays(unadapted) if unadapted else None,
        )
