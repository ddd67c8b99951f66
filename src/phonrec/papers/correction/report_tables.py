"""This paper's part of the report: its tables 1 to 4 and McNemar's test, from this run."""

from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

from phonrec.papers.correction.counts import CONTEXTS
from phonrec.papers.registry import PaperQuestion, PaperReport
from phonrec.scoring.catalogue import SystemCatalogue
from phonrec.scoring.cells import (
    GAIN_HEADER,
    correct_and_accuracy_cells,
    gain_cells,
    interval_cell,
    label,
    resampling_note,
)
from phonrec.scoring.experiment import Evaluation, Experiment, by_set, by_system, by_test_set
from phonrec.scoring.significance import mcnemar
from phonrec.scoring.table import Table, format_p_value, percent

_BASELINE = "phone"
_DESCRIPTIONS = {
    _BASELINE: "monophones that recognise phones, with a bigram",
    "phone_dec": "phones corrected by DEC",
    "phone_dec_broad": "phones corrected by DEC on broad classes",
    "phone_uniform": "phones corrected by context counts, equal weights",
    "phone_weighted": "phones corrected by context counts, trained weights",
    "phone_backoff": "phones corrected by context counts, interpolated",
    "phone_folds": "monophones on half of the speakers",
    "phone_best": "phones corrected by a neural tagger on lists",
    "phone_consensus": "plain vote over the tagger's lists",
    "phone_ngram": "monophones, higher-order phone LM",
    "phone_ngram_best": "higher-order phone LM, then the tagger",
}
_SYSTEMS = SystemCatalogue(
    stages={"12 correction": _DESCRIPTIONS},
    baselines={system: (_BASELINE,) for system in _DESCRIPTIONS if system != _BASELINE},
    usual_baselines=[_BASELINE],
    controls={"a trained corrector of lists": ("phone_best", "phone_consensus")},
    data_dir_suffixes={"phones", "phones_all"},
    abbreviations={"DEC": "dynamically expanding context, Kohonen's method of correction"},
)
_SYSTEMS_IN_THE_PAPER = (_BASELINE, "phone_dec", "phone_uniform", "phone_weighted")


def _phone_error_table(title: str, evaluations: list[Evaluation], baseline: Evaluation) -> Table:
    """Make the table of each system's phone errors on one set, and its gain over the baseline."""
    rows, rates = [], []
    for evaluation in evaluations:
        counts, check = evaluation.result.counts["phone"], evaluation.result.details.get("check")
        description = _SYSTEMS.description_of(evaluation.system)
        if check and not check["helps"]:
            description += "; it found no gain, and changes nothing"
        _, *gain = gain_cells(evaluation, None if evaluation is baseline else baseline)
        row = [label(evaluation), description, f"{counts.rate:.2f}", interval_cell(evaluation)]
        row += map(str, (counts.substitutions, counts.deletions, counts.insertions))
        rows.append([*row, *gain])
        rates.append(counts.rate)
    caption = (
        f"Gain is per cent of the errors of {baseline.system}, whose LM weight and penalty "
        f"were tuned on dev. {resampling_note(baseline)}"
    )
    header = ["system", "model", "PER %", "interval", "sub", "del", "ins", *GAIN_HEADER[1:]]
    return Table(title, caption, header, rows, text_columns=2, bars=rates)


def _mcnemar_table(data_set: str, evaluations: list[Evaluation]) -> Iterator[Table]:
    """Yield McNemar's test between each pair of the paper's own systems that has been run."""
    tested = [
        evaluation for evaluation in evaluations if evaluation.system in _SYSTEMS_IN_THE_PAPER
    ]
    rows = []
    for first, second in combinations(tested, 2):
        *counts, p_value = mcnemar(first.alignments, second.alignments)
        rows.append([label(first), label(second), *map(str, counts), format_p_value(p_value)])
    if rows:
        caption = (
            "Reference phones that just one of two systems has right, and the exact p-value, as in "
            "the paper. It ignores insertions, so it does not test the gains above."
        )
        header = ["A", "B", "only A", "only B", "p"]
        yield Table(f"McNemar's test on {data_set}", caption, header, rows, text_columns=2)


def _accuracy_table(evaluations: list[Evaluation]) -> Table:
    """Make tables 1 and 4 in one: %Corr and %Acc of each system, on the training set first."""
    groups = by_set(evaluations)
    data_sets = sorted(groups, key=lambda data_set: groups[data_set][0].role != "train")
    rows = {evaluation.system: [label(evaluation)] for evaluation in evaluations}
    header, sizes = ["system"], []
    for data_set in data_sets:
        header += [f"{data_set} %Corr", f"{data_set} %Acc"]
        sizes.append(f"{data_set} {groups[data_set][0].result.counts['phone'].total:,}")
        evaluation_of = by_system(groups[data_set])
        for system, row in rows.items():
            if system in evaluation_of:
                row += correct_and_accuracy_cells(evaluation_of[system].result.counts["phone"])
            else:
                row += ["", ""]
    caption = (
        "This run, laid out as tables 1 and 4 of the phone-string paper. "
        f"Phones: {', '.join(sizes)}."
    )
    return Table("Phone recognition and correction", caption, header, list(rows.values()))


def _context_size_table(corrector: Evaluation) -> Table:
    """Make table 2: the translations by dynamically expanding context (DEC), by context size."""
    details = corrector.result.details
    rows = [
        [str(size), str(translations), percent(correct, translations)]
        for size, translations, correct in details["by_context"]
    ]
    caption = f"Table 2, from this run's {details['rules']:,} rules. Other phones stay as they are."
    header = ["phones of context", "translations", "% correct"]
    title = f"Contexts of {corrector.system} on {corrector.data_set}"
    return Table(title, caption, header, rows, folded=True)


def _context_weight_table(corrector: Evaluation) -> Table:
    """Make table 3: the trained weight of each context, and how often it matched."""
    details = corrector.result.details
    contexts = zip(CONTEXTS, details["weights"], details["matches"], strict=True)
    rows = [
        [str(left), str(right), f"{weight:.4f}", str(matches)]
        for (left, right), weight, matches in contexts
    ]
    caption = (
        "Table 3, from this run. Matches are the recognised phones whose context training saw."
    )
    title = f"Weights of {corrector.system} on {corrector.data_set}"
    return Table(title, caption, ["left", "right", "weight", "matches"], rows, text_columns=0)


def _tables(experiment: Experiment) -> Iterator[Table]:
    evaluations = [
        evaluation
        for evaluation in experiment.with_unit("phone")
        if evaluation.system in _SYSTEMS or "corrects" in evaluation.result.details
    ]
    if not evaluations:
        return
    test_groups = by_test_set(
        [evaluation for evaluation in evaluations if evaluation.role != "train"]
    )
    for data_set, group in test_groups.items():
        baseline = by_system(group).get(_BASELINE, group[0])
        comparable = [other for other in group if other.references == baseline.references]
        title = f"Phone errors on {data_set}, before and after correction"
        yield _phone_error_table(title, comparable, baseline)
        yield from _mcnemar_table(data_set, comparable)
    yield _accuracy_table(evaluations)
    for group in test_groups.values():
        for evaluation in group:
            result = evaluation.result
            if result.details.get("by_context"):
                yield _context_size_table(evaluation)
            if "matches" in result.details and result.settings["method"] == "weighted":
                yield _context_weight_table(evaluation)


REPORT = PaperReport(
    name="correction",
    section_title="Phone correction",
    question=PaperQuestion(
        "Correcting recognised phones from their context",
        _BASELINE,
        ("phone_weighted", "phone_uniform", "phone_dec"),
    ),
    systems=_SYSTEMS,
    published=Path(__file__).with_name("paper.toml"),
    tables=_tables,
    extension=PaperQuestion("our own correctors", _BASELINE, ("phone_best", "phone_backoff")),
    summary="learning a phone recogniser's errors, in order to undo them",
    unit="phone",
)
