"""The figures of a run that can stand beside published ones, by the names that tables give them.

A name is one of these, and the figure is in per cent unless it is a count:

- `WER`, `%Corr`, `%Acc`, `sub`, `del`, `ins`, or the last three together as `sub/del/ins`;
- `D/S/I`, the counts of those errors, and `parameters`, the count of means and variances;
- a group of features, such as `manner`, for its frame accuracy, and `mean` for that of all groups;
- `recall:GROUP:FEATURE`, the share of that feature's frames that were recognised;
- `phonemes`, `phonemes:wrong` and `phonemes:none`, for what a frame's features name together;
- `oracle`, the error rate of the best entries of a rescorer's lists, and `tagged:PART`, the share
  of that part of speech that was recognised. A recogniser is paired with its rescorer for these;
- `outcome:N`, the share of words in row N, from 0, of `phonrec compare` for a pair of systems.
"""

from collections.abc import Callable
from statistics import fmean

from phonrec.scoring.comparison import who_is_right
from phonrec.scoring.errors import ErrorCounts
from phonrec.scoring.experiment import Evaluation
from phonrec.scoring.results import Result
from phonrec.scoring.table import percent

_PHONEME_OUTCOMES = ("", "wrong", "none")  # in the order of a result's counts of frames


def _share(part: float, whole: float) -> str:
    return f"{100 * part / whole:.2f}" if whole else ""


_ERROR_MEASURES: dict[str, Callable[[ErrorCounts], str]] = {
    "WER": lambda counts: f"{counts.rate:.2f}",
    "%Corr": lambda counts: f"{counts.percent_correct:.2f}",
    "%Acc": lambda counts: f"{100 - counts.rate:.2f}",
    "sub": lambda counts: _share(counts.substitutions, counts.total),
    "del": lambda counts: _share(counts.deletions, counts.total),
    "ins": lambda counts: _share(counts.insertions, counts.total),
    "sub/del/ins": lambda counts: "/".join(
        percent(errors, counts.total)
        for errors in (counts.substitutions, counts.deletions, counts.insertions)
    ),
    "D/S/I": lambda counts: f"{counts.deletions}/{counts.substitutions}/{counts.insertions}",
}


def _frame_accuracy(result: Result, group: str) -> str:
    accuracies = [
        100 - counts.rate
        for unit, counts in result.counts.items()
        if group == "mean" or unit == f"frame:{group}"
    ]
    return f"{fmean(accuracies):.2f}" if accuracies else ""


def _recall(result: Result, group: str, feature: str) -> str:
    statistics = result.details.get("groups", {}).get(group)
    if not statistics or feature not in statistics["features"]:
        return ""
    index = statistics["features"].index(feature)
    frames = statistics["confusions"][index]
    return _share(frames[index], sum(frames))


def measure(name: str, evaluation: Evaluation, paired: Evaluation | None) -> str:
    """Return the figure as a table shows it, or "" if the system's result does not have it."""
    result = evaluation.result
    if name in _ERROR_MEASURES:
        return _ERROR_MEASURES[name](next(iter(result.counts.values())))
    kind, _, argument = name.partition(":")
    rescoring = (paired or evaluation).result.details
    if kind == "parameters" and kind in result.sizes:
        return f"{result.sizes[kind]:,}"
    if kind == "recall":
        group, _, feature = argument.partition(":")
        return _recall(result, group, feature)
    if kind == "phonemes" and kind in result.details and argument in _PHONEME_OUTCOMES:
        frames = result.details[kind]
        return _share(frames[_PHONEME_OUTCOMES.index(argument)], sum(frames))
    if kind == "oracle" and kind in rescoring:
        return f"{ErrorCounts(**rescoring[kind]).rate:.2f}"
    if kind == "tagged":
        tallies = rescoring.get("baseline_by_class" if paired else "by_class", {})
        return percent(*tallies.get(argument, (0, 0)))
    if kind == "outcome" and paired and evaluation.references == paired.references != {}:
        _, _, share = who_is_right(evaluation.alignments, paired.alignments, "", "")[int(argument)]
        return f"{share:.2f}"
    return _frame_accuracy(result, name)
