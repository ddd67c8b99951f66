"""result.json: the figures that reports show for one system on one set."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from phonrec._errors import require
from phonrec.formats.files import SCRATCH_PREFIX, write_lines
from phonrec.formats.store import read_record, write_record
from phonrec.formats.text import write_table
from phonrec.formats.transcripts import write_transcripts
from phonrec.scoring.details import write_details
from phonrec.scoring.errors import RATE_NAMES, ErrorCounts, Transcripts, align_all
from phonrec.scoring.significance import bootstrap_interval, by_unit
from phonrec.scoring.sweep import Weights

log = logging.getLogger(__name__)

RESULT_FILE = "result.json"
KALDI_SCORES = "scoring_kaldi"
REFERENCE_FILE = f"{KALDI_SCORES}/test_filt.txt"
SPEAKERS_FILE = f"{KALDI_SCORES}/utt2spk"


@dataclass(frozen=True)
class Result:
    data_set: str
    model: str  # the model's fingerprint, so that a retrained system drops its old results
    counts: dict[str, ErrorCounts]  # by unit
    interval: tuple[float, float] | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    sizes: dict[str, int] = field(default_factory=dict)
    note: str = ""
    details: dict[str, Any] = field(default_factory=dict)  # for the tables of one method
    unknown_words: int | None = None  # of the references, that the lexicon lacks
    encoder: str = ""  # the pretrained one that the system heard through, if any

    @property
    def weights(self) -> Weights:
        return Weights(self.settings["lmwt"], self.settings["wip"])

    def write(self, directory: Path) -> None:
        write_record(directory / RESULT_FILE, "result", asdict(self))

    @classmethod
    def read(cls, directory: Path) -> "Result":
        record = read_record(require(directory / RESULT_FILE, "scoring against a text"), "result")
        record["counts"] = {unit: ErrorCounts(**n) for unit, n in record["counts"].items()}
        return cls(**record)


def encoders_behind(decode_dirs: Iterable[Path]) -> str:
    """Those of the results that another is made from."""
    found = (Result.read(one).encoder for one in decode_dirs if (one / RESULT_FILE).exists())
    return "+".join(sorted({name for own in found for name in own.split("+") if name}))


def write_scores(
    directory: Path,
    result: Result,
    unit: str,
    references: Transcripts,
    hypotheses: Transcripts,
    speaker_of: Mapping[str, str],
    summary_file: str = "wer",
) -> None:
    """Write the reported hypotheses, their details, and `result` with their counts filled in."""
    alignments, details = (
        align_all(references, hypotheses),
        directory / KALDI_SCORES / "wer_details",
    )
    by_utterance = [ErrorCounts.of(pairs) for pairs in alignments.values()]
    counts, (low, high) = ErrorCounts.total_of(by_utterance), bootstrap_interval(by_utterance)
    units, _ = by_unit(alignments, speaker_of)
    write_transcripts(directory / REFERENCE_FILE, references)
    write_table(directory / SPEAKERS_FILE, {key: speaker_of[key] for key in references})
    write_transcripts(directory / "hyp.txt", hypotheses)
    write_lines(directory / summary_file, counts.summary())
    write_details(details, alignments, speaker_of)
    # Kaldi's file, so of utterances.
    interval = f"95% Conf Interval [ {low:.2f}, {high:.2f} ]"
    write_lines(details / "wer_bootci", [f"Set1: %WER {counts.rate:.2f} {interval}"])
    replace(result, counts={unit: counts}, interval=bootstrap_interval(units)).write(directory)
    is_kept = not directory.name.startswith(SCRATCH_PREFIX)
    place = f" {directory / summary_file}" if is_kept else ""
    log.info("%s%s", counts.wer_line(RATE_NAMES[unit]), place)
