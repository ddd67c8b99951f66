"""The tables of errors that every recipe gets, and the choice of the systems to show."""

import math
from collections.abc import Iterator

import numpy as np

from phonrec.scoring.cells import GAIN_HEADER, gain_cells, interval_cell, label, resampling_note
from phonrec.scoring.errors import ErrorCounts
from phonrec.scoring.experiment import (
    RECOGNISER_UNITS,
    Evaluation,
    Experiment,
    by_set,
    by_test_set,
    dev_rates,
)
from phonrec.scoring.table import Table, percent
from phonrec.scoring.tuner import clear_winner


def main_systems(experiment: Experiment) -> list[Evaluation]:
    """Select the recognisers' evaluations on held-out sets, less variants, controls and sweeps."""
    return [
        evaluation
        for evaluation in experiment.recognisers
        if experiment.systems.is_main(evaluation.system) and evaluation.role != "train"
    ]


def _holds_its_place(system: str, evaluations: list[Evaluation]) -> bool:
    """Whether a system was scored on dev, and no other clearly beats it there."""
    rates = dev_rates(evaluations)
    on_dev = {
        evaluation.system: evaluation.alignments
        for evaluation in evaluations
        if evaluation.role == "dev" and evaluation.system in rates
    }
    if not on_dev.get(system):
        return False
    errors = {
        name: np.array([ErrorCounts.of(alignments[key]).errors for key in on_dev[system]])
        for name, alignments in on_dev.items()
        if alignments.keys() == on_dev[system].keys()
    }
    return clear_winner(list(errors.values()), errors[system]) is None


def leaders(evaluations: list[Evaluation]) -> Iterator[Evaluation]:
    """Yield for each test set the system that dev favours.

    That is the system named `best`, unless another clearly beats it on dev, since one of twenty
    systems is often ahead by luck. Otherwise it is the one with the fewest errors on dev.
    """
    rates = dev_rates(evaluations)
    if _holds_its_place("best", evaluations):
        rates["best"] = -math.inf
    for group in by_test_set(evaluations).values():
        if candidates := [evaluation for evaluation in reversed(group) if evaluation.alignments]:
            yield min(
                candidates,
                key=lambda leader: (rates.get(leader.system, math.inf), leader.system != "best"),
            )


def split_by_encoder(evaluations: list[Evaluation]) -> Iterator[tuple[str, list[Evaluation]]]:
    """Yield the results without a pretrained model, then those with one, after a title's ending."""
    for has_encoder, title_ending in ((False, ""), (True, ", with a pretrained model")):
        group = [
            evaluation
            for evaluation in evaluations
            if bool(evaluation.result.encoder) == has_encoder
        ]
        if group:
            yield title_ending, group


def _error_caption(evaluations: list[Evaluation], experiment: Experiment) -> str:
    first, results = evaluations[0], [evaluation.result for evaluation in evaluations]
    size = f"{first.counts.total:,} {first.unit}s"
    unknown = [result.unknown_words for result in results if result.unknown_words is not None]
    if unknown and first.unit == "word":
        size += f", of which the lexicon lacks {percent(unknown[0], first.counts.total) or 0}%"
    chosen_on = {result.settings.get("chosen_on", "") for result in results}
    tuning = " or ".join(
        f"chosen on {data_set}" if data_set else "left at defaults"
        for data_set in sorted(set(map(experiment.systems.set_of, chosen_on)))
    )
    caption = (
        f"{size}. Sub, del and ins are those substituted, deleted and inserted. All weights were "
        f"{tuning}. Gain is per cent of the baseline's errors. {resampling_note(first)}"
    )
    others = [
        evaluation.system
        for evaluation in evaluations
        if evaluation.references and first.references not in ({}, evaluation.references)
    ]
    if others:
        caption += f" Scored against other references than {first.system}: {', '.join(others)}."
    return caption


def _listed_systems(experiment: Experiment, unit: str) -> list[Evaluation]:
    """Select the main systems and the user's own; with --baseline, all that share its unit."""
    held_out = [
        evaluation for evaluation in experiment.with_unit(unit) if evaluation.role != "train"
    ]
    if any(evaluation.system == experiment.common_baseline for evaluation in held_out):
        return held_out
    if unit == experiment.unit:
        return main_systems(experiment)
    return [evaluation for evaluation in held_out if evaluation.system not in experiment.systems]


def _error_table(title: str, evaluations: list[Evaluation], experiment: Experiment) -> Table:
    rows = []
    for evaluation in evaluations:
        counts = evaluation.counts
        row = [label(evaluation), experiment.systems.description_of(evaluation.system)]
        row += [f"{counts.rate:.2f}", interval_cell(evaluation)]
        row += gain_cells(evaluation, experiment.baseline_for(evaluation))
        row += map(str, (counts.substitutions, counts.deletions, counts.insertions))
        rows.append(row)
    header = ["system", "model", f"{evaluations[0].rate_name} %", "interval"]
    return Table(
        title,
        _error_caption(evaluations, experiment),
        [*header, *GAIN_HEADER, "sub", "del", "ins"],
        rows,
        text_columns=2,
        bars=[evaluation.counts.rate for evaluation in evaluations],
        ranges=[evaluation.interval for evaluation in evaluations],
    )


def error_rate_tables(experiment: Experiment) -> Iterator[Table]:
    """Yield, for each set, the systems' word or phone errors, and their gains over baselines."""
    for unit in sorted(RECOGNISER_UNITS, key=lambda unit: unit != experiment.unit):
        for data_set, listed in by_set(_listed_systems(experiment, unit)).items():
            for title_ending, evaluations in split_by_encoder(listed):
                title = f"{unit.capitalize()} errors on {data_set}{title_ending}"
                yield _error_table(title, evaluations, experiment)


def oracle_table(experiment: Experiment) -> Iterator[Table]:
    """Yield the oracle error rates of the systems that kept N-best lists or lattices."""
    rows = []
    for evaluation in experiment.recognisers:
        files = (evaluation.directory / "nbest/oracle_wer", evaluation.directory / "oracle_wer")
        if any(path.exists() for path in files):
            rate = f"{evaluation.counts.rate:.2f}"
            oracle_rates = [path.read_text().split()[1] if path.exists() else "" for path in files]
            rows.append([label(evaluation), evaluation.data_set, rate, *oracle_rates])
    if rows:
        caption = "The error rate if the entry with the fewest errors were always chosen."
        header = ["system", "set", "best path", "N-best list", "lattice"]
        yield Table("Oracle error rates", caption, header, rows, text_columns=2)
