"""An ME-HMM's model directory, which holds all that rescoring needs and may be copied elsewhere."""

from dataclasses import dataclass
from pathlib import Path

from phonrec._errors import require
from phonrec.formats.files import copy_file, copy_present, remove
from phonrec.formats.kaldi.datadir import MFCC_CONFIG, TRAINING_STATS
from phonrec.formats.kaldi.lang import LEXICON_FILES, LM_NOTE, Lang
from phonrec.formats.store import MODEL_FILE, read_bundle, read_record, write_bundle, write_record
from phonrec.gmm.model import Model
from phonrec.papers.mehmm.maxent import MaxEnt
from phonrec.papers.mehmm.ranking import RescoringWeights
from phonrec.papers.mehmm.states import EVIDENCE_NAME, StateMaxEnt

EXTRACTOR, ALIGNER, LANG = "extractor", "aligner", "lang"  # subfolders
GROWTH_FILE = "evidence.json"  # held-out likelihood as more kinds of evidence are used
SETTINGS_FILE = "rescoring.json"
KIND = "ME-HMM model"


@dataclass(frozen=True)
class MeHmm:
    """The maximum-entropy model, with the evidence and the streams that it was trained on."""

    maxent: MaxEnt | StateMaxEnt
    evidence: list[str]
    soft: bool  # whether the streams are taken as posteriors, or else rounded to 0 and 1
    streams: str  # a description of the streams, for reports

    @property
    def scores_states(self) -> bool:
        return isinstance(self.maxent, StateMaxEnt)

    def save(self, directory: Path) -> None:
        record = dict(vars(self))
        write_bundle(directory / MODEL_FILE, KIND, record, record.pop("maxent")._asdict())

    @classmethod
    def load(cls, directory: Path) -> "MeHmm":
        path = require(directory / MODEL_FILE, "stage 11 (steps/train_mehmm.sh)")
        record, arrays = read_bundle(path, KIND)
        kind = StateMaxEnt if record["evidence"] == [EVIDENCE_NAME] else MaxEnt
        return cls(kind(**arrays), **record)


@dataclass(frozen=True)
class Settings:
    """The settings of rescoring. The weights were tuned for this `n`, `acoustic` and `combine`."""

    weights: RescoringWeights
    n: int | None  # how many entries of each list are used; None sets no limit
    acoustic: bool  # whether the recogniser's acoustic score is used
    combine: str  # how the streams make one score; see `forward.phonological_scores`
    chosen_on: str  # the name of the dev set; empty if the weights were given by the user

    @property
    def keeps_baseline(self) -> bool:
        """Whether tuning found no clear gain, so that the recogniser's output stands."""
        return bool(self.chosen_on) and not self.weights.weight

    def write(self, directory: Path) -> None:
        record = vars(self) | {"weights": self.weights._asdict()}
        write_record(directory / SETTINGS_FILE, "rescoring", record)

    @classmethod
    def read(cls, directory: Path) -> "Settings":
        path = require(directory / SETTINGS_FILE, "rescoring a dev set with --tune true")
        record = read_record(path, "rescoring")
        return cls(RescoringWeights(**record.pop("weights")), **record)


def gather(directory: Path, extractor: Path, aligner: Path, lang: Path, mfcc_from: Path) -> None:
    """Clear the old model from `directory`, and copy in the parts that rescoring needs.

    They are the extractor and the MFCC options, and the lexicon and the GMM-HMM with which another
    recogniser's words are looked up and aligned.
    """
    remove(directory, MODEL_FILE, SETTINGS_FILE, GROWTH_FILE)
    copy_file(extractor / MODEL_FILE, directory / EXTRACTOR / MODEL_FILE)
    Model.load(aligner, Lang(lang)).save(directory / ALIGNER)
    copy_present(lang, directory / LANG, [*LEXICON_FILES, LM_NOTE])
    copy_present(mfcc_from, directory, [MFCC_CONFIG])
    copy_present(extractor, directory / EXTRACTOR, [TRAINING_STATS])
