"""The error that reaches users as one line."""

from collections.abc import Iterable
from pathlib import Path


class UserError(Exception):
    """A fault the user can cure. The message names the file, the place and the cure."""


def require(path: Path, made_by: str) -> Path:
    """Return `path`, or name the step that makes it."""
    if not path.exists():
        raise UserError(f"{path} is missing; {made_by} makes it")
    return path


def some(names: Iterable[object], limit: int = 5) -> str:
    """The first few names, so that a message stays on one line."""
    listed = [str(name) for name in names]
    more = f" and {len(listed) - limit} more" if len(listed) > limit else ""
    return ", ".join(listed[:limit]) + more
