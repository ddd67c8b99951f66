"""This paper's part of the report: its tables 3 to 5 and confusion matrices, from this run."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

from phonrec.papers.registry import PaperQuestion, PaperReport
from phonrec.scoring.catalogue import SystemCatalogue
from phonrec.scoring.cells import label
from phonrec.scoring.experiment import Evaluation, Experiment, by_test_set
from phonrec.scoring.table import Table, percent

_SYSTEMS = SystemCatalogue(
    stages={
        "9 k-TSS": {
            "ktss_dm": "k-TSS classifier of features, discrete",
            "ktss_cm": "k-TSS classifier of features, continuous",
            "ktss_nn": "TDNN that classifies features",
            "ktss_nn_upper": "TDNN under the upper k-TSS model",
            "ktss_nn_balanced": "TDNN with a class-balanced loss, under the upper model",
        }
    },
    abbreviations={"k-TSS": "k-testable in the strict sense, a kind of finite-state model"},
)
_PHONEME_OUTCOMES = ("correct phoneme", "incorrect phoneme", "no phoneme")


def _reference_note(classifiers: list[Evaluation]) -> str:
    return f"The reference is {classifiers[0].result.settings['reference']}."


def _group_accuracy_table(data_set: str, classifiers: list[Evaluation]) -> Table:
    """Make table 3: each classifier's frame accuracy on each group of features."""
    groups = classifiers[0].result.details["groups"]
    columns = []
    for classifier in classifiers:
        accuracies = [100 - classifier.result.counts[f"frame:{group}"].rate for group in groups]
        columns.append([f"{accuracy:.2f}" for accuracy in (*accuracies, fmean(accuracies))])
    rows = [list(row) for row in zip([*groups, "mean"], *columns, strict=True)]
    caption = (
        "This run, laid out as table 3 of the k-TSS paper: per cent of frames. "
        f"{_reference_note(classifiers)}"
    )
    header = ["group", *map(label, classifiers)]
    return Table(f"Feature groups on {data_set}", caption, header, rows)


def _recall_table(data_set: str, classifiers: list[Evaluation]) -> Table:
    """Make table 4: each classifier's recall of each feature."""
    rows = []
    for group, statistics in classifiers[0].result.details["groups"].items():
        matrices = [
            classifier.result.details["groups"][group]["confusions"] for classifier in classifiers
        ]
        for index, feature in enumerate(statistics["features"]):
            recalls = [percent(matrix[index][index], sum(matrix[index])) for matrix in matrices]
            rows.append([group, feature, str(statistics["training_segments"][index]), *recalls])
    caption = (
        f"Table 4, from this run: per cent of each feature's frames. {_reference_note(classifiers)}"
    )
    header = ["group", "feature", "training segments"]
    header += map(label, classifiers)
    return Table(f"Recall of each feature on {data_set}", caption, header, rows, text_columns=2)


def _phoneme_table(data_set: str, classifiers: list[Evaluation]) -> Table:
    """Make table 5: how often the features chosen for a frame add up to the right phoneme."""
    columns = [classifier.result.details["phonemes"] for classifier in classifiers]
    rows = [
        [outcome, *(percent(frames[index], sum(frames)) for frames in columns)]
        for index, outcome in enumerate(_PHONEME_OUTCOMES)
    ]
    caption = (
        "Table 5, from this run: what a frame's decisions name together. "
        f"{_reference_note(classifiers)}"
    )
    header = ["", *map(label, classifiers)]
    return Table(f"Phonemes from features on {data_set}", caption, header, rows)


def _confusion_tables(classifier: Evaluation) -> Iterator[Table]:
    for group, statistics in classifier.result.details["groups"].items():
        features = statistics["features"]
        rows = [
            [feature, str(sum(frames)), *(percent(count, sum(frames)) for count in frames)]
            for feature, frames in zip(features, statistics["confusions"], strict=True)
        ]
        title = f"Confusions of {classifier.system} in {group}, on {classifier.data_set}"
        caption = "Per cent of the frames of each row's feature."
        yield Table(title, caption, ["said", "frames", *features], rows, folded=True)


def _comparable_sets(classifiers: list[Evaluation]) -> list[list[Evaluation]]:
    """Group the classifiers that can share a table: those with the same features and reference."""
    comparable = defaultdict(list)
    for classifier in classifiers:
        groups = classifier.result.details["groups"]
        features = tuple((group, *statistics["features"]) for group, statistics in groups.items())
        comparable[features, classifier.result.settings["reference"]].append(classifier)
    return list(comparable.values())


def _tables(experiment: Experiment) -> Iterator[Table]:
    for data_set, classifiers in by_test_set(experiment.with_detail("phonemes")).items():
        for comparable in _comparable_sets(classifiers):
            yield _group_accuracy_table(data_set, comparable)
            yield _recall_table(data_set, comparable)
            yield _phoneme_table(data_set, comparable)
        for classifier in classifiers:
            yield from _confusion_tables(classifier)


REPORT = PaperReport(
    name="k-TSS",
    section_title="k-TSS classifiers",
    question=PaperQuestion(
        "Continuous in place of discrete feature classifiers", "ktss_dm", ("ktss_cm",)
    ),
    systems=_SYSTEMS,
    published=Path(__file__).with_name("paper.toml"),
    tables=_tables,
    extension=PaperQuestion("the upper k-TSS model over a network", "ktss_nn", ("ktss_nn_upper",)),
    summary="finite-state models that tell each frame's phonological features",
)
