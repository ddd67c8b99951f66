"""Aligning word strings and counting their errors."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import kaldialign
import numpy as np

from phonrec._arrays import Array

Transcripts = Mapping[str, Sequence[str]]
Pair = tuple[str | None, str | None]  # reference and hypothesis word; None is a gap
Alignments = Mapping[str, Sequence[Pair]]


def align_words(reference: Sequence[str], hypothesis: Sequence[str], sclite: bool) -> list[Pair]:
    """Kaldi weighs all errors alike; sclite weighs a substitution 4 and the others 3."""
    if sclite:
        return _align_as_sclite(reference, hypothesis)
    pairs = kaldialign.align(reference, hypothesis, "")
    return [(said or None, heard or None) for said, heard in pairs]


def _align_as_sclite(reference: Sequence[str], hypothesis: Sequence[str]) -> list[Pair]:
    # kaldialign has these weights too, but breaks ties otherwise, and so counts more errors.
    heard, steps = np.array(hypothesis, object), 3 * np.arange(len(hypothesis) + 1, dtype=np.int32)
    costs = [steps]
    for said in reference:
        row = costs[-1] + 3
        row[1:] = np.minimum(row[1:], costs[-1][:-1] + 4 * (heard != said))
        costs.append(np.minimum.accumulate(row - steps) + steps)
    pairs: list[Pair] = []
    i, j = len(reference), len(hypothesis)
    while i or j:
        if i and j and costs[i][j] == costs[i - 1][j - 1] + 4 * (reference[i - 1] != heard[j - 1]):
            pairs.append((reference[i := i - 1], heard[j := j - 1]))
        elif j and costs[i][j] == costs[i][j - 1] + 3:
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

    def wer_line(self) -> str:
        kinds = f"{self.insertions} ins, {self.deletions} del, {self.substitutions} sub"
        return f"%WER {self.rate:.2f} [ {self.errors} / {self.total}, {kinds} ]"

    def summary(self, missing: int = 0) -> list[str]:
        """The three lines of Kaldi's compute-wer."""
        wrong, scored = self.wrong_sentences, self.sentences
        return [
            self.wer_line() + (" [PARTIAL]" if missing else ""),
            f"%SER {100 * wrong / max(scored, 1):.2f} [ {wrong} / {scored} ]",
            f"Scored {scored} sentences, {missing} not present in hyp.",
        ]


def align_all(
    references: Transcripts, hypotheses: Transcripts, sclite: bool = False
) -> dict[str, list[Pair]]:
    """Align every reference; a missing hypothesis counts as empty."""
    return {k: align_words(ref, hypotheses.get(k, []), sclite) for k, ref in references.items()}


def count_errors(alignments: Iterable[Iterable[Pair]]) -> ErrorCounts:
    return ErrorCounts.total_of(map(ErrorCounts.of, alignments))
