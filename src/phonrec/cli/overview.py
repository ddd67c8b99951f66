"""`phonrec --help`."""

import ast
import textwrap
from collections.abc import Iterable
from pathlib import Path

from phonrec.cli.commands import COMMANDS, SCRIPT_GROUPS, USER_GROUPS

_USAGE = "usage: phonrec COMMAND [arguments]; phonrec COMMAND --help explains each"
_COLUMN = 20


def _summary(name: str) -> str:
    """Read from the source, as importing every command's module takes seconds."""
    module, function = COMMANDS[name].split(":")
    path = Path(__file__).parents[1].joinpath(*module.split(".")).with_suffix(".py")
    nodes = (
        node for node in ast.parse(path.read_bytes()).body if isinstance(node, ast.FunctionDef)
    )
    docstring = ast.get_docstring(next(node for node in nodes if node.name == function))
    return (docstring or "").partition("\n")[0]


def _row(name: str, text: str) -> str:
    first = f"  {name}".ljust(_COLUMN)
    return textwrap.fill(
        text, 100, initial_indent=first, subsequent_indent=" " * _COLUMN, break_on_hyphens=False
    )


def family_overview(names: Iterable[str]) -> str:
    return "\n".join([_USAGE, "", *(_row(name, _summary(name)) for name in names)])


def overview() -> str:
    lines = [_USAGE]
    for title, names in USER_GROUPS.items():
        lines += ["", f"{title}:", *(_row(name, _summary(name)) for name in names)]
    lines += ["", "A recipe's steps, which run.sh calls through steps/, utils/ and local/:"]
    lines += [_row(title, ", ".join(names)) for title, names in SCRIPT_GROUPS.items()]
    return "\n".join(lines)
