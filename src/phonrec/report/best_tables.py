"""Stage 13: what each part of the best system adds."""

from collections.abc import Iterator

from phonrec.report.experiment import Experiment
from phonrec.report.table import Table
from phonrec.report.tables import against, by_set, label

# A system, what it adds, and the one that it adds that to.
_STEPS = (
    ("tri3", "the best GMM-HMM", ""),
    ("nnet_plain", "a network on tied states alone", "tri3"),
    ("best_plain", "its consensus: all of stage 13 that has no phonology", "nnet_plain"),
    ("nnet", "the same network, trained on phonological features too", "nnet_plain"),
    ("tandem", "a GMM-HMM on that network's features", "tri3"),
    ("combined", "the consensus of the two networks and tandem", "best_plain"),
    ("best", "that, rescored by the ME-HMM", "combined"),
    ("best", "all of stage 13, against its part without phonology", "best_plain"),
)


def best_tables(experiment: Experiment) -> Iterator[Table]:
    for name, scored in by_set(experiment.with_unit("word")).items():
        found = {one.system: one for one in scored}
        if "nnet_plain" not in found:
            continue
        rows = [
            [
                label(one),
                what,
                f"{one.result.counts['word'].rate:.2f}",
                *against(one, found.get(base)),
            ]
            for system, what, base in _STEPS
            if (one := found.get(system)) and (not base or base in found)
        ]
        caption = (
            "The two networks have the same states, first weights and batches. A combination also "
            "gains from having two networks, whatever they were trained on."
        )
        if voted := found.get("combined") or found.get("best"):
            weights = voted.result.settings.get("weights", {}).items()
            caption += f" Weights in the vote: {', '.join(f'{k} {w:g}' for k, w in weights)}."
        header = ["system", "model", "WER %", "against", "gain %", "p"]
        yield Table(f"What phonology adds, on {name}", caption, header, rows, 2)
