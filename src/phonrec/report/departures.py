"""The list of the ways in which a run with --paper departs from its paper."""

from collections.abc import Iterator
from pathlib import Path

from phonrec._options import flag
from phonrec.corpora.identity import corpus_identity, simulated_conditions
from phonrec.formats.kaldi.feature_files import has_given_features
from phonrec.papers.paper_file import Paper
from phonrec.scoring.experiment import Experiment
from phonrec.scoring.table import Table


def _corpus_departures(recipe: Path, corpus: str) -> Iterator[str]:
    name, is_whole = corpus_identity(recipe)
    if name != corpus:
        yield f"The paper is on {corpus} and this run on another corpus, so they do not compare."
    elif not is_whole:
        yield (
            f"The paper is on the whole of {corpus}. This copy has fewer speakers or "
            "utterances, so they do not compare."
        )
    if conditions := simulated_conditions(recipe):
        yield conditions
    if any(map(has_given_features, recipe.glob("data/*/"))):
        yield "The acoustic features came with the corpus, and are not the MFCCs of stage 2."


def _describe_lm(recipe: Path, options: dict[str, str]) -> str:
    source, order = options.get("lm", ""), options.get("lm_order", "n")
    if options.get("kaldi"):
        return "the Kaldi recipe's"
    if source == "closed":
        return f"a {order}-gram of the training, dev and test text"
    if source not in ("", "train"):
        return f"from {Path(source).name}"
    if not source and (recipe / "data/local/corpus/lm.arpa").exists():
        return "the corpus's own"
    return f"a {order}-gram of the training text alone"


def _lm_departures(paper: Paper, recipe: Path, options: dict[str, str]) -> Iterator[str]:
    papers_lm = paper.compared_settings.get("lm")
    if paper.language_model and options.get("lm") != papers_lm:
        sentences = f"{paper.language_model} Ours is {_describe_lm(recipe, options)}."
        yield f"{sentences} --lm {papers_lm} gives the paper's." if papers_lm else sentences


def _changed_settings(paper: Paper, options: dict[str, str]) -> Iterator[str]:
    for name, published in (paper.settings | paper.compared_settings).items():
        value = options.get(name, published)  # a recipe may lack the option
        if name != "lm" and value.split() != published.split():
            yield (
                f"{flag(name)} is {value or 'empty'}, where the paper's set-up has "
                f"{published or 'none'}."
            )


def departures_table(
    paper: Paper, experiment: Experiment, corpus: str, left_out: list[str]
) -> Table:
    """List the departures. `left_out` has the titles of the tables that the run cannot fill."""
    options = experiment.run_options
    by_kind = {
        "corpus": _corpus_departures(experiment.recipe, corpus),
        "LM": _lm_departures(paper, experiment.recipe, options),
        "setting": _changed_settings(paper, options),
        "table": (f'"{title}" is left out, as this run has no such figures.' for title in left_out),
        "method": paper.departures,
    }
    rows = [[kind, sentence] for kind, sentences in by_kind.items() for sentence in sentences]
    title, header = "How this run departs from the paper", ["in", "departure"]
    return Table(title, paper.citation, header, rows, text_columns=2, wraps=True)
