"""Published figures beside this run's: a paper's tables, and those of conf/published.txt."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from phonrec.corpora.identity import corpus_identity, whole_corpus
from phonrec.formats.text import Line
from phonrec.papers.paper_file import ANY_TEST_SET, Heading, Paper, PublishedTable, read_paper
from phonrec.phonology.tables import table_lines
from phonrec.report.departures import departures_table
from phonrec.report.measures import measure
from phonrec.scoring.catalogue import without_sweep_size
from phonrec.scoring.cells import label
from phonrec.scoring.experiment import Evaluation, Experiment, by_set, by_test_set
from phonrec.scoring.table import Table

_NOT_RUN = "not run"


class _Comparison:
    """This run's side of one published table."""

    def __init__(self, table: PublishedTable, experiment: Experiment) -> None:
        self.table = table
        self._by_set = by_set(experiment.evaluations)
        self._training_sets = [
            name for name, group in self._by_set.items() if group[0].role == "train"
        ]
        tests = [
            name for name in by_test_set(experiment.evaluations) if name not in self._training_sets
        ]
        self._sets = [
            name for entry in table.sets for name in (tests if entry == ANY_TEST_SET else [entry])
        ]

    def find(self, system: str, on_training_set: bool = False) -> Evaluation | None:
        """Find a system's evaluation. NAME_mix4 may be NAME itself, if that has four Gaussians."""
        for data_set in self._training_sets if on_training_set else self._sets:
            by_name = {evaluation.system: evaluation for evaluation in self._by_set[data_set]}
            if system in by_name:
                return by_name[system]
            main = by_name.get(without_sweep_size(system))
            if main and system == f"{main.system}_mix{main.result.sizes.get('mixtures')}":
                return main
        return None

    def figures(self, row: Heading) -> list[str]:
        """Return this run's figure for each column, or "" where it has none."""
        figures = []
        for column in self.table.columns:
            evaluation = self.find(row.system or column.system, column.on_training_set)
            paired = self.find(row.paired_with or column.paired_with)
            name = row.measure or column.measure or column.label
            figures.append(measure(name, evaluation, paired) if evaluation else "")
        return figures

    def measured_rows(self) -> list[Heading]:
        return [row for row in self.table.rows if any(self.figures(row))]

    def note(self) -> str:
        """Return the sentences that name the systems of the columns, and the frames' reference."""
        sentences = []
        named = [
            name for column in self.table.columns for name in (column.system, column.paired_with)
        ]
        if in_columns := list(filter(None, map(self.find, named))):
            names = ", ".join(map(label, in_columns))
            sentences.append(f"Ours are {names} on {in_columns[0].data_set}.")
        in_rows = filter(None, (self.find(row.system) for row in self.table.rows))
        for evaluation in [*in_columns, *in_rows][:1]:
            if reference := evaluation.result.settings.get("reference"):
                sentences.append(f"Our reference is {reference}.")
        return " ".join(sentences)


def beside_published(table: PublishedTable, experiment: Experiment, corpus: str) -> Table:
    """Make a table of this run's figures, each followed by the published one.

    Ours go in the rows of `corpus`, which is "" if the table does not name its corpus. The title
    says that it is another corpus unless the run had the whole of it.
    """
    comparison = _Comparison(table, experiment)
    names_systems = not any(column.system for column in table.columns)
    body = []
    for row_corpus in table.corpora:
        for row in table.rows:
            cells = [f"{row_corpus}, {row.label}" if len(table.corpora) > 1 else row.label]
            is_ours = row_corpus == corpus
            if names_systems and is_ours:
                evaluation = comparison.find(row.system)
                cells.append(
                    f"{label(evaluation)} on {evaluation.data_set}" if evaluation else _NOT_RUN
                )
            elif names_systems:
                cells.append("")
            ours = comparison.figures(row) if is_ours else [""] * len(table.columns)
            for pair in zip(ours, row.figures[row_corpus], strict=True):
                cells += pair
            body.append(cells)
    header = ["the paper's row", "our system"] if names_systems else ["the paper's row"]
    text_columns = len(header)
    for column in table.columns:
        header += [f"our {column.label}", "paper's"]
    title = table.title
    if corpus:
        title += f": this run, and the paper on {corpus}"
        if corpus != whole_corpus(experiment.recipe):
            title += " (another corpus)"
    caption = f"{table.caption} {comparison.note()}".strip()
    return Table(title, caption, header, body, text_columns)


def _cells(line: Line, counts: tuple[int, ...], form: str) -> list[str]:
    if len(cells := [cell.strip() for cell in line.text.split("|")]) not in counts:
        raise line.error(f"write {form}")
    return cells


def _parse_table(heading: Line, lines: list[Line]) -> tuple[PublishedTable, str]:
    """Parse one table of a conf/published.txt. Also return its corpus, which a fifth cell names."""
    form = "table: TITLE | SETS | MEASURES | CAPTION [| CORPUS]"
    title, sets, measures, caption, corpus = [*_cells(heading, (4, 5), form), ""][:5]
    columns, rows = list(map(Heading, measures.split())), []
    for line in lines:
        row_label, system, figures = _cells(line, (3,), "LABEL | SYSTEM | FIGURES")
        if len(figures.split()) != len(columns):
            raise line.error(f"give {len(columns)} figure(s): {measures}")
        rows.append(Heading(row_label, system, figures={corpus: figures.split()}))
    title = title.removeprefix("table:").strip()
    return PublishedTable(title, caption, columns, rows, sets.split()), corpus


def published_tables(experiment: Experiment) -> Iterator[Table]:
    """Yield the tables of the recipe's conf/published.txt, which a user may write."""
    path = experiment.recipe / "conf/published.txt"
    blocks: list[list[Line]] = []
    for line in table_lines(path) if path.exists() and experiment.evaluations else ():
        if line.text.startswith("table:") or not blocks:
            blocks.append([])
        blocks[-1].append(line)
    for heading, *lines in blocks:
        table, corpus = _parse_table(heading, lines)
        yield beside_published(table, experiment, corpus)


def _nearest_corpus(paper: Paper, recipe: Path, options: dict[str, str]) -> str:
    """Of the paper's corpora, return the one that the run simulates or has, or else the first."""
    for option, corpus in paper.simulated_corpora.items():
        if options.get(option, "") not in ("", "false"):
            return corpus
    corpora, name = paper.tables[0].corpora, corpus_identity(recipe).name
    return name if name in corpora else corpora[0]


def _tables_in_passing(paper: Paper, experiment: Experiment, corpus: str) -> Iterator[Table]:
    """Yield the paper's main tables, cut down to the rows that a run without --paper has."""
    for table in paper.tables:
        rows = _Comparison(table, experiment).measured_rows()
        if not table.is_detail and len(rows) >= min(2, len(table.rows)):  # not a baseline alone
            rows = [replace(row, figures={corpus: row.figures[corpus]}) for row in rows]
            caption = f"{table.caption} For the paper's set-up, use run.sh --paper {paper.name}."
            yield beside_published(replace(table, rows=rows, caption=caption), experiment, corpus)


def beside_paper(published: Path, experiment: Experiment) -> Iterator[Table]:
    """Yield the tables of the paper.toml `published` for which this run has figures.

    After a run with --paper they have all the paper's rows, and the last lists the departures.
    """
    if not published.exists():
        return
    paper, options = read_paper(published), experiment.run_options
    corpus = _nearest_corpus(paper, experiment.recipe, options)
    if options.get("paper") != paper.name:
        yield from _tables_in_passing(paper, experiment, corpus)
        return
    measured = [table for table in paper.tables if _Comparison(table, experiment).measured_rows()]
    for table in measured:
        yield beside_published(table, experiment, corpus)
    if measured:
        left_out = [table.title for table in paper.tables if table not in measured]
        yield departures_table(paper, experiment, corpus, left_out)
