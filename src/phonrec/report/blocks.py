"""The parts that a report is made of, in whichever format it is written."""

from dataclasses import dataclass
from typing import NamedTuple

from phonrec.report.error_tables import AlignedErrors
from phonrec.report.figures import Figure
from phonrec.scoring.table import Table


class Prose(NamedTuple):
    title: str
    caption: str  # a paragraph
    headline: str = ""  # a figure that stands out above the paragraph
    points: tuple[str, ...] = ()  # a list under the paragraph


ReportBlock = Table | Figure | AlignedErrors | Prose


@dataclass(frozen=True)
class Section:
    title: str  # empty for the first screen
    summary: str
    blocks: list[ReportBlock]
    is_open: bool = False  # whether the HTML page shows it before it is clicked
    stands_alone: bool = True  # whether it spells out names again that earlier sections had


@dataclass(frozen=True)
class Report:
    title: str
    caveats: list[str]
    sections: list[Section]
    footer: str

    @property
    def tables(self) -> list[Table]:
        blocks = (block for section in self.sections for block in section.blocks)
        return [block for block in blocks if isinstance(block, Table)]
