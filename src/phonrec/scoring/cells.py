"""Cells and captions that many tables of a report have in common."""

from phonrec.scoring.errors import ErrorCounts
from phonrec.scoring.experiment import Evaluation
from phonrec.scoring.significance import FEWEST_SPEAKERS, Gain, gain_of
from phonrec.scoring.table import format_p_value, percent

GAIN_HEADER = ["against", "gain %", "its interval", "p"]


def with_marks(text: str, evaluation: Evaluation) -> str:
    """Add † to the text if the result has a note, and ‡ if it builds on an encoder."""
    if evaluation.result.note:
        text += " †"
    if evaluation.result.encoder:
        text += " ‡"
    return text


def label(evaluation: Evaluation) -> str:
    """Return the system's name with its marks."""
    return with_marks(evaluation.system, evaluation)


def correct_and_accuracy_cells(counts: ErrorCounts) -> list[str]:
    """Return HTK's %Corr and %Acc."""
    return [f"{counts.percent_correct:.2f}", f"{100 - counts.rate:.2f}"]


def interval_cell(evaluation: Evaluation) -> str:
    return "{:.1f}\N{EN DASH}{:.1f}".format(*evaluation.interval)


def paired_gain(evaluation: Evaluation, baseline: Evaluation | None) -> Gain | None:
    """Test a system against its baseline. Return None unless they share their references."""
    if not (baseline and evaluation.references and baseline.references == evaluation.references):
        return None
    return gain_of(baseline.alignments, evaluation.alignments, evaluation.speaker_of)


def gain_figures(gain: Gain) -> list[str]:
    """Return the per cent of the baseline's errors that are gone, its interval, and the p-value.

    The first two are empty if the baseline has no errors.
    """
    interval = f"{gain.low:.1f} to {gain.high:.1f}" if gain.before else ""
    return [percent(gain.before - gain.after, gain.before), interval, format_p_value(gain.p)]


def gain_cells(evaluation: Evaluation, baseline: Evaluation | None) -> list[str]:
    """Return the cells under GAIN_HEADER."""
    if baseline is None:
        return ["", "", "", ""]
    if gain := paired_gain(evaluation, baseline):
        return [label(baseline), *gain_figures(gain)]
    has_references = evaluation.references and baseline.references
    return [label(baseline), "", "other references" if has_references else "not tested", ""]


def resampling_note(evaluation: Evaluation) -> str:
    """Return the sentences of a caption that say where intervals and p-values come from."""
    opening = "Intervals are of 95%, and p is paired and two-sided. Both come from resampling"
    num_speakers = len(set(evaluation.speaker_of.values()))
    if num_speakers >= FEWEST_SPEAKERS:
        return f"{opening} the {num_speakers} speakers."
    reason = f", as {num_speakers} speaker(s) are too few to resample" if num_speakers else ""
    return f"{opening} utterances{reason}. So they hold for these speakers alone."
