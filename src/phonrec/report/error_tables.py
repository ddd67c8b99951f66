"""Where the errors lie: by speaker, by word and by utterance."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from phonrec.formats.text import read_lines
from phonrec.report.tables import leaders, main_systems
from phonrec.scoring.cells import label
from phonrec.scoring.errors import ErrorCounts, Pair, operation
from phonrec.scoring.experiment import Evaluation, Experiment, by_test_set
from phonrec.scoring.results import KALDI_SCORES
from phonrec.scoring.table import Table, percent

_CONFUSIONS, _UTTERANCES = 15, 200


class AlignedErrors(NamedTuple):
    title: str
    caption: str
    utterances: list[tuple[str, ErrorCounts, list[tuple[str, Pair]]]]


def _by_speaker(one: Evaluation) -> dict[str, tuple[int, int]]:
    """Words and errors."""
    path = one.directory / KALDI_SCORES / "wer_details/per_spk"
    rows = [line.fields() for line in read_lines(path)] if path.exists() else []
    return {row[0]: (int(row[3]), int(row[8])) for row in rows[:-2] if row[1] == "raw"}


def speaker_tables(experiment: Experiment) -> Iterator[Table]:
    for name, scored in by_test_set(main_systems(experiment)).items():
        shown = [
            one for one in scored if one.system in experiment.systems.shown_by_speaker
        ] or scored
        columns = list(map(_by_speaker, shown))
        rows = [
            [
                speaker,
                str(words),
                *(
                    percent(own[speaker][1], own[speaker][0]) if speaker in own else ""
                    for own in columns
                ),
            ]
            for speaker, (words, _) in columns[-1].items()
        ]
        if rows:
            caption = (
                f"{shown[0].rate_name} in per cent. "
                "Each system has its own in scoring_kaldi/wer_details."
            )
            header = ["speaker", f"{experiment.unit}s", *map(label, shown)]
            yield Table(f"Speakers of {name}", caption, header, rows, folded=len(rows) > 30)


def confusion_tables(experiment: Experiment) -> Iterator[Table]:
    for one in leaders(main_systems(experiment)):
        pairs = Counter(pair for own in one.alignments.values() for pair in own).most_common()
        columns = [
            [
                (" \N{RIGHTWARDS ARROW} ".join(filter(None, pair)), n)
                for pair, n in pairs
                if operation(pair) == kind
            ]
            for kind in "SDI"
        ]
        rows = [
            [f"{own[rank][0]} ({own[rank][1]})" if rank < len(own) else "" for own in columns]
            for rank in range(min(_CONFUSIONS, max(map(len, columns))))
        ]
        if rows:
            title = f"Commonest errors of {label(one)} on {one.data_set}"
            caption = "Counts are in brackets."
            yield Table(
                title, caption, ["said \N{RIGHTWARDS ARROW} heard", "missed", "added"], rows, 3
            )


def aligned_errors(experiment: Experiment) -> Iterator[AlignedErrors]:
    for one in leaders(main_systems(experiment)):
        wrong = [
            (key, counts, [(operation(pair), pair) for pair in pairs])
            for key, pairs in one.alignments.items()
            if (counts := ErrorCounts.of(pairs)).errors
        ]
        wrong.sort(key=lambda row: -row[1].errors)
        caption = (
            f"{len(wrong)} of {len(one.alignments)} utterances have errors. Those with the most "
            f"come first, up to {_UTTERANCES}. What was said stands above what was heard."
        )
        yield AlignedErrors(
            f"Aligned errors of {label(one)} on {one.data_set}", caption, wrong[:_UTTERANCES]
        )
