"""This paper's part of the report: tables 1 to 4 of Stouten and Martens (2006), from this run."""

from collections.abc import Iterator
from pathlib import Path

from phonrec.papers.registry import CaptionedImage, PaperPicture, PaperQuestion, PaperReport
from phonrec.scoring.catalogue import SystemCatalogue, without_sweep_size
from phonrec.scoring.cells import label
from phonrec.scoring.comparison import who_is_right
from phonrec.scoring.experiment import Evaluation, Experiment, by_system, by_test_set
from phonrec.scoring.table import Table

_SYSTEMS = SystemCatalogue(
    stages={
        "7 PHF extractor": {
            "encoder": "pretrained encoder",
            "source": "features for the network to start from",
            "phf": "network that extracts PHFs",
        },
        "8 MLLT per phone": {
            "phf_tri": "triphones on PHFs",
            "phf_mllt": "PHFs, MLLT per phone",
            "phf_mllt_rel": "PHFs, MLLT per phone, relevancy",
            "mfcc_tri": "triphones on MFCCs",
            "mfcc_mllt": "MFCCs, MLLT per phone",
            "encoder_control": "as many principal components of the encoder",
            "encoder_tri_control": "triphones on the encoder's components",
            "encoder_mllt_control": "the encoder's components, MLLT per phone",
            "phf_control": "the extractor, trained on phones",
            "phf_tri_control": "triphones on phone posteriors",
            "phf_mllt_control": "phone posteriors, MLLT per phone",
        },
    },
    baselines={
        "phf_tri": ("mfcc_tri",),
        "phf_mllt": ("phf_tri",),
        "phf_mllt_rel": ("phf_mllt",),
        "mfcc_tri": ("tri1",),
        "mfcc_mllt": ("mfcc_tri",),
    },
    controls={
        "a front end of features": ("phf_tri", "phf_tri_control"),
        "the same with an MLLT for each phone": ("phf_mllt", "phf_mllt_control"),
        "features, not an encoder's first components": ("phf_tri", "encoder_tri_control"),
        "the same, with an MLLT for each phone": ("phf_mllt", "encoder_mllt_control"),
    },
    shown_by_speaker={"phf_mllt"},
    data_dir_suffixes={"phf", "phf_control", "encoder", "encoder_control"},
    abbreviations={
        "PHF": "phonological feature, such as voicing or place of articulation",
        "MLP": "multi-layer perceptron, a plain neural network",
    },
)
# The titles of the paper's tables 1 to 3, and the systems in each.
_SYSTEMS_BY_TABLE = {
    "PHFs with and without MLLT": ("phf_tri", "phf_mllt"),
    "PHFs with MLLT and relevancy": ("phf_mllt_rel",),
    "MFCCs with and without MLLT": ("mfcc_tri", "mfcc_mllt"),
}
_IDEAL_PICTURE_FRAMES, _MOST_PICTURE_FRAMES = 350, 600


def _frame_accuracy_table(experiment: Experiment) -> Iterator[Table]:
    """Yield the accuracy of each extractor on each group of features."""
    # The classifiers of other papers count frames too, but their results have details.
    evaluations = [
        evaluation for evaluation in experiment.with_unit("frame:") if not evaluation.result.details
    ]
    if not evaluations:
        return
    units = dict.fromkeys(unit for evaluation in evaluations for unit in evaluation.result.counts)
    rows = []
    for evaluation in evaluations:
        counts, settings = evaluation.result.counts, evaluation.result.settings
        row = [label(evaluation), settings["extractor"], evaluation.data_set, settings["reference"]]
        row += [f"{100 - counts[unit].rate:.1f}" if unit in counts else "" for unit in units]
        rows.append(row)
    caption = (
        "Per cent of the frames for which a group is relevant that have the whole group right."
    )
    header = ["system", "extractor", "set", "reference"]
    header += [unit.removeprefix("frame:") for unit in units]
    title = "Frame accuracy of the phonological features"
    yield Table(title, caption, header, rows, text_columns=4)


def _error_row(evaluation: Evaluation) -> list[str]:
    counts, sizes = evaluation.counts, evaluation.result.sizes
    return [
        label(evaluation),
        str(sizes["mixtures"]),
        f"{sizes['parameters']:,}",
        f"{sizes['transform_parameters']:,}",
        f"{counts.rate:.2f}",
        *map(str, (counts.deletions, counts.substitutions, counts.insertions)),
    ]


def _error_tables(data_set: str, evaluations: list[Evaluation]) -> Iterator[Table]:
    """Yield tables 1 to 3: errors by the number of mixture components."""
    header = ["system", "mixtures", "parameters", "in transforms"]
    header += [f"{evaluations[0].rate_name} %", "D", "S", "I"]
    by_size = sorted(evaluations, key=lambda evaluation: evaluation.result.sizes.get("mixtures", 0))
    for number, (title, systems) in enumerate(_SYSTEMS_BY_TABLE.items(), 1):
        rows = [
            _error_row(evaluation)
            for evaluation in by_size
            if without_sweep_size(evaluation.system) in systems
        ]
        if rows:
            caption = (
                f"This run, laid out as table {number} of Stouten and Martens. Parameters are "
                "means and variances. D, S and I are deletions, substitutions and insertions."
            )
            yield Table(f"{title}, on {data_set}", caption, header, rows)


def _who_is_right_table(data_set: str, evaluations: list[Evaluation]) -> Iterator[Table]:
    """Yield table 4: the words that the MFCC system, the PHF system, both or neither get right."""
    evaluation_of = by_system(evaluations)
    mfcc, phf = evaluation_of.get("mfcc_mllt"), evaluation_of.get("phf_mllt")
    if mfcc and phf and mfcc.references == phf.references:
        outcomes = who_is_right(mfcc.alignments, phf.alignments, label(mfcc), label(phf), phf.unit)
        rows = [[outcome, str(words), f"{share:.2f}"] for outcome, words, share in outcomes]
        caption = "This run, laid out as table 4 of Stouten and Martens. Insertions are left out."
        header = ["outcome", f"{phf.unit}s", "%"]
        yield Table(f"Who is right where, on {data_set}", caption, header, rows)


def _tables(experiment: Experiment) -> Iterator[Table]:
    yield from _frame_accuracy_table(experiment)
    for data_set, evaluations in by_test_set(experiment.recognisers).items():
        yield from _error_tables(data_set, evaluations)
        yield from _who_is_right_table(data_set, evaluations)


def _draw_posteriors(experiment: Experiment, evaluation: Evaluation) -> CaptionedImage:
    """Draw the extractor's posteriors on one utterance, under the words that tri3 recognised."""
    # A report without pictures should not pay for importing the models.
    from phonrec.audio.clips import Clip
    from phonrec.features.pipeline import list_items
    from phonrec.features.stored import timing_of
    from phonrec.formats.kaldi.datadir import DataDir
    from phonrec.labels.ctm import read_ctm
    from phonrec.labels.intervals import later_by, retimed
    from phonrec.labels.pictures import feature_picture
    from phonrec.nnet.networks import sigmoid
    from phonrec.papers.phf.extractor import Extractor

    data = DataDir(experiment.recipe / "data" / evaluation.result.data_set)
    extractor = Extractor.load(evaluation.directory.parent)
    utterance = min(
        list_items(data),
        key=lambda item: (not item.num_frames, abs(item.num_frames - _IDEAL_PICTURE_FRAMES)),
    )
    ((_, logits),) = extractor.logits([utterance])  # (num_frames, num_features)
    inventory = extractor.table.inventory
    is_relevant = extractor.table.relevant_to(inventory.decide(logits))
    posteriors = (sigmoid(logits) * is_relevant)[:_MOST_PICTURE_FRAMES]
    sound = Clip(utterance.id, "", *data.segments[utterance.id]).sound()
    ctm = experiment.path / "tri3" / evaluation.directory.name / "hyp.ctm"
    recognised = read_ctm(ctm).get(utterance.id, []) if ctm.exists() else []
    timing = timing_of(data.path)
    words = [
        word
        for word in retimed(recognised, later_by(timing.offset))  # hyp.ctm has Kaldi's times
        if word.start - timing.offset + word.duration / 2 < timing.seconds(len(posteriors))
    ]
    png = feature_picture(
        sound, inventory.features, posteriors, timing.shift, utterance.id, timing.start(0), words
    )
    caption = (
        f"Said: {' '.join(data.text[utterance.id])}. "
        f"The posteriors of {evaluation.system} on an utterance of {evaluation.data_set}, "
        "from 0 (white) to 1. A group is blank where it does not apply."
    )
    if words:
        caption += f" The {experiment.unit}s above it are tri3's."
    return CaptionedImage(caption, "image/png", png)


REPORT = PaperReport(
    name="PHF",
    section_title="Phonological features",
    question=PaperQuestion(
        "Phonological features with a transform for each phone",
        "phf_tri",
        ("phf_mllt", "phf_mllt_rel"),
    ),
    systems=_SYSTEMS,
    published=Path(__file__).with_name("paper.toml"),
    tables=_tables,
    pictures=(PaperPicture("One utterance's features", "phf", _draw_posteriors),),
    summary="Stouten and Martens: recognition from features such as voicing and place",
)
