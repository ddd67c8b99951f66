"""Whether the best system, and each paper's method, clearly beats its baseline."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from phonrec.papers.registry import PaperQuestion, paper_reports
from phonrec.report.tables import leaders, main_systems
from phonrec.scoring.cells import gain_figures, label, paired_gain, resampling_note
from phonrec.scoring.experiment import (
    Evaluation,
    Experiment,
    by_system,
    by_test_set,
    dev_rates,
)
from phonrec.scoring.table import Table, percent

VERDICT_HEADER = ["question", "system", "against", "verdict", "errors %", "baseline's"]
VERDICT_HEADER += ["gain %", "interval", "p"]
SIGNIFICANCE_LEVEL = 0.05
CLEAR_GAIN, CLEAR_LOSS, NOT_CLEAR, NOT_TESTED = (
    "clear gain",
    "clear loss",
    "not clear",
    "not tested",
)


class Verdict(NamedTuple):
    finding: str  # one of the four above
    figures: list[str]  # the gain, its interval and p, each of which may be empty


def verdict_on(evaluation: Evaluation, baseline: Evaluation) -> Verdict:
    """Test a system against its baseline. No gain is given between different references."""
    before, after = baseline.counts, evaluation.counts
    if gain := paired_gain(evaluation, baseline):
        direction = CLEAR_GAIN if after.errors < before.errors else CLEAR_LOSS
        return Verdict(direction if gain.p < SIGNIFICANCE_LEVEL else NOT_CLEAR, gain_figures(gain))
    is_alike = evaluation.references == baseline.references and before.total == after.total
    removed = percent(before.errors - after.errors, before.errors) if is_alike else ""
    return Verdict(NOT_TESTED, [removed, "", ""])


def verdict_row(question: str, evaluation: Evaluation, baseline: Evaluation | None) -> list[str]:
    """Return a row under VERDICT_HEADER that says whether a system clearly beats its baseline."""
    rate = f"{evaluation.counts.rate:.2f}"
    if baseline is None:
        return [question, label(evaluation), "", "", rate, "", "", "", ""]
    finding, figures = verdict_on(evaluation, baseline)
    names = [label(evaluation), label(baseline)]
    return [question, *names, finding, rate, f"{baseline.counts.rate:.2f}", *figures]


def contestants(
    question: PaperQuestion, data_set: str, experiment: Experiment
) -> tuple[Evaluation, Evaluation | None] | None:
    """Return the results on a set of the question's best system on dev, and of its baseline.

    Return None if none of its systems has been run.
    """
    evaluations = [
        evaluation
        for evaluation in experiment.evaluations
        if evaluation.system in (*question.systems, question.baseline)
    ]
    rates = dev_rates(evaluations)
    evaluation_of = by_system([result for result in evaluations if result.data_set == data_set])
    if not (systems := [system for system in question.systems if system in evaluation_of]):
        return None
    chosen = min(systems, key=lambda system: rates.get(system, math.inf))
    return evaluation_of[chosen], evaluation_of.get(question.baseline)


def answer_tables(experiment: Experiment) -> Iterator[Table]:
    """Yield, for each test set, the figures behind the answers on the report's first screen."""
    leader_on = {leader.data_set: leader for leader in leaders(main_systems(experiment))}
    questions = [
        question
        for paper in paper_reports()
        for question in (paper.question, paper.extension)
        if question
    ]
    for data_set, evaluations in by_test_set(experiment.evaluations).items():
        rows = [
            verdict_row(question.text, *pair)
            for question in questions
            if (pair := contestants(question, data_set, experiment))
        ]
        if not rows:
            continue
        if leader := leader_on.get(data_set):
            rows.insert(0, verdict_row("The best system", leader, experiment.baseline_for(leader)))
        caption = (
            "Where a method has several systems, its row shows the one that scored best on dev. "
            f"Gain is per cent of the baseline's errors, and is clear if p < {SIGNIFICANCE_LEVEL}. "
            f"{resampling_note(leader or evaluations[0])} None covers the luck of the seed."
        )
        yield Table(f"In short, on {data_set}", caption, VERDICT_HEADER, rows, text_columns=4)
