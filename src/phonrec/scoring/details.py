"""Kaldi's wer_details: errors by utterance, by speaker and by word."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path

from phonrec.formats.files import write_lines
from phonrec.scoring.errors import Alignments, ErrorCounts, count_errors, operation

_GAP = "***"
_KINDS = {"C": "correct", "S": "substitution", "I": "insertion", "D": "deletion"}


def write_details(path: Path, alignments: Alignments, speaker_of: Mapping[str, str]) -> None:
    write_lines(path / "per_utt", _per_utterance(alignments))
    write_lines(path / "per_spk", _per_speaker(alignments, speaker_of))
    pairs = Counter(pair for alignment in alignments.values() for pair in alignment)
    rows = [(_KINDS[operation(p)], p[0] or _GAP, p[1] or _GAP, n) for p, n in pairs.items()]
    rows.sort(key=lambda row: (row[0], -row[3], row))
    write_lines(path / "ops", ("{:<12} {:<20} {:<20} {:>5}".format(*row) for row in rows))


def _per_utterance(alignments: Alignments) -> Iterator[str]:
    for key, pairs in alignments.items():
        columns = [(pair[0] or _GAP, pair[1] or _GAP, operation(pair)) for pair in pairs]
        for index, name in enumerate(("ref", "hyp", "op ")):
            cells = (column[index].center(max(map(len, column))) for column in columns)
            yield f"{key} {name} {'  '.join(cells)}".rstrip()
        n = ErrorCounts.of(pairs)
        yield f"{key} #csid {n.correct} {n.substitutions} {n.insertions} {n.deletions}"


def _per_speaker(alignments: Alignments, speaker_of: Mapping[str, str]) -> Iterator[str]:
    spoken = defaultdict(list)
    for key, pairs in alignments.items():
        spoken[speaker_of[key]].append(pairs)
    totals = [(speaker, count_errors(spoken[speaker])) for speaker in sorted(spoken)]

    def row(name: str, kind: str, *cells: object) -> str:
        return f"{name:<16} {kind:<4}" + "".join(f" {cell:>8}" for cell in cells)

    yield row("SPEAKER", "id", "#SENT", "#WORD", "Corr", "Sub", "Ins", "Del", "Err", "S.Err")
    for name, n in [*totals, ("SUM", count_errors(alignments.values()))]:
        counts = (n.correct, n.substitutions, n.insertions, n.deletions, n.errors)
        yield row(name, "raw", n.sentences, n.total, *counts, n.wrong_sentences)
        shares = [*(count / max(n.total, 1) for count in counts), n.wrong_sentences / n.sentences]
        yield row(name, "sys", n.sentences, n.total, *(f"{100 * share:.2f}" for share in shares))
