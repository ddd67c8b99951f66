"""A paper's figures beside this run's, where a recipe's conf/published.txt lists them."""

from collections.abc import Callable, Iterator
from statistics import fmean

from phonrec.formats.text import Line
from phonrec.phonology.tables import table_lines
from phonrec.report.experiment import Experiment
from phonrec.report.table import Table
from phonrec.scoring.errors import ErrorCounts
from phonrec.scoring.results import Result

_ERROR_MEASURES: dict[str, Callable[[ErrorCounts], float]] = {
    "WER": lambda n: n.rate,
    "%Corr": lambda n: n.percent_correct,
    "%Acc": lambda n: 100 - n.rate,
    "sub": lambda n: 100 * n.substitutions / max(n.total, 1),
    "del": lambda n: 100 * n.deletions / max(n.total, 1),
    "ins": lambda n: 100 * n.insertions / max(n.total, 1),
}


def _measure(result: Result, name: str) -> float | None:
    if name in _ERROR_MEASURES:
        return _ERROR_MEASURES[name](next(iter(result.counts.values())))
    if name == "phonemes" and name in result.details:
        return 100 * result.details[name][0] / max(sum(result.details[name]), 1)
    groups = [n for unit, n in result.counts.items() if name == "mean" or unit == f"frame:{name}"]
    return fmean(100 - n.rate for n in groups) if groups else None


def _table(heading: Line, rows: list[Line], experiment: Experiment) -> Table:
    title, sets, columns, caption = _cells(heading, 4, "table: TITLE | SETS | MEASURES | CAPTION")
    measures, body = columns.split(), []
    for line in rows:
        label, system, figures = _cells(line, 3, "LABEL | SYSTEM | FIGURES")
        if len(figures.split()) != len(measures):
            raise line.error(f"give {len(measures)} figure(s): {columns}")
        found = {one.data_set: one for one in experiment.scored if one.system == system}
        one = next((found[name] for name in sets.split() if name in found), None)
        ours = [_measure(one.result, name) if one else None for name in measures]
        cells = [
            x
            for theirs, own in zip(figures.split(), ours, strict=True)
            for x in (theirs, "" if own is None else f"{own:.2f}")
        ]
        body.append(
            [
                label,
                f"{system}{' †' * bool(one.result.note)} on {one.data_set}" if one else "not run",
                *cells,
            ]
        )
    header = [f"{name}, {side}" for name in measures for side in ("paper", "this run")]
    return Table(
        title.removeprefix("table:").strip(),
        caption,
        ["the paper's system", "ours", *header],
        body,
        2,
    )


def _cells(line: Line, count: int, form: str) -> list[str]:
    if len(cells := [cell.strip() for cell in line.text.split("|")]) != count:
        raise line.error(f"write {form}")
    return cells


def published_tables(experiment: Experiment) -> Iterator[Table]:
    path = experiment.path.absolute().parent / "conf/published.txt"
    blocks: list[list[Line]] = []
    for line in table_lines(path) if path.exists() and experiment.scored else ():
        if line.text.startswith("table:") or not blocks:
            blocks.append([])
        blocks[-1].append(line)
    return (_table(heading, rows, experiment) for heading, *rows in blocks)
