"""What an exp directory holds, gathered for the reports."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from phonrec._errors import UserError
from phonrec.formats.store import MODEL_FILE, fingerprint, read_record
from phonrec.formats.text import read_lines
from phonrec.formats.transcripts import read_transcripts
from phonrec.jobs.step import STEP_SUFFIX
from phonrec.scoring.errors import Alignments, Transcripts, align_all
from phonrec.scoring.results import REFERENCE_FILE, RESULT_FILE, Result

_RESCORING_VARIANTS = [
    f"mehmm_{name}" for name in ("literal", "ac", "hard", "soft", "joint", "wide", "long")
]
# These are shown only in the tables of their method.
VARIANTS = {*_RESCORING_VARIANTS, "overlap_paper_nolm", "overlap_nolm", "best_plain"}
STAGES = {
    "2 features": {"mfcc": "MFCC extraction"},
    "3 monophones": {"mono": "monophones"},
    "4 triphones": {"tri1": "triphones"},
    "5 LDA + MLLT": {"tri2": "LDA + MLLT"},
    "6 adaptation": {"tri3": "speaker-adapted"},
    "7 PHF extractor": {"phf": "PHF extractor"},
    "8 MLLT per phone": {
        "phf_tri": "triphones on PHFs",
        "phf_mllt": "PHFs, MLLT per phone",
        "phf_mllt_rel": "PHFs, MLLT per phone, relevancy",
        "mfcc_tri": "triphones on MFCCs",
        "mfcc_mllt": "MFCCs, MLLT per phone",
    },
    "9 k-TSS": {
        "ktss_dm": "k-TSS, discrete",
        "ktss_cm": "k-TSS, continuous",
        "ktss_nn": "TDNN",
        "ktss_nn_upper": "TDNN under the upper k-TSS model",
        "ktss_nn_balanced": "the same with a class-balanced loss",
    },
    "10 overlap": {
        "overlap_paper": "overlap within words",
        "overlap_paper_nolm": "the same with no LM",
        "overlap": "overlap across words",
        "overlap_nolm": "the same with no LM",
    },
    "11 ME-HMM": {
        "gp": "GP detectors",
        "gp_nn": "GP network",
        "mehmm_paper": "tri1 rescored as in the paper",
        **dict.fromkeys(_RESCORING_VARIANTS, "tri1 rescored"),
        "mehmm": "tri1 rescored, best variant",
        "mehmm_tri3": "tri3 rescored",
    },
    "12 correction": {
        "phone": "monophones, phone bigram",
        "phone_dec": "DEC",
        "phone_dec_broad": "DEC, broad classes",
        "phone_uniform": "context counts, equal weights",
        "phone_weighted": "context counts, trained weights",
        "phone_folds": "monophones on half of the speakers",
        "phone_best": "tagger on lists",
        "phone_ngram": "monophones, higher-order phone LM",
        "phone_ngram_best": "higher-order LM, then the tagger",
    },
    "13 best": {
        "mfcc_sp": "MFCCs at other speeds",
        "tri3_sp": "their alignment",
        "nnet_plain": "network on states",
        "best_plain": "its consensus",
        "nnet": "network on states and PHFs",
        "tandem": "GMM-HMM on that network's PHFs",
        "combined": "consensus of lattices",
        "best": "the best system",
    },
}
SYSTEMS = {system: about for own in STAGES.values() for system, about in own.items()}
# What each system is compared with.
BASELINES = {
    "tri1": "mono",
    "tri2": "tri1",
    "tri3": "tri2",
    "phf_tri": "mfcc_tri",
    "phf_mllt": "phf_tri",
    "phf_mllt_rel": "phf_mllt",
    "mfcc_mllt": "mfcc_tri",
    **dict.fromkeys(("mfcc_tri", "overlap_paper", "overlap", "mehmm_paper", "mehmm"), "tri1"),
    **dict.fromkeys(("mehmm_tri3", "nnet_plain", "tandem", "best"), "tri3"),
    "nnet": "nnet_plain",
    "combined": "nnet",
}


def family(system: str) -> str:
    """A system of a mixture sweep is another size of the one it is named after."""
    return re.sub(r"_mix\d+$", "", system)


def set_name(data_dir: str) -> str:
    """The set that a data dir with other features or other text was made from."""
    return re.sub(r"_(phf|tandem|sp|phones(_all)?)$", "", data_dir)


def stage_of(system: str) -> str:
    return next((stage for stage, own in STAGES.items() if family(system) in own), "by hand")


def order_of(system: str) -> tuple[int, str]:
    known = list(SYSTEMS)
    return known.index(family(system)) if family(system) in known else len(known), system


@dataclass(frozen=True)
class Scored:
    system: str
    data_set: str
    directory: Path
    result: Result

    @cached_property
    def references(self) -> Transcripts:
        """Empty if the folder has been cut down to its figures."""
        path = self.directory / REFERENCE_FILE
        is_whole = path.exists() and (self.directory / "hyp.txt").exists()
        return read_transcripts(path, "text") if is_whole else {}

    @cached_property
    def alignments(self) -> Alignments:
        path = self.directory / "hyp.txt"
        return align_all(self.references, read_transcripts(path, "text") if self.references else {})


@dataclass(frozen=True)
class Experiment:
    path: Path
    name: str
    notes: list[str]
    scored: list[Scored]
    seconds: dict[tuple[str, str, str], float]  # by system, step and set

    @classmethod
    def read(cls, exp: Path) -> "Experiment":
        scored, stale = [], set()
        for path in exp.glob(f"*/decode*/{RESULT_FILE}"):
            directory, result = path.parent, Result.read(path.parent)
            model = directory.parent / MODEL_FILE
            if model.exists() and fingerprint(model) != result.model:
                stale.add(directory)
                continue
            name = directory.name.partition("_")[2] or result.data_set
            scored.append(Scored(directory.parent.name, name, directory, result))
        seconds: dict[tuple[str, str, str], float] = defaultdict(float)
        for path in exp.glob(f"*/**/*{STEP_SUFFIX}"):
            if stale.isdisjoint(path.parents):
                record, system = read_record(path, "step"), path.relative_to(exp).parts[0]
                name = set_name(record["set"])
                seconds[system.removesuffix("_ali"), record["step"], name] += record["seconds"]
        scored.sort(key=lambda one: (order_of(one.system), one.data_set))
        ordered = dict(sorted(seconds.items(), key=lambda item: (order_of(item[0][0]), item[0])))
        recipe = exp.absolute().parent
        notes = (recipe / "data/local/corpus" / name for name in ("conditions", "notes"))
        lines = [line.text for path in notes if path.exists() for line in read_lines(path)]
        return cls(exp, recipe.name, lines, scored, ordered)

    @property
    def recipe(self) -> Path:
        return self.path.absolute().parent

    def with_unit(self, prefix: str) -> list[Scored]:
        return [s for s in self.scored if any(u.startswith(prefix) for u in s.result.counts)]

    def with_detail(self, key: str) -> list[Scored]:
        return [one for one in self.scored if key in one.result.details]

    @property
    def caveats(self) -> list[str]:
        return sorted({one.result.note for one in self.scored if one.result.note})


def check_exp(exp: Path) -> None:
    if not exp.is_dir() and not (exp.parent / "data/local/corpus").is_dir():
        raise UserError(f"{exp} is not a folder; name a recipe's exp directory")
