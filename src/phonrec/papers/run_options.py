"""The options of run.sh under --paper: those that a paper sets, and those that a run had."""

from pathlib import Path

from phonrec._errors import UserError
from phonrec.formats.text import read_lines
from phonrec.papers.paper_file import Paper, read_paper
from phonrec.papers.registry import paper_reports


def paper_files() -> dict[str, Path]:
    """Return each paper's paper.toml, by the name that --paper takes."""
    return {report.published.parent.name: report.published for report in paper_reports()}


def paper_named(name: str) -> Paper:
    files = paper_files()
    if name == "true":
        raise UserError(
            "--paper now takes a paper's name; write --paper phf, and add --lm closed for its LM"
        )
    if name == "false":
        raise UserError("--paper now takes a paper's name; leave out --paper false")
    if name not in files:
        raise UserError(f"--paper takes one of {', '.join(files)}, not '{name}'")
    return read_paper(files[name])


def paper_settings(name: str) -> None:
    """Print the options of run.sh that give the set-up of the paper NAME, as name=value lines."""
    paper = paper_named(name)
    print("stages=" + " ".join(map(str, paper.stages)))
    print("systems=" + " ".join(paper.systems))
    for option, value in paper.settings.items():
        print(f"{option}={value}")


def _read_options(path: Path) -> dict[str, str]:
    pairs = (line.text.partition("=") for line in read_lines(path))
    return {name: value for name, _, value in pairs}


def recorded_options(recipe: Path) -> dict[str, str]:
    """Return the options of the recipe's last run, or none if it left no record.

    That run may have skipped stages, so what each stage ran with counts before its own flags.
    """
    folder = recipe / "data/local/options"
    if not (folder / "run").exists():
        return {}
    options = _read_options(folder / "run")
    for path in folder.glob("[0-9]*"):
        for name, value in _read_options(path).items():
            if name in options and name != "paper":
                options[name] = value
    return options
