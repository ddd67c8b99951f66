"""Stage 13, which combines the papers' methods: its systems, and what each part of it adds."""

from collections.abc import Iterator, Mapping

from phonrec.scoring.catalogue import SystemCatalogue
from phonrec.scoring.cells import GAIN_HEADER, gain_cells, label
from phonrec.scoring.experiment import Evaluation, Experiment, by_set, by_system
from phonrec.scoring.table import Table

_BIG_LM_VOTERS = [f"{name}_biglm" for name in ("nnet", "nnet_plain", "nnet_source", "tandem")]
SYSTEMS = SystemCatalogue(
    stages={
        "13 best": {
            "mfcc_sp": "MFCCs at other speeds",
            "tri3_sp": "the alignment of speech at other speeds",
            "nnet_plain": "neural network, without phonology",
            "best_plain": "vote of the plain network and the GMM-HMMs",
            "nnet": "neural network that learns phonological features too",
            "nnet_source": "neural network that starts from another",
            "tandem": "GMM-HMM on the network's phonological features",
            "combined": "vote of the networks and the GMM-HMMs",
            "best": "final vote of the networks and the GMM-HMMs",
            **dict.fromkeys(_BIG_LM_VOTERS, "a voter with the big LM"),
            "best_biglm": "final vote, with the big LM",
            "nnet_plain2": "plain network, with another seed",
            "nnet_control": "neural network that learns phones too",
            "tandem_control": "GMM-HMM on a network's phone posteriors",
            "combined_control": "vote of networks and GMM-HMMs, without phonology",
        }
    },
    baselines={
        "nnet_plain": ("tri3",),
        "best_plain": ("nnet_plain",),
        "nnet": ("nnet_plain",),
        "nnet_source": ("tri3",),
        "tandem": ("tri3",),
        "combined": ("best_plain",),
        "best": ("tri3", "combined", "best_plain"),
        "best_biglm": ("best",),
    },
    controls={
        "features as a second task": ("nnet", "nnet_control"),
        "a tandem system on features": ("tandem", "tandem_control"),
        "phonological voters": ("combined", "combined_control"),
    },
    variants={"best_plain", "nnet_plain2", *_BIG_LM_VOTERS},
    shown_by_speaker={"nnet", "best"},
    data_dir_suffixes={"tandem", "tandem_control", "source", "source_sp", "sp"},
    abbreviations={"MMI": "maximum mutual information, the criterion that trains the networks"},
)
_PART_DESCRIPTIONS = {
    "tri3": "the best GMM-HMM",
    "nnet_plain": "a network on tied states alone",
    "best_plain": "its consensus with the GMM-HMMs: all of stage 13 that has no phonology",
    "nnet": "the same network, trained on phonological features too",
    "tandem": "a GMM-HMM on that network's features",
    "combined": "the consensus of all these",
    "best": "all of stage 13, with the ME-HMM's rescoring if there is one",
}


def _ablation_rows(
    evaluation_of: Mapping[str, Evaluation], systems: SystemCatalogue
) -> Iterator[list[str]]:
    """Yield a row for each part against each of its baselines that is a part too."""
    parts = {name: evaluation_of[name] for name in _PART_DESCRIPTIONS if name in evaluation_of}
    for name, part in parts.items():
        baselines = [baseline for baseline in systems.baselines.get(name, ()) if baseline in parts]
        cells = [label(part), _PART_DESCRIPTIONS[name], f"{part.counts.rate:.2f}"]
        for baseline in baselines or [""]:
            yield [*cells, *gain_cells(part, parts.get(baseline))]


def ablation_tables(experiment: Experiment) -> Iterator[Table]:
    """Yield, for each set, the errors of the parts with and without phonology."""
    for data_set, evaluations in by_set(experiment.recognisers).items():
        evaluation_of = by_system(evaluations)
        if "nnet_plain" not in evaluation_of:
            continue
        caption = (
            "The two networks have the same states, first weights and batches. A combination also "
            "gains from having two networks, whatever they were trained on."
        )
        if vote := evaluation_of.get("combined") or evaluation_of.get("best"):
            weights = vote.result.settings.get("weights", {})
            listed = ", ".join(f"{voter} {weight:g}" for voter, weight in weights.items())
            caption += f" Weights in the vote: {listed}."
        header = ["system", "model", f"{evaluations[0].rate_name} %", *GAIN_HEADER]
        rows = list(_ablation_rows(evaluation_of, experiment.systems))
        yield Table(f"What phonology adds, on {data_set}", caption, header, rows, text_columns=2)
