"""The options of run.sh under --paper: those that a paper sets, and those that a run had."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path

from phonrec._errors import UserError
from phonrec._options import flag
from phonrec.formats.text import read_lines
from phonrec.papers.paper_file import ANY_TEST_SET, Paper, read_paper
from phonrec.papers.registry import paper_reports

# Each of these would add systems that are in no paper's table.
_NO_EXTRA_SYSTEMS = {
    "ablations": "false",
    "controls": "false",
    "overlap_adapt": "false",
    "big_lm": "",
}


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


def _fixed_options(paper: Paper) -> dict[str, str]:
    """Return the options that --paper sets, and that no flag may change."""
    stages, systems = " ".join(map(str, paper.stages)), " ".join(paper.systems)
    return {"stages": stages, "systems": systems} | _NO_EXTRA_SYSTEMS


def paper_settings(name: str) -> None:
    """Print the options of run.sh that give the set-up of the paper NAME, as name=value lines."""
    paper = paper_named(name)
    settings = _fixed_options(paper) | paper.settings
    settings["paper_table"] = " ".join(paper.needs_table)
    if (test_set := paper.tables[0].sets[0]) != ANY_TEST_SET:
        settings["test_set"] = test_set
    for option, value in settings.items():
        print(f"{option}={value}")


def _parse_options(lines: Iterable[str]) -> dict[str, str]:
    pairs = (line.strip().partition("=") for line in lines)
    return {name: value for name, _, value in pairs}


def _read_options(path: Path) -> dict[str, str]:
    return _parse_options(line.text for line in read_lines(path))


def check_paper() -> None:
    """Refuse the options that cannot go with --paper. Run it in a recipe's folder.

    Standard input has every option of run.sh, as name=value lines.
    """
    options = _parse_options(os.fsdecode(sys.stdin.buffer.read()).splitlines())
    paper = paper_named(options.get("paper", ""))
    if paper.needs_words and options.get("unit") == "phone":
        raise UserError(
            f"--paper {paper.name} counts errors of words, and this run would recognise phones; "
            "run it from stage 0, with --unit word"
        )
    for name, fixed in _fixed_options(paper).items():
        if options.get(name, fixed).split() != fixed.split():
            raise UserError(
                f"--paper {paper.name} runs just what its table needs; "
                f"leave out either it or {flag(name)}"
            )
    for name, listed in paper.settings.items():
        if " " in listed and not set(options.get(name, "").split()) <= set(listed.split()):
            raise UserError(
                f"the table of --paper {paper.name} has rows for {flag(name)} {listed} only; "
                "choose among those, or leave out --paper"
            )
    skips_paper = int(options.get("stage") or 0) > max(paper.stages)
    if skips_paper and recorded_options(Path()).get("paper") != paper.name:
        raise UserError(
            f"--stage {options['stage']} would skip stage {max(paper.stages)}, which makes the "
            f"table of --paper {paper.name}; leave out --stage"
        )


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
