"""Progress: a bar on a terminal, and an occasional line in a log."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from tqdm import tqdm

_listener: Callable[[float], None] | None = None
_share = ContextVar("share", default=1.0)


def listen_to_progress(listener: Callable[[float], None]) -> None:
    """Have `listener` told of every `report_seconds` in this process."""
    global _listener
    _listener = listener


def report_seconds(seconds: float) -> None:
    """Say that so many more seconds of audio are done. Work of several passes reports shares."""
    if _listener:
        _listener(_share.get() * seconds)


@contextmanager
def counting_as_share(share: float) -> Iterator[None]:
    """Scale what the block reports, as it is only this share of a larger piece of work."""
    token = _share.set(share)
    try:
        yield
    finally:
        _share.reset(token)


class _Lines:
    """Turns tqdm's redrawn bar into whole lines."""

    def write(self, text: str) -> None:
        if text.strip():
            print(text.strip(), file=sys.stderr, flush=True)

    def flush(self) -> None:
        pass


def bar_settings(log_every: float) -> dict[str, Any]:
    """`log_every` is the seconds between lines, where standard error is not a terminal."""
    tqdm.monitor_interval = 0  # no monitor thread, since workers are forked
    where: dict[str, Any] = {"delay": 1}
    if not sys.stderr.isatty():
        where = {"delay": log_every, "mininterval": log_every, "maxinterval": log_every}
        where |= {"file": _Lines(), "ncols": 0, "position": 0}
    return {"leave": False, "miniters": 0, **where}


def progress_bar(what: str, total: int, unit: str, log_every: float = 15) -> tqdm:
    return tqdm(desc=what, total=total, unit=unit, **bar_settings(log_every))
