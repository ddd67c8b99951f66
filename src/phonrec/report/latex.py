"""A report's tables as LaTeX files, each of which compiles alone and can be \\input."""

import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from phonrec.formats.files import write_lines
from phonrec.report.blocks import Report
from phonrec.scoring.table import Table

_COMMANDS = {symbol: f"\\{symbol}" for symbol in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": "{`}",  # or ?` would become an inverted question mark
    "[": "{[}",  # or, at the start of a row, the \\ before it would read it as an option
    "*": "{*}",
    "\N{DAGGER}": r"\dag{}",
    "\N{DOUBLE DAGGER}": r"\ddag{}",
    "\N{RIGHTWARDS ARROW}": r"$\rightarrow$",
    "\N{EN DASH}": "--",
    "\N{LEFT DOUBLE QUOTATION MARK}": "``",
    "\N{RIGHT DOUBLE QUOTATION MARK}": "''",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    "ß": r"\ss{}",
    "æ": r"\ae{}",
    "œ": r"\oe{}",
    "ø": r"\o{}",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0308\u030c\u0327", "`'^~=\"vc", strict=True))
# Inside a document, \@nodocument is \relax. Only plain LaTeX is used there, with no package.
_OPENING = r"""% Made by phonrec report. Compile this file as it is, or \input it into a paper.
\def\phonrecend{}
\expandafter\ifx\csname @nodocument\endcsname\relax\else
\documentclass{article}
\usepackage[a3paper,landscape,margin=15mm]{geometry}
\pagestyle{empty}
\def\phonrecend{\end{document}}
\begin{document}
\fi"""
# pdfLaTeX stops at a character such as an IPA letter, and the other engines skip one that the font
# lacks. Such a character is shown by its code point.
_ANY_CHARACTER = (
    r'\providecommand{\phonrecchar}[1]{\ifdefined\Umathchar\iffontchar\font"#1 \char"#1\relax'
    r"\else[U+#1]\fi\else[U+#1]\fi}"
)


def _latex_character(character: str) -> str:
    if character in _COMMANDS:
        return _COMMANDS[character]
    if " " <= character <= "~":
        return character
    decomposed = unicodedata.normalize("NFD", character)
    letter, accent = decomposed[0], decomposed[1:]
    if letter.isascii() and letter.isalpha() and accent in _ACCENTS:
        return f"\\{_ACCENTS[accent]}{{{letter}}}"
    return f"\\phonrecchar{{{ord(character):04X}}}"


def escape_latex(text: str) -> str:
    """Return one line of LaTeX, in ASCII, that shows `text` literally."""
    composed = unicodedata.normalize("NFC", " ".join(text.split()))
    # The pieces are joined by {}, so that two hyphens or apostrophes make no ligature.
    pieces = re.split(r"(?<=-)(?=-)|(?<=')(?=')", composed)
    return "{}".join("".join(map(_latex_character, piece)) for piece in pieces)


def _latex_lines(table: Table, name: str, caveats: list[str]) -> Iterator[str]:
    """Under the table stand its caption, and the caveats whose marks it has."""
    all_text = " ".join([table.title, *table.header, *(cell for row in table.rows for cell in row)])
    notes = [table.caption, *(caveat for caveat in caveats if caveat[0] in all_text)]
    columns = ["l" if index < table.text_columns else "r" for index in range(len(table.header))]
    if table.wraps:
        columns[-1] = r"p{0.6\linewidth}"
    header, *rows = (" & ".join(map(escape_latex, row)) for row in (table.header, *table.rows))
    yield from (_OPENING, _ANY_CHARACTER, r"\begin{table}[htbp]", r"\centering\small")
    yield from (rf"\caption{{{escape_latex(table.title)}}}", rf"\label{{tab:{name}}}")
    yield from (rf"\begin{{tabular}}{{{''.join(columns)}}}", r"\hline", rf"{header} \\", r"\hline")
    yield from (rf"{row} \\" for row in rows)
    yield from (r"\hline", r"\end{tabular}", r"\par\smallskip\footnotesize")
    yield from (rf"{escape_latex(note)}\par" for note in notes if note)
    yield from (r"\end{table}", r"\phonrecend")


def write_latex(folder: Path, report: Report) -> int:
    """Write a file for each table, named after its title. Returns their number."""
    names: set[str] = set()
    for table in report.tables:
        stem = "-".join(re.findall(r"[a-z0-9]+", table.title.lower().replace("'", "")))[:80]
        name, number = stem, 1
        while name in names:
            number += 1
            name = f"{stem}-{number}"
        names.add(name)
        write_lines(folder / f"{name}.tex", _latex_lines(table, name, report.caveats))
    return len(names)
