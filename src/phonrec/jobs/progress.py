"""Progress: a bar on a terminal, and an occasional line in a log."""

import sys
from typing import Any

from tqdm import tqdm


class _Lines:
    """Turns tqdm's redrawn bar into whole lines."""

    def write(self, text: str) -> None:
        if text.strip():
            print(text.strip(), file=sys.stderr, flush=True)

    def flush(self) -> None:
        pass


def progress_bar(what: str, total: int, unit: str) -> tqdm:
    tqdm.monitor_interval = 0  # no monitor thread, since workers are forked
    where: dict[str, Any] = {"delay": 1}
    if not sys.stderr.isatty():
        where = {"file": _Lines(), "delay": 15, "mininterval": 15, "ncols": 0, "position": 0}
    return tqdm(desc=what, total=total, unit=unit, leave=False, **where)
