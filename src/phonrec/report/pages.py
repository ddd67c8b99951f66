"""A report as HTML and as Markdown."""

from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote

import jinja2

from phonrec import __version__
from phonrec.formats.files import write_lines, write_text
from phonrec.report.blocks import Prose, Report, ReportBlock
from phonrec.report.figures import Figure
from phonrec.report.terms import Glossary, Key
from phonrec.scoring.table import Table, escape_markdown, markdown_rows

HTML_FILE, MARKDOWN_FILE = "report.html", "RESULTS.md"


def markdown_block(block: ReportBlock, key: Key) -> Iterator[str]:
    """Yield a block's lines. Of the pictures it shows those that are files, as links."""
    headline, body = "", []
    if isinstance(block, Table):
        body = list(markdown_rows(block))
    elif isinstance(block, Prose):
        headline = block.headline and f"**{escape_markdown(block.headline)}**"
        body = [f"- {escape_markdown(point)}" for point in block.points]
    elif isinstance(block, Figure) and block.file:
        body = [f"![{escape_markdown(block.title)}]({quote(block.file)})"]
    else:
        return
    terms = " ".join(f"{term}: {meaning}." for term, meaning in key.items())
    paragraphs = [f"## {escape_markdown(block.title)}", headline, escape_markdown(block.caption)]
    for paragraph in filter(None, [*paragraphs, "\n".join(body), escape_markdown(terms)]):
        yield from (paragraph, "")


def _markdown_page(report: Report, glossary: Glossary) -> Iterator[str]:
    yield from (f"# {escape_markdown(report.title)}", "")
    for caveat in report.caveats:
        yield from (f"**{escape_markdown(caveat)}**", "")
    for section, blocks in zip(report.sections, glossary.keys_to(report.sections), strict=True):
        if section.title:
            heading = f"{section.title} ({section.summary})" if section.summary else section.title
            yield from (f"# {escape_markdown(heading)}", "")
        for block, key in blocks:
            yield from markdown_block(block, key)


def _html_page(report: Report, glossary: Glossary) -> str:
    source = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    template = jinja2.Template(source, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    sections = zip(report.sections, glossary.keys_to(report.sections), strict=True)
    return template.render(report=report, sections=sections, glossary=glossary, version=__version__)


def write_pages(folder: Path, report: Report, glossary: Glossary) -> None:
    write_lines(folder / MARKDOWN_FILE, _markdown_page(report, glossary))
    write_text(folder / HTML_FILE, _html_page(report, glossary))
