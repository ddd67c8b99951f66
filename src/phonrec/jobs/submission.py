"""A job in a queue, with a folder in q/ that lets a later launcher cancel it if this one dies."""

import fcntl
import logging
import os
import re
import secrets
import shutil
import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from phonrec._errors import UserError
from phonrec.formats.files import atomic
from phonrec.jobs.schedulers import Entry, Scheduler
from phonrec.jobs.waiting import patience

log = logging.getLogger(__name__)
_RETRY_PAUSES = (1, 2, 4, 8, 15)


class Submission:
    """The folder bears the job's name. Its record holds the id, and is locked while watched."""

    def __init__(self, scheduler: Scheduler, folder: Path, record: IO[str]) -> None:
        self.scheduler, self.folder, self._record = scheduler, folder, record
        self.id: str | None = None

    def send(self, command: list[str]) -> None:
        for seconds in (*_RETRY_PAUSES, None):
            done = subprocess.run(
                command, stdin=subprocess.DEVNULL, capture_output=True, check=False
            )
            answer = done.stdout.decode(errors="replace")
            said = " ".join((done.stderr.decode(errors="replace") + answer).split())
            if not done.returncode:
                self.id = self.scheduler.job_id(answer) or self._id_by_name()
            elif seconds and self.scheduler.busy.search(said):
                log.warning("%s; trying again", said)
                time.sleep(seconds)
                self.id = self._id_by_name()  # only the answer may have been lost
                if not self.id:
                    continue
            break
        if not self.id:
            self.forget()
            said = said.replace("error: ", "") or "it gave no job id"
            raise UserError(f"{command[0]} did not take the job ({said}); check cmd.sh and conf/")
        print(self.id, file=self._record, flush=True)

    def _id_by_name(self) -> str | None:
        entries = self.scheduler.entries(None) or []
        return next((entry.id for entry in entries if entry.name == self.folder.name), None)

    def entries(self) -> list[Entry] | None:
        entries = self.scheduler.entries(self.id)
        return entries and [entry for entry in entries if entry.id == self.id]

    def statuses(self) -> dict[int, int]:
        """What the tasks have reported. Listing a folder also refreshes NFS's view of it."""
        try:
            reports = [re.fullmatch(r"(\d+)\.(\d+)", path.name) for path in self.folder.iterdir()]
        except OSError:  # a network file system's faults pass
            return {}
        return {int(report[1]): int(report[2]) for report in reports if report}

    def cancel(self) -> None:
        """The folder stays, so that the next launcher makes sure that the job has gone."""
        if not (job_id := self.id or self._id_by_name()):
            return
        for seconds in (0, *_RETRY_PAUSES[:2]):
            time.sleep(seconds)
            if self.scheduler.cancel(job_id):
                log.info("cancelled job %s", job_id)
                return
            if self.id and self.entries() == []:
                return
        log.warning("could not cancel job %s; try %s yourself", job_id, self.scheduler.tools[1])

    def forget(self) -> None:
        self._record.close()  # NFS keeps a folder that has an open file
        shutil.rmtree(self.folder, ignore_errors=True)


def _record_name(scheduler: Scheduler) -> str:
    return f"{scheduler.name}.id"


@contextmanager
def new_submission(scheduler: Scheduler, q_dir: Path, title: str) -> Iterator[Submission]:
    """Cancels the job unless the block has forgotten it."""
    # Grid Engine refuses many characters in a name, and a digit at its start.
    title = re.sub(r"[^A-Za-z0-9_.]", "_", title).lstrip("0123456789.")[:40] or "job"
    folder = q_dir / f"{title}.{secrets.token_hex(6)}"
    with ExitStack() as stack:
        with atomic(folder / _record_name(scheduler)) as partial:
            record = stack.enter_context(partial.open("w"))
            with suppress(OSError):  # where there are no locks, nothing is taken for a leftover
                fcntl.flock(record, fcntl.LOCK_EX)
        submission = Submission(scheduler, folder, record)
        try:
            yield submission
        finally:
            if not record.closed:
                submission.cancel()


def cancel_leftovers(scheduler: Scheduler, q_dir: Path) -> None:
    """Jobs whose launcher was killed would write over the results of the new ones."""
    for path in q_dir.glob(f"*.{'[0-9a-f]' * 12}/{_record_name(scheduler)}"):
        with suppress(OSError), path.open("r+") as record:
            fcntl.flock(record, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if os.fstat(record.fileno()).st_uid != os.getuid():
                continue
            if _clear_away(scheduler, record.read().strip() or None, path.parent.name):
                Submission(scheduler, path.parent, record).forget()
            else:
                log.warning("job %s of an earlier run may still be queued", path.parent.name)


def _clear_away(scheduler: Scheduler, job_id: str | None, name: str) -> bool:
    """Ids come round again, so the name must match too. Returns once the job has gone."""
    started = time.monotonic()
    cancelled: set[str] = set()
    while True:
        entries = scheduler.entries(job_id)
        ours = {one.id for one in entries or () if one.name == name and job_id in (None, one.id)}
        if entries is not None and not ours:
            return True
        for one in filter(scheduler.cancel, ours - cancelled):
            log.info("cancelled job %s, which an earlier run left in the queue", one)
            cancelled.add(one)
        if (waited := time.monotonic() - started) > patience():
            return False
        time.sleep(0.2 + waited / 4)
