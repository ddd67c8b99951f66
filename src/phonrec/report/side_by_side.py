"""One report on several runs."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from phonrec._errors import UserError
from phonrec.report.blocks import Prose, Report, Section
from phonrec.report.tables import leaders, main_systems
from phonrec.scoring.catalogue import SystemCatalogue
from phonrec.scoring.cells import (
    GAIN_HEADER,
    gain_cells,
    interval_cell,
    label,
    resampling_note,
    with_marks,
)
from phonrec.scoring.errors import RATE_NAMES, Transcripts
from phonrec.scoring.experiment import RECOGNISER_UNITS, Evaluation, Experiment
from phonrec.scoring.table import Table

SIDE_BY_SIDE_TITLE = "Runs side by side"
Runs = Mapping[str, Experiment]  # by the names that `run_names` gives


class RunResult(NamedTuple):
    run: str
    evaluation: Evaluation

    @property
    def full_name(self) -> str:
        return f"{self.run}/{self.evaluation.system}"


def run_names(folders: Sequence[Path]) -> list[str]:
    """Name each run by the shortest end of its path that no other has, less a last "exp"."""
    paths = [folder.resolve() for folder in folders]
    if twice := [
        folder for folder, path in zip(folders, paths, strict=True) if paths.count(path) > 1
    ]:
        raise UserError(f"{twice[0]} is given twice; name each folder once")
    all_parts = [
        (path.parent if path.name == "exp" and path.parent not in paths else path).parts
        for path in paths
    ]
    names = []
    for parts in all_parts:
        ends = (parts[-length:] for length in range(1, len(parts) + 1))
        unique = (end for end in ends if sum(other[-len(end) :] == end for other in all_parts) == 1)
        names.append(Path(*next(unique)).as_posix())
    return names


def _results_of(runs: Runs) -> list[RunResult]:
    """List the recognisers' results on held-out sets, run by run."""
    return [
        RunResult(run, evaluation)
        for run, experiment in runs.items()
        for evaluation in experiment.evaluations
        if evaluation.unit in RECOGNISER_UNITS and evaluation.role != "train"
    ]


def check_baseline(baseline: str, runs: Runs) -> None:
    """Refuse a baseline that is neither a SYSTEM nor a RUN/SYSTEM with word or phone errors."""
    results = _results_of(runs)
    systems = dict.fromkeys(result.evaluation.system for result in results)
    if baseline not in {*systems, *(result.full_name for result in results)}:
        cure = f"give one of: {', '.join(systems)}" if systems else "no system has any yet"
        if len(runs) > 1:
            cure += f"; or RUN/SYSTEM, where RUN is one of: {', '.join(runs)}"
        raise UserError(f"--baseline {baseline} has no word or phone errors here; {cure}")


def _runs_table(runs: Runs) -> Table:
    rows = []
    for run, experiment in runs.items():
        row = [run, str(experiment.path), "", "", "", ""]
        if best := next(leaders(main_systems(experiment)), None):
            rate = f"{best.counts.rate:.2f}% {best.rate_name}"
            row[2:] = [label(best), best.data_set, rate, interval_cell(best)]
        rows.append(row)
    header = ["run", "folder", "best system", "set", "errors", "95% interval"]
    caption = "Each run's best system was chosen on its development set."
    return Table("The runs", caption, header, rows, text_columns=4)


def _corpora(runs: Runs) -> Iterator[Prose]:
    runs_with = defaultdict(list)
    for run, experiment in runs.items():
        if experiment.notes:
            runs_with[" ".join(experiment.notes)].append(run)
    if runs_with:
        points = (f"{', '.join(names)}: {notes}" for notes, names in runs_with.items())
        yield Prose("What was run", "", points=tuple(points))


def _rate_table(title: str, results: list[RunResult], systems: SystemCatalogue) -> Table:
    """Make a table with a row for each system, and a column for each run and set."""
    columns: dict[str, dict[str, Evaluation]] = defaultdict(dict)
    for run, evaluation in results:
        columns[f"{run}: {evaluation.data_set}"][evaluation.system] = evaluation
    rows = []
    for system in sorted({result.evaluation.system for result in results}, key=systems.sort_key):
        evaluations = [column.get(system) for column in columns.values()]
        rates = [
            with_marks(f"{cell.counts.rate:.2f}", cell) if cell else "" for cell in evaluations
        ]
        rows.append([system, systems.description_of(system), *rates])
    references: list[Transcripts] = []
    for _, evaluation in results:
        if evaluation.references and evaluation.references not in references:
            references.append(evaluation.references)
    caption = f"{results[0].evaluation.rate_name} in per cent, on the set that heads the column."
    if references[1:]:
        caption += " Not all were scored against the same references, and only those compare."
    return Table(title, caption, ["system", "model", *columns], rows, text_columns=2)


def _rate_tables(results: list[RunResult], role: str, systems: SystemCatalogue) -> Iterator[Table]:
    for unit in RECOGNISER_UNITS:
        shown = [
            RunResult(run, evaluation)
            for run, evaluation in results
            if (evaluation.unit, evaluation.role) == (unit, role)
        ]
        if shown:
            yield _rate_table(f"{unit.capitalize()} errors of each run, on {role}", shown, systems)


def _baseline_for(result: RunResult, results: list[RunResult], baseline: str) -> RunResult | None:
    """Find the first result of the baseline, or else of the same system, with these references.

    If the baseline has only other references on a set of this name, return that result.
    """
    evaluation = result.evaluation
    candidates = [
        other
        for other in results
        if (baseline or evaluation.system) in (other.evaluation.system, other.full_name)
        and other.evaluation.unit == evaluation.unit
    ]
    # Sets of one run may differ in their audio alone, so the set of the same name comes first.
    same_set = [other for other in candidates if other.evaluation.data_set == evaluation.data_set]
    alike = [
        other
        for other in same_set + candidates
        if evaluation.references and other.evaluation.references == evaluation.references
    ]
    first = next(iter(alike + same_set if baseline else alike), None)
    return None if first is result else first


def _gain_tables(results: list[RunResult], role: str, baseline: str) -> Iterator[Table]:
    """Yield, for each set and unit, the gains over the baseline or over the first run."""
    groups = defaultdict(list)
    for result in results:
        if result.evaluation.role == role:
            groups[result.evaluation.data_set, result.evaluation.unit].append(result)
    for (data_set, unit), group in groups.items():
        rows, methods = [], set()
        for result in group:
            if other := _baseline_for(result, results, baseline):
                run, evaluation = result
                against, *figures = gain_cells(evaluation, other.evaluation)
                if other.evaluation.data_set != data_set:
                    against += f" on {other.evaluation.data_set}"
                rates = (f"{side.counts.rate:.2f}" for side in (evaluation, other.evaluation))
                rows.append([run, label(evaluation), *rates, f"{other.run}/{against}", *figures])
                if figures[-1]:
                    methods.add(resampling_note(evaluation))
        if rows:
            against = baseline or "the same system in the first run that has it"
            method = " ".join(sorted(methods))
            caption = (
                f"Each system is compared with {against}, and is tested only if both have the same "
                f"references. Gain is per cent of the baseline's errors. {method}"
            )
            header = ["run", "system", f"{RATE_NAMES[unit]} %", "baseline's", *GAIN_HEADER]
            yield Table(f"Gains in {unit}s on {data_set}", caption, header, rows, text_columns=2)


def _frame_table(runs: Runs) -> Iterator[Table]:
    rows = [
        [run, label(evaluation), evaluation.data_set, f"{evaluation.counts.rate:.2f}"]
        for run, experiment in runs.items()
        for evaluation in experiment.with_unit("frame:")
    ]
    if rows:
        caption = (
            "Per cent of frames, over all groups of features. Runs compare only if they have the "
            "same feature tables and reference labels."
        )
        rows.sort(key=lambda row: row[1:3])
        yield Table("Frame errors", caption, ["run", "system", "set", "errors %"], rows, 3)


def side_by_side(runs: Runs, baseline: str) -> Report:
    results, systems = _results_of(runs), next(iter(runs.values())).systems
    rates = [*_rate_tables(results, "test", systems)]
    gains = [*_gain_tables(results, "test", baseline)]
    on_dev = [*_rate_tables(results, "dev", systems), *_gain_tables(results, "dev", baseline)]
    sections = [
        Section("", "", [_runs_table(runs), *_corpora(runs)], is_open=True),
        Section("Errors", "each system in each run", [*rates], is_open=True),
        Section("Gains", "with their intervals and p-values", [*gains], True, stands_alone=False),
        Section("On dev", "optimistic, as the weights were chosen there", [*on_dev], not rates),
        Section("Classifiers of features", "their errors", [*_frame_table(runs)], not results),
    ]
    caveats = sorted({caveat for experiment in runs.values() for caveat in experiment.caveats})
    footer = "The figures are also in results.tsv."
    return Report(SIDE_BY_SIDE_TITLE, caveats, [part for part in sections if part.blocks], footer)
