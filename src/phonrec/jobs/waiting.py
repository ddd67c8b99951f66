"""Waiting for what another machine has written to a network file system."""

import os
import time
from collections.abc import Callable

from phonrec._options import parse_value

FILE_WAIT = "PHONREC_FILE_WAIT"


def patience() -> float:
    """Seconds that a file may be late. By default, NFS caches a folder for up to 60."""
    return parse_value(os.environ.get(FILE_WAIT) or "90", float, FILE_WAIT)


def pause(started: float) -> None:
    """Sleep between two looks: briefly at first, and never a large share of the time waited."""
    time.sleep(min(0.01 + (time.monotonic() - started) / 50, 2))


def wait_until(ready: Callable[[], bool]) -> bool:
    """Whether it came true before patience ran out."""
    started = time.monotonic()
    while not ready():
        if time.monotonic() - started > patience():
            return False
        pause(started)
    return True
