"""Aligning word strings and counting their errors."""

import time
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import kaldialign
import numpy as np

from phonrec._arrays import Array

Transcripts = Mapping[str, Sequence[str]]
Pair = tuple[str | None, str | None]  # reference and hypothesis word; None is a gap
Alignments = Mapping[str, Sequence[Pair]]
RATE_NAMES = {"word": "WER", "character": "CER", "phone": "PER"}  # by unit


class Penalties(NamedTuple):
    substitution: int
    gap: int
    deletion_wins: bool  # against an insertion that costs the same


SCLITE, HRESULTS = Penalties(4, 3, False), Penalties(10, 7, True)


def align_words(
    reference: Sequence[str], hypothesis: Sequence[str], penalties: Penalties | None = None
) -> list[Pair]:
    """Without `penalties`, as Kaldi does: it weighs all errors alike."""
    if penalties:
        return _align_weighted(reference, hypothesis, penalties)
    pairs = kaldialign.align(reference, hypothesis, "")
    return [(said or None, heard or None) for said, heard in pairs]


def _align_weighted(
    reference: Sequence[str], hypothesis: Sequence[str], penalties: Penalties
) -> list[Pair]:
    # kaldialign has sclite's weights too, but breaks ties otherwise, and so counts more errors.
    (swap, gap, deletion_wins), heard = penalties, np.array(hypothesis, object)
    steps = gap * np.arange(len(hypothesis) + 1, dtype=np.int32)
    costs = [steps]
    for said in reference:
        row = costs[-1] + gap
        row[1:] = np.minimum(row[1:], costs[-1][:-1] + swap * (heard != said))
        costs.append(np.minimum.accumulate(row - steps) + steps)
    pairs: list[Pair] = []
    i, j = len(reference), len(hypothesis)
    while i or j:
        here = costs[i][j]
        deletes, inserts = i and here == costs[i - 1][j] + gap, j and here == costs[i][j - 1] + gap
        if i and j and here == costs[i - 1][j - 1] + swap * (reference[i - 1] != heard[j - 1]):
            pairs.append((reference[i := i - 1], heard[j := j - 1]))
        elif inserts and not (deletes and deletion_wins):
            pairs.append((None, heard[j := j - 1]))
        else:
            pairs.append((reference[i := i - 1], None))
    return pairs[::-1]


def edit_distance(reference: Sequence[str], hypothesis: Sequence[str]) -> int:
    return (
        kaldialign.edit_distance(reference, hypothesis)["total"] if reference else len(hypothesis)
    )


def operation(pair: Pair) -> str:
    said, heard = pair
    if said is None or heard is None:
        return "I" if said is None else "D"
    return "C" if said == heard else "S"


@dataclass(frozen=True)
class ErrorCounts:
    correct: int = 0
    substitutions: int = 0
    insertions: int = 0
    deletions: int = 0
    sentences: int = 0
    wrong_sentences: int = 0

    @classmethod
    def of(cls, pairs: Iterable[Pair]) -> "ErrorCounts":
        n = Counter(map(operation, pairs))
        return cls(n["C"], n["S"], n["I"], n["D"], 1, int(n.total() > n["C"]))

    @classmethod
    def of_confusions(cls, table: Array) -> "ErrorCounts":
        """From a square table of frames, by class said and class heard."""
        return cls(int(table.trace()), int(table.sum() - table.trace()))

    @classmethod
    def total_of(cls, parts: Iterable["ErrorCounts"]) -> "ErrorCounts":
        return cls(*map(sum, zip(*(vars(part).values() for part in parts), strict=True)))

    @property
    def errors(self) -> int:
        return self.substitutions + self.insertions + self.deletions

    @property
    def total(self) -> int:
        return self.correct + self.substitutions + self.deletions

    @property
    def rate(self) -> float:
        return 100 * self.errors / max(self.total, 1)

    @property
    def percent_correct(self) -> float:
        """HTK's %Corr, which ignores insertions. Its %Acc is 100 less the rate."""
        return 100 * self.correct / max(self.total, 1)

    def wer_line(self, name: str = "WER") -> str:
        kinds = f"{self.insertions} ins, {self.deletions} del, {self.substitutions} sub"
        return f"%{name} {self.rate:.2f} [ {self.errors} / {self.total}, {kinds} ]"

    def summary(self, missing: int = 0, name: str = "WER") -> list[str]:
        """The three lines of Kaldi's compute-wer. `name` is that of the error rate."""
        wrong, scored = self.wrong_sentences, self.sentences
        return [
            self.wer_line(name) + (" [PARTIAL]" if missing else ""),
            f"%SER {100 * wrong / max(scored, 1):.2f} [ {wrong} / {scored} ]",
            f"Scored {scored} sentences, {missing} not present in hyp.",
        ]

    def htk_summary(self, ref: Path, hyp: Path, name: str = "WORD") -> list[str]:
        """What HResults prints. `name` heads the line of the counts."""
        wrong, scored = self.wrong_sentences, self.sentences
        kinds = f"D={self.deletions}, S={self.substitutions}, I={self.insertions}"
        return [
            " HTK Results Analysis ".center(66, "=") + "=",
            f"  Date: {time.ctime()}",
            f"  Ref : {ref}",
            f"  Rec : {hyp}",
            " Overall Results ".center(65, "-") + "--",
            f"SENT: %Correct={100 * (scored - wrong) / max(scored, 1):.2f} "
            f"[H={scored - wrong}, S={wrong}, N={scored}]",
            f"{name}: %Corr={self.percent_correct:.2f}, Acc={100 - self.rate:.2f} "
            f"[H={self.correct}, {kinds}, N={self.total}]",
            "=" * 67,
        ]


def align_all(
    references: Transcripts, hypotheses: Transcripts, penalties: Penalties | None = None
) -> dict[str, list[Pair]]:
    """Align every reference, by default as Kaldi does. A missing hypothesis counts as empty."""
    return {k: align_words(ref, hypotheses.get(k, []), penalties) for k, ref in references.items()}


def count_errors(alignments: Iterable[Iterable[Pair]]) -> ErrorCounts:
    return ErrorCounts.total_of(map(ErrorCounts.of, alignments))
