"""This paper's part of the report: the figures of its sections 4.2 and 4.4, from this run."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from phonrec.formats.store import MODEL_FILE, fingerprint, read_record
from phonrec.jobs.step import STEP_SUFFIX
from phonrec.papers.registry import CaptionedImage, PaperPicture, PaperQuestion, PaperReport
from phonrec.scoring.catalogue import SystemCatalogue
from phonrec.scoring.cells import correct_and_accuracy_cells, label
from phonrec.scoring.experiment import Evaluation, Experiment, by_test_set
from phonrec.scoring.table import Table, percent

_SYSTEMS = SystemCatalogue(
    stages={
        "10 overlap": {
            "overlap_paper": "features that overlap within words",
            "overlap_paper_nolm": "overlap within words, with no LM",
            "overlap": "features that overlap across words",
            "overlap_nolm": "overlap across words, with no LM",
            "overlap_lda": "overlapping features, LDA + MLLT",
            "overlap_sat": "overlapping features, speaker-adapted",
        }
    },
    baselines={
        "overlap_paper": ("tri1",),
        "overlap": ("tri1",),
        "overlap_lda": ("tri2",),
        "overlap_sat": ("tri3",),
    },
    variants={"overlap_paper_nolm", "overlap_nolm"},
    shown_by_speaker={"overlap"},
)
_IDEAL_PICTURE_PHONES = 4


def _error_tables(experiment: Experiment) -> Iterator[Table]:
    """Yield, for each test set, the overlap systems beside their baselines (section 4.4)."""
    for data_set, evaluations in by_test_set(experiment.recognisers).items():
        overlap_systems = [
            evaluation.system
            for evaluation in evaluations
            if evaluation.system.startswith("overlap") and "gaussians" in evaluation.result.sizes
        ]
        if not overlap_systems:
            continue
        baselines = map(experiment.systems.baseline_of, overlap_systems)
        shown = {"mono", "tri1", *baselines, *overlap_systems}
        rows = [
            [
                label(evaluation),
                experiment.systems.description_of(evaluation.system),
                str(evaluation.result.sizes["pdfs"]),
                str(evaluation.result.sizes["gaussians"]),
                *correct_and_accuracy_cells(evaluation.counts),
                f"{evaluation.counts.rate:.2f}",
            ]
            for evaluation in evaluations
            if evaluation.system in shown
        ]
        caption = "This run, beside the monophones and triphones on the same features."
        header = [
            "system",
            "model",
            "states",
            "Gaussians",
            "%Corr",
            "%Acc",
            f"{evaluations[0].rate_name} %",
        ]
        yield Table(f"Overlapping features on {data_set}", caption, header, rows, text_columns=2)


def _read_statistics(experiment: Experiment) -> dict[str, dict[str, Any]]:
    """Read each system's statistics.json, unless its model has been retrained since."""
    statistics_of = {}
    for path in sorted(experiment.path.glob("*/statistics.json")):
        statistics, model = read_record(path, "overlap statistics"), path.with_name(MODEL_FILE)
        if model.exists() and statistics["model"] == fingerprint(model):
            statistics_of[path.parent.name] = statistics
    return statistics_of


def _lexicon_table(statistics_of: dict[str, dict[str, Any]]) -> Table:
    """Make the table of each lexicon's size in words, bundles and states (section 4.2)."""
    keys = ("words", "pronunciations", "unparsed", "demi_syllables", "bundles", "states")
    rows = [
        [system, *(str(statistics[key]) for key in keys)]
        for system, statistics in statistics_of.items()
    ]
    caption = (
        "A bundle with too few frames borrows another's state. The paper's 6,110 TIMIT words "
        "gave 291 demi-syllables and 901 bundles."
    )
    header = ["system", *(key.replace("_", "-") for key in keys)]
    return Table("The overlap lexicon", caption, header, rows)


def _coverage_table(statistics_of: dict[str, dict[str, Any]]) -> Table:
    """Make the table of how many of each set's words and bundles occur in the training set."""
    rows = []
    for system, statistics in statistics_of.items():
        for data_set, (words, seen_words, bundles, seen_bundles) in statistics["sets"].items():
            row = [system, data_set, str(words), percent(seen_words, words)]
            row += [str(bundles), percent(seen_bundles, bundles), str(bundles - seen_bundles)]
            rows.append(row)
    caption = (
        "Distinct words and bundles, and the per cent of them that training has. On TIMIT's "
        "test set the paper has 2,375 words (48%) and 754 bundles (95%)."
    )
    header = ["system", "set", "words", "in training", "bundles", "in training", "unseen"]
    return Table("Words and bundles by set", caption, header, rows, text_columns=2)


def _tables(experiment: Experiment) -> Iterator[Table]:
    yield from _error_tables(experiment)
    if statistics_of := _read_statistics(experiment):
        yield _lexicon_table(statistics_of)
        yield _coverage_table(statistics_of)


def _draw_topology(experiment: Experiment, evaluation: Evaluation) -> CaptionedImage:
    """Draw the tiers and HMM states of a short word that is frequent in the test set."""
    # A report without pictures should not pay for importing the lexicon's compiler.
    from phonrec.formats.dictionary import read_lexicon
    from phonrec.papers.overlap.describe import Topology
    from phonrec.papers.overlap.drawing import as_svg
    from phonrec.papers.overlap.lexicon import Compiler, with_stress
    from phonrec.papers.overlap.rules import Rules

    data = experiment.recipe / "data"
    step = read_record(data / f"lang_{evaluation.system}/lexicon{STEP_SUFFIX}", "step")
    rules_file, stress_file = (
        path and experiment.recipe / path
        for path in (step["options"]["rules"], step["options"]["stress"])
    )
    word_counts = Counter(word for words in evaluation.references.values() for word in words)
    entry = min(
        read_lexicon(data / "local/dict/lexicon.txt"),
        key=lambda entry: (
            not word_counts[entry.word],
            abs(len(entry.phones) - _IDEAL_PICTURE_PHONES),
            -word_counts[entry.word],
        ),
    )
    stressed = with_stress([entry], stress_file)
    svg = "\n".join(as_svg([Topology(stressed, *Compiler(Rules(rules_file)).compile(stressed))]))
    caption = (
        f"A frequent word of {evaluation.data_set}: its features on five tiers, and the HMM states "
        "that their overlaps make. phonrec topology draws any word."
    )
    return CaptionedImage(caption, "image/svg+xml", svg.encode())


REPORT = PaperReport(
    name="overlap",
    section_title="Overlap",
    question=PaperQuestion(
        "Word models from overlapping articulatory features", "tri1", ("overlap_paper",)
    ),
    systems=_SYSTEMS,
    published=Path(__file__).with_name("paper.toml"),
    tables=_tables,
    pictures=(PaperPicture("One word's topology", "overlap_paper", _draw_topology),),
    extension=PaperQuestion("overlap across words too", "tri1", ("overlap",)),
    summary="Sun and Deng: word models whose states are overlapping gestures of speech",
)
