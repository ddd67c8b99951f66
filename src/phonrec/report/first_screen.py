"""The report's first screen: what was run, the best result, and whether each method helped."""

from collections.abc import Iterator
from itertools import groupby

from phonrec.papers.registry import PaperQuestion, paper_reports
from phonrec.report.answer import (
    CLEAR_GAIN,
    CLEAR_LOSS,
    NOT_CLEAR,
    NOT_TESTED,
    contestants,
    verdict_on,
)
from phonrec.report.blocks import Prose, ReportBlock
from phonrec.report.tables import leaders, main_systems
from phonrec.scoring.cells import interval_cell, label, with_marks
from phonrec.scoring.experiment import Evaluation, Experiment, by_test_set, dev_rates
from phonrec.scoring.table import Table

_ANSWERS = {CLEAR_GAIN: "Yes", CLEAR_LOSS: "No, it hurt", NOT_CLEAR: "Not clear"}
_COMPARISONS = {
    CLEAR_GAIN: "clearly better than",
    CLEAR_LOSS: "clearly worse than",
    NOT_CLEAR: "not clearly different from",
    NOT_TESTED: "not tested against",
}


def _spans_of(numbers: list[int]) -> str:
    """Return "3 to 6, 11" for 3, 4, 5, 6 and 11."""
    runs = groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    spans = ([number for _, number in run] for _, run in runs)
    return ", ".join(f"{span[0]} to {span[-1]}" if span[1:] else str(span[0]) for span in spans)


def _what_was_run(experiment: Experiment) -> Prose:
    systems = {evaluation.system for evaluation in experiment.evaluations}
    if not systems:
        caption = "" if experiment.has_results else "No system has been scored yet."
        return Prose("What was run", caption, points=tuple(experiment.notes))
    stages = {experiment.systems.stage_of(system).split()[0] for system in systems}
    numbers = sorted(int(stage) for stage in stages if stage.isdecimal())
    caption = f"{len(systems)} systems were scored" if len(systems) > 1 else "One system was scored"
    if numbers:
        caption += f", from stage{'s' if numbers[1:] else ''} {_spans_of(numbers)} of the recipe"
    if paper := experiment.run_options.get("paper"):
        caption += f", with --paper {paper}"
    caption += ". "
    if experiment.recognisers:
        caption += f"Errors are counted in {experiment.unit}s. "
    caption += (
        "Systems learn from the training set, are tuned and chosen on the development (dev) set, "
        "and are judged on test."
    )
    return Prose("What was run", caption, points=tuple(experiment.notes))


def _named(evaluation: Evaluation, experiment: Experiment) -> str:
    return f"{label(evaluation)} ({experiment.systems.description_of(evaluation.system)})"


def _best_result(experiment: Experiment) -> Iterator[Prose]:
    candidates = main_systems(experiment)
    if not (best := next(leaders(candidates), None)):
        return
    rates, unit = dev_rates(candidates), best.unit
    headline = f"{best.counts.rate:.2f}% {unit} error rate ({best.rate_name}) on {best.data_set}"
    if best.system not in rates:
        choice = "was not scored on dev"
    elif rates[best.system] == min(rates.values()):
        choice = "had the fewest errors on dev"
    elif best.system == "best":
        choice = "no other system clearly beat on dev"
    else:
        choice = f"had the fewest errors on dev of those scored on {best.data_set}"
    sentences = [
        f"This counts {unit}s wrong, missed or added, per 100 spoken. Its 95% interval is "
        f"{interval_cell(best)}.",
        f"It comes from the system named {_named(best, experiment)}, which {choice}.",
    ]
    if baseline := experiment.baseline_for(best):
        comparison = _COMPARISONS[verdict_on(best, baseline).finding]
        name, rate = _named(baseline, experiment), baseline.counts.rate
        sentences.append(f"That is {comparison} {name}, with {rate:.2f}%.")
    for other in candidates:
        rate_on_set = f"{other.counts.rate:.2f}% on {other.data_set}"
        if other.role != "test" or other is best:
            continue
        if other.system == best.system:
            sentences.append(f"The same system has {rate_on_set}.")
        elif (
            other.system not in rates
            and other.data_set == best.data_set
            and other.counts.rate < best.counts.rate
        ):
            sentences.append(
                f"{_named(other, experiment)} has {rate_on_set}, but could not be chosen, "
                "as it has no result on the same dev set."
            )
    yield Prose("The best result", " ".join(sentences), with_marks(headline, best))


def _answer(question: PaperQuestion | None, data_set: str, experiment: Experiment) -> str:
    """Return a cell that says whether the method helped, or "" if it has not been run."""
    if not (question and (pair := contestants(question, data_set, experiment))):
        return ""
    system, baseline = pair
    after = f"{system.counts.rate:.2f}% of {system.unit}s"
    if baseline is None:
        return with_marks(f"No baseline was scored: {after}", system)
    finding, (gain, _, _) = verdict_on(system, baseline)
    saved = baseline.counts.errors - system.counts.errors
    if not gain and finding == NOT_TESTED:
        answer = "Not comparable"
    elif saved == 0:
        answer = "No change"
    elif finding == NOT_TESTED:
        answer = "Better, untested" if saved > 0 else "Worse, untested"
    else:
        answer = _ANSWERS[finding]
    return with_marks(f"{answer}: {baseline.counts.rate:.2f} \N{RIGHTWARDS ARROW} {after}", system)


def _did_each_method_help(experiment: Experiment) -> Iterator[ReportBlock]:
    title, rows, not_run = "Did each paper's method help?", [], []
    data_set = next(iter(by_test_set(experiment.evaluations)), "")
    for paper in paper_reports():
        questions = paper.question, paper.extension
        answers = [_answer(question, data_set, experiment) for question in questions]
        if any(answers):
            rows.append([f"{paper.question.text} ({paper.name})", *answers])
        else:
            not_run.append(paper.name)
    if not rows:
        if experiment.recognisers:
            yield Prose(title, "None has been scored in this run.")
        return
    caption = (
        f"Errors on {data_set}, without the method and then with it. "
        "\N{LEFT DOUBLE QUOTATION MARK}Not clear\N{RIGHT DOUBLE QUOTATION MARK} means that chance "
        "could explain the difference."
    )
    if not_run and not experiment.run_options.get("paper"):
        caption += f" Not run: {', '.join(not_run)}."
    width = 3 if any(extended for _, _, extended in rows) else 2
    header = ["method", "in the paper's form", "as we extended it"][:width]
    rows = [row[:width] for row in rows]
    yield Table(title, caption, header, rows, text_columns=width, has_answers=True)


def first_screen(experiment: Experiment) -> list[ReportBlock]:
    return [
        _what_was_run(experiment),
        *_best_result(experiment),
        *_did_each_method_help(experiment),
    ]
