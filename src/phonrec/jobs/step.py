"""What every step leaves behind: a log, and a record of its options and wall time."""

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

from phonrec import __version__
from phonrec._errors import UserError
from phonrec._options import Options
from phonrec.formats.store import write_record

STEP_SUFFIX = ".step.json"
log = logging.getLogger("phonrec")
_command_started: list[float] = []


def count_start_up(since: float) -> None:
    """Charge the next step with the time that the command took to start."""
    _command_started[:] = [since]


@contextmanager
def step(
    directory: Path, name: str, data_set: str = "", options: Options | None = None
) -> Iterator[None]:
    started = _command_started.pop() if _command_started else time.monotonic()
    (directory / "log").mkdir(parents=True, exist_ok=True)
    record = directory / f"{name}{STEP_SUFFIX}"
    record.unlink(missing_ok=True)
    handler = logging.FileHandler(directory / "log" / f"{name}.log", "w", encoding="utf-8")
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    log.addHandler(handler)
    try:
        log.debug("phonrec %s: %s", __version__, sys.argv[1:])
        yield
    except UserError as error:
        log.debug("failed: %s", error)
        raise
    finally:
        log.removeHandler(handler)
        handler.close()
    facts = {"step": name, "set": data_set, "seconds": round(time.monotonic() - started, 2)}
    settings = asdict(options) if options else {}
    write_record(record, "step", {**facts, "phonrec": __version__, "options": settings})
