"""The list of papers, and what each of them gives to a recipe's report."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import NamedTuple

from phonrec.scoring.catalogue import SystemCatalogue
from phonrec.scoring.experiment import Evaluation, Experiment
from phonrec.scoring.table import Table

# In the order of their stages, which is the order of the report's sections.
PAPERS = (
    "phonrec.papers.phf.report_tables:REPORT",
    "phonrec.papers.ktss.report_tables:REPORT",
    "phonrec.papers.overlap.report_tables:REPORT",
    "phonrec.papers.mehmm.report_tables:REPORT",
    "phonrec.papers.correction.report_tables:REPORT",
)


class PaperQuestion(NamedTuple):
    """What the report's first screen asks of a method: does it beat the baseline?"""

    text: str  # the method, in words that a newcomer understands
    baseline: str
    systems: tuple[str, ...]  # the answer is that of whichever scored best on the dev set


class CaptionedImage(NamedTuple):
    caption: str
    media_type: str  # such as image/png
    content: bytes


class PaperPicture(NamedTuple):
    """A picture that is drawn from one system's evaluation on a test set, if there is one."""

    title: str
    system: str
    draw: Callable[[Experiment, Evaluation], CaptionedImage]


@dataclass(frozen=True)
class PaperReport:
    """A paper's part of the report. Its section has the pictures, published figures and tables.

    Every report imports the module that defines it, so that module must import models, JAX and
    matplotlib only inside the functions that draw.
    """

    name: str  # as a caption calls the paper
    section_title: str
    question: PaperQuestion  # on the method as the paper has it
    systems: SystemCatalogue
    published: Path  # its paper.toml, with the set-up and the figures that it published
    tables: Callable[[Experiment], Iterable[Table]]
    pictures: tuple[PaperPicture, ...] = ()
    extension: PaperQuestion | None = None  # on our own form of the method
    summary: str = ""  # a line beside the section's title
    unit: str = "word"  # in which the paper counts its recognisers' errors


def paper_reports() -> list[PaperReport]:
    """Import every paper's part of the report."""
    return [resolve_name(dotted_path) for dotted_path in PAPERS]


def paper_report_of(package: str) -> PaperReport | None:
    """Return the part of the paper that `run.sh --paper` calls `package`, if there is one."""
    paths = (path for path in PAPERS if path.startswith(f"{__package__}.{package}."))
    return next(map(resolve_name, paths), None)
