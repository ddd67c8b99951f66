"""What the end of a task's log says, and the report of the tasks that failed."""

import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path

from phonrec._errors import UserError, some
from phonrec.jobs.array_job import ArrayJob

_FOOTER = re.compile(r"# Ended \(code (-?\d+)\) at .*|# Finished at .* with status (\d+)")
_END_BYTES = 8192
_LINES_SHOWN = 10
_LOGS_SHOWN = 3


def last_lines(log: Path) -> list[str]:
    try:
        with log.open("rb") as stream:
            stream.seek(max(0, stream.seek(0, os.SEEK_END) - _END_BYTES))
            text = stream.read().decode(errors="replace")
    except OSError:
        return []
    return [line for line in text.splitlines() if line.strip()]


def logged_status(log: Path) -> int | None:
    """The status in the footer of a local or a queued task, if it got that far."""
    footers = filter(None, map(_FOOTER.fullmatch, reversed(last_lines(log))))
    return next((int(footer[1] or footer[2]) for footer in footers), None)


def describe(status: int | None) -> str:
    if status is None:
        return "died without finishing its log"
    # Python gives a signal as -N, and bash as 128 + N.
    if status in (-9, 137):
        return "was killed, perhaps for lack of memory"
    if status in (-15, 143):
        return "was cancelled or ran out of time"
    return f"ended with status {status}"


def show(title: str, lines: list[str]) -> None:
    print(title, *lines[-_LINES_SHOWN:], sep="\n    ", file=sys.stderr)


def report_failures(job: ArrayJob, statuses: Mapping[int, int | None]) -> None:
    """Show how the first few failed tasks ended, then raise with Kaldi's summary."""
    failed = [index for index in job.indices if statuses.get(index) != 0]
    for index in failed[:_LOGS_SHOWN]:
        task, log = f"task {index}" if job.variable else "the job", job.log_of(index)
        if lines := last_lines(log):
            show(f"{task} {describe(statuses.get(index))}; {log} ends:", lines)
        else:
            show(f"{task} left no log in {log}", [])
    if others := failed[_LOGS_SHOWN:]:
        show(f"other failed tasks: {some(others, 20)}", [])
    if failed and len(job.indices) == 1:
        raise UserError(f"job failed, log is in {job.log_of(failed[0])}")
    if failed:
        raise UserError(f"{len(failed)} / {len(job.indices)} failed, log is in {job.log_of('*')}")
