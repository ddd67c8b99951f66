"""This paper's part of the report: its tables II and III and the streams' accuracy."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from phonrec.formats.store import read_record
from phonrec.papers.registry import PaperQuestion, PaperReport
from phonrec.phonology.government import ELEMENTS
from phonrec.scoring.catalogue import SystemCatalogue
from phonrec.scoring.cells import label
from phonrec.scoring.errors import ErrorCounts
from phonrec.scoring.experiment import Evaluation, Experiment, by_test_set
from phonrec.scoring.table import Table, format_p_value, percent

_RESCORING_VARIANTS = {
    "mehmm_literal": "tri1 rescored by the sum of the streams' likelihoods",
    "mehmm_ac": "tri1 rescored, keeping the acoustic score",
    "mehmm_hard": "tri1 rescored by a network's on-or-off streams",
    "mehmm_soft": "tri1 rescored by a network's posteriors",
    "mehmm_joint": "tri1 rescored by all those posteriors jointly",
    "mehmm_wide": "tri1 rescored with the neighbouring phones' streams too",
    "mehmm_long": "tri1 rescored as by mehmm_wide, on longer lists",
    "mehmm_lattice": "tri1's whole lattices rescored",
}
_SYSTEMS = SystemCatalogue(
    stages={
        "11 ME-HMM": {
            "gp": "GMM-HMMs that detect GP elements",
            "gp_nn": "network that detects GP elements",
            "mehmm_paper": "tri1 rescored by the paper's ME-HMM",
            **_RESCORING_VARIANTS,
            "mehmm": "tri1 rescored by our best ME-HMM",
            "mehmm_tri3": "tri3 rescored by our best ME-HMM",
            "gp_control": "the GP network, trained on phones",
            "mehmm_control": "tri1 rescored by phone posteriors",
            "mehmm_tri3_control": "tri3 rescored by phone posteriors",
        }
    },
    baselines={"mehmm_paper": ("tri1",), "mehmm": ("tri1",), "mehmm_tri3": ("tri3",)},
    controls={
        "rescoring tri1 by elements": ("mehmm_lattice", "mehmm_control"),
        "rescoring tri3 by elements": ("mehmm_tri3", "mehmm_tri3_control"),
    },
    variants=set(_RESCORING_VARIANTS),
    shown_by_speaker={"mehmm"},
    abbreviations={
        "ME-HMM": "maximum-entropy hidden Markov model",
        "GP": "Government Phonology, in which a phone is a set of elements",
        "WRA": "word recognition accuracy, the per cent correct",
    },
)
# What a row's description gains for each way of combining the streams' scores.
_COMBINATION_NOTES = {"logs": "", "likelihoods": ", literal", "joint": ", joint"}


def _error_cells(counts: ErrorCounts) -> list[str]:
    """Return the per cent of words substituted, deleted, inserted and correct, and the WER."""
    outcomes = (counts.substitutions, counts.deletions, counts.insertions, counts.correct)
    return [*(percent(words, counts.total) for words in outcomes), f"{counts.rate:.2f}"]


def _variant_cells(rescorer: Evaluation) -> list[str]:
    """Return the rescorer's streams and evidence, the scores it adds, and its list's length."""
    variant = rescorer.result.details["variant"]
    evidence = "I-VII" if len(variant["evidence"]) == 7 else " ".join(variant["evidence"])
    scores = "phonology + LM + acoustic" if variant["acoustic"] else "phonology + LM"
    if rescorer.result.details.get("kept_baseline"):
        scores = "baseline kept: no clear gain on dev"
    return [
        f"{variant['streams']}; {evidence}{_COMBINATION_NOTES[variant['combine']]}",
        scores,
        str(rescorer.result.details["list_length"] or "lattice"),
    ]


def _with_new_baselines(rescorers: list[Evaluation]) -> Iterator[tuple[Evaluation, bool]]:
    """Pair each rescorer with whether its baseline differs from that of the one before."""
    previous = None
    for rescorer in rescorers:
        baseline = ErrorCounts(**rescorer.result.details["baseline"])
        yield rescorer, baseline != previous
        previous = baseline


def _rescoring_table(data_set: str, rescorers: list[Evaluation]) -> Table:
    """Make table II: the word errors of each rescorer, under those of its baseline."""
    rows = []
    for rescorer, has_new_baseline in _with_new_baselines(rescorers):
        details = rescorer.result.details
        before, after = ErrorCounts(**details["baseline"]), rescorer.counts
        if has_new_baseline:
            description = ["baseline", "the recogniser's own choice", "", ""]
            rows.append([*description, *_error_cells(before), "", "", ""])
        rows.append(
            [
                label(rescorer),
                *_variant_cells(rescorer),
                *_error_cells(after),
                f"{ErrorCounts(**details['oracle']).rate:.2f}",
                percent(before.errors - after.errors, before.errors),
                format_p_value(details["p_value"]),
            ]
        )
    caption = (
        "This run, laid out as table II of the ME-HMM paper. Weights were chosen on dev, as was "
        "the variant that mehmm is. Gain is per cent of the baseline's "
        "errors, and p is from a paired bootstrap."
    )
    header = ["system", "streams; evidence", "scores", "N", "sub", "del", "ins"]
    header += [
        "WRA" if rescorers[0].unit == "word" else "%Corr",
        rescorers[0].rate_name,
        "oracle",
        "gain",
        "p",
    ]
    return Table(f"Rescoring on {data_set}", caption, header, rows, text_columns=3)


def _part_of_speech_table(data_set: str, rescorers: list[Evaluation]) -> Iterator[Table]:
    """Yield table III, if the words were tagged: the words recognised, by part of speech."""
    tallies = []  # a row's label, and the (correct, total) words of each part of speech
    for rescorer, has_new_baseline in _with_new_baselines(rescorers):
        details = rescorer.result.details
        if "by_class" in details:
            if has_new_baseline:
                tallies.append(("baseline", details["baseline_by_class"]))
            tallies.append((label(rescorer), details["by_class"]))
    if tallies:
        rows = [[name, *(percent(*pair) for pair in tally.values())] for name, tally in tallies]
        _, first_tally = tallies[0]
        header = ["system", *(f"{part} ({total})" for part, (_, total) in first_tally.items())]
        caption = (
            "This run, laid out as table III of the ME-HMM paper: per cent of words recognised."
        )
        yield Table(f"Parts of speech on {data_set}", caption, header, rows)


def _stream_accuracy_table(experiment: Experiment) -> Iterator[Table]:
    """Yield each detector's accuracy and recall on the elements of Government Phonology."""
    detectors = [
        evaluation
        for evaluation in experiment.with_detail("gp_confusions")
        if len(evaluation.result.counts) == len(ELEMENTS)
    ]
    if not detectors:
        return
    rows = []
    for detector in detectors:
        matrices = np.array(detector.result.details["gp_confusions"])  # (num_elements, 2, 2)
        accuracies = [percent(matrix.trace(), matrix.sum()) for matrix in matrices]
        recalls = [percent(matrix[1, 1], matrix[1].sum()) for matrix in matrices]
        rows.append([label(detector), detector.data_set, "accuracy", *accuracies])
        rows.append([label(detector), detector.data_set, "recall of on", *recalls])
    kinds = {detector.system: detector.result.settings["extractor"] for detector in detectors}
    caption = "; ".join(f"{system}: {kind}" for system, kind in kinds.items())
    caption += f". Per cent of frames, against {detectors[0].result.settings['reference']}."
    header = ["system", "set", "", *ELEMENTS]
    yield Table("Government Phonology streams", caption, header, rows, text_columns=3)


def _evidence_tables(experiment: Experiment) -> Iterator[Table]:
    """Yield, for each model, how the likelihood of the streams grows with each kind of evidence."""
    for path in sorted(experiment.path.glob("*/evidence.json")):
        record = read_record(path, "evidence")
        rows = []
        for kinds, by_element in zip(record["evidence"], record["log_likelihoods"], strict=True):
            cells = [f"{log_likelihood:.3f}" for log_likelihood in by_element]
            rows.append([" ".join(kinds) or "none", f"{np.mean(by_element):.4f}", *cells])
        caption = (
            f"Log-likelihood of a frame of each stream ({record['streams']}), on held-out training "
            "speech. V and VII are the complements of IV and VI, so they can add nothing."
        )
        header = ["evidence", "mean", *ELEMENTS]
        yield Table(f"Growing evidence, for {path.parent.name}", caption, header, rows)


def _tables(experiment: Experiment) -> Iterator[Table]:
    for data_set, rescorers in by_test_set(experiment.with_detail("variant")).items():
        yield _rescoring_table(data_set, rescorers)
        yield from _part_of_speech_table(data_set, rescorers)
    yield from _stream_accuracy_table(experiment)
    yield from _evidence_tables(experiment)


REPORT = PaperReport(
    name="ME-HMM",
    section_title="ME-HMM",
    question=PaperQuestion(
        "Rescoring the output with phonological elements", "tri1", ("mehmm_paper",)
    ),
    systems=_SYSTEMS,
    published=Path(__file__).with_name("paper.toml"),
    tables=_tables,
    extension=PaperQuestion("our best form of that rescoring", "tri1", ("mehmm",)),
    summary="a second opinion on the recogniser's output, from phonological elements",
)
