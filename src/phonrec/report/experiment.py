"""What an exp directory holds, gathered for the reports."""

import re
from collections import defaultdict
from dataclasses import dataclass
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
VARIANTS = {*_RESCORING_VARIANTS, "overlap_paper_nolm", "overlap_nolm"}
# In the order of the stages that make them.
SYSTEMS = {
    "mfcc": "MFCC extraction",
    "mono": "monophones",
    "tri1": "triphones",
    "tri2": "LDA + MLLT",
    "tri3": "speaker-adapted",
    "phf": "PHF extractor",
    "phf_tri": "triphones on PHFs",
    "phf_mllt": "PHFs, MLLT per phone",
    "phf_mllt_rel": "PHFs, MLLT per phone, relevancy",
    "mfcc_tri": "triphones on MFCCs",
    "mfcc_mllt": "MFCCs, MLLT per phone",
    "ktss_dm": "k-TSS, discrete",
    "ktss_cm": "k-TSS, continuous",
    "ktss_nn": "TDNN",
    "ktss_nn_upper": "TDNN under the upper k-TSS model",
    "ktss_nn_balanced": "the same with a class-balanced loss",
    "overlap_paper": "overlap within words",
    "overlap_paper_nolm": "the same with no LM",
    "overlap": "overlap across words",
    "overlap_nolm": "the same with no LM",
    "gp": "GP detectors",
    "gp_nn": "GP network",
    "mehmm_paper": "tri1 rescored as in the paper",
    **dict.fromkeys(_RESCORING_VARIANTS, "tri1 rescored"),
    "mehmm": "tri1 rescored, best variant",
    "mehmm_tri3": "tri3 rescored",
    "phone": "monophones, phone bigram",
    "phone_dec": "DEC",
    "phone_dec_broad": "DEC, broad classes",
    "phone_uniform": "context counts, equal weights",
    "phone_weighted": "context counts, trained weights",
    "phone_folds": "monophones on half of the speakers",
    "phone_best": "tagger on lists",
    "phone_ngram": "monophones, higher-order phone LM",
    "phone_ngram_best": "higher-order LM, then the tagger",
}


def family(system: str) -> str:
    """A system of a mixture sweep is another size of the one it is named after."""
    return re.sub(r"_mix\d+$", "", system)


def set_name(data_dir: str) -> str:
    """The set that a data dir with other features or other text was made from."""
    return re.sub(r"_(phf|phones(_all)?)$", "", data_dir)


def _order(system: str) -> tuple[int, str]:
    known = list(SYSTEMS)
    return known.index(family(system)) if family(system) in known else len(known), system


@dataclass(frozen=True)
class Scored:
    system: str
    data_set: str
    directory: Path
    result: Result

    def references(self) -> Transcripts:
        return read_transcripts(self.directory / REFERENCE_FILE, "text")

    def alignments(self) -> Alignments:
        return align_all(self.references(), read_transcripts(self.directory / "hyp.txt", "text"))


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
        scored.sort(key=lambda one: (_order(one.system), one.data_set))
        ordered = dict(sorted(seconds.items(), key=lambda item: (_order(item[0][0]), item[0])))
        recipe = exp.absolute().parent
        notes = (recipe / "data/local/corpus" / name for name in ("conditions", "notes"))
        lines = [line.text for path in notes if path.exists() for line in read_lines(path)]
        return cls(exp, recipe.name, lines, scored, ordered)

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
