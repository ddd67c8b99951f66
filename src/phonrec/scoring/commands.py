"""Scoring anyone's files."""

import logging
import re
import sys
from dataclasses import dataclass, replace
from pathlib import Path

from phonrec._errors import UserError, some
from phonrec._options import Options, option
from phonrec.formats.text import Spellings
from phonrec.formats.transcripts import read_transcripts
from phonrec.scoring.comparison import who_is_right
from phonrec.scoring.errors import (
    HRESULTS,
    SCLITE,
    Alignments,
    Transcripts,
    align_all,
    count_errors,
)

log = logging.getLogger(__name__)
_PENALTIES = {"kaldi": None, "sclite": SCLITE, "htk": HRESULTS}


@dataclass(frozen=True)
class ScoreOptions(Options):
    mode: str = option(
        "strict",
        "a missing hypothesis is an error (strict), skipped (present) or all deletions (all)",
        choices=("strict", "present", "all"),
    )
    weights: str | None = option(
        None,
        "whose costs to align by; if unset Kaldi's, or those of --summary",
        choices=tuple(_PENALTIES),
    )
    ignore: str = option("", "words to leave out of both sides, with spaces between them")
    case: str = option(
        "auto",
        "auto ignores case unless one file tells two words apart by it",
        choices=("auto", "ignore", "keep"),
    )
    format: str = option("auto", "format of both files", choices=("auto", "text", "trn", "mlf"))


@dataclass(frozen=True)
class SummaryOptions(ScoreOptions):
    summary: str = option("kaldi", "print as compute-wer or as HResults", choices=("kaldi", "htk"))


def _read(path: Path, options: ScoreOptions) -> Transcripts:
    def spelled(word: str) -> str:
        return word if options.case == "keep" else word.casefold()

    ignored, found = (
        set(map(spelled, options.ignore.split())),
        read_transcripts(path, options.format),
    )
    return {key: [w for w in words if spelled(w) not in ignored] for key, words in found.items()}


def _case_contrast(transcripts: Transcripts) -> list[str]:
    """Words that differ from another word of the same file in case alone."""
    spellings: dict[str, set[str]] = {}
    for word in {word for words in transcripts.values() for word in words}:
        spellings.setdefault(word.casefold(), set()).add(word)
    return sorted("/".join(sorted(group)) for group in spellings.values() if len(group) > 1)


def _folded(transcripts: Transcripts) -> Transcripts:
    return {key: [word.casefold() for word in words] for key, words in transcripts.items()}


def _read_hypotheses(path: Path, references: Transcripts, options: ScoreOptions) -> Transcripts:
    ids = Spellings(references)
    found = _read(path, options)
    hypotheses = {ids.find(key) or key: words for key, words in found.items()}
    missing = [key for key in references if key not in hypotheses]
    if missing and options.mode == "strict":
        raise UserError(f"{path} lacks {some(missing)}; add them, or use --mode all or present")
    if extra := [key for key in hypotheses if key not in references]:
        log.warning("%s: not scored, for lack of a reference: %s", path, some(extra))
    return hypotheses


def _align_files(
    ref: Path, hyps: list[Path], options: ScoreOptions
) -> tuple[list[Alignments], int]:
    """Each file's alignments, and how many utterances are missing from any."""
    references = _read(ref, options)
    systems = [_read_hypotheses(path, references, options) for path in hyps]
    missing = {key for key in references for system in systems if key not in system}
    if options.mode == "present":
        references = {key: words for key, words in references.items() if key not in missing}
    if not any(references.values()):
        raise UserError(f"{ref} has no words to score against; check the file and its ids")
    contrast = [pair for side in (references, *systems) for pair in _case_contrast(side)]
    if options.case == "auto" and contrast:
        log.warning("case counts here (%s); --case ignore folds it", some(contrast, 2))
    elif options.case != "keep":
        references, *systems = map(_folded, (references, *systems))
    penalties = _PENALTIES[options.weights or "kaldi"]
    return [align_all(references, system, penalties) for system in systems], len(missing)


def score(ref: Path, hyp: Path, *, options: SummaryOptions) -> None:
    """Print the word error rate of HYP against REF. Each is Kaldi text, trn or MLF."""
    options = replace(options, weights=options.weights or options.summary)
    (alignments,), missing = _align_files(ref, [hyp], options)
    counts = count_errors(alignments.values())
    lines = counts.htk_summary(ref, hyp) if options.summary == "htk" else counts.summary(missing)
    print(*lines, sep="\n")


def compare(ref: Path, hyp_a: Path, hyp_b: Path, *, options: ScoreOptions) -> None:
    """Count the words of REF that two systems get right and wrong, together and apart."""
    (first, second), _ = _align_files(ref, [hyp_a, hyp_b], options)
    print(f"A is {hyp_a}\nB is {hyp_b}")
    for label, count, share in who_is_right(first, second, "A", "B"):
        print(f"{label:<30} {count:>8} {share:>7.2f}%")


def best_wer() -> None:
    """Print the lowest of the lines that `grep WER decode/wer_*` sends to standard input."""
    pattern = re.compile(r"(?:(?P<file>.*):)?(?P<line>%[WS]ER (?P<rate>[\d.]+).*)")
    matches = [match for line in sys.stdin if (match := pattern.match(line.strip()))]
    if not matches:
        raise UserError("no %WER line on standard input; try: grep WER DIR/wer_* | best_wer.sh")
    best = min(matches, key=lambda match: float(match["rate"]))
    print(f"{best['line']} {best['file'] or ''}".rstrip())
