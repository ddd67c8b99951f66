"""Python calls handed to a launcher as an array job, through files."""

import logging
import os
import pickle
import secrets
import shlex
import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from phonrec._errors import UserError
from phonrec.formats.files import atomic
from phonrec.jobs.array_job import as_text
from phonrec.jobs.interrupts import call_launcher
from phonrec.jobs.logs import describe, last_lines, logged_status
from phonrec.jobs.waiting import FILE_WAIT, patience, wait_until

T = TypeVar("T")
log = logging.getLogger(__name__)


def submit(cmd: str, calls: Sequence[Callable[[], T]], stem: Path, log_dir: Path) -> list[T]:
    """Each call's result. `stem` names the files that carry them, and the logs."""
    if not calls:
        return []
    launcher = _launcher(cmd)
    # A new name each time, so that no outcome of an earlier run can be read.
    prefix = os.path.relpath(f"{stem}.{secrets.token_hex(4)}")
    log_prefix = (log_dir.absolute() if str(log_dir).startswith("-") else log_dir) / stem.name
    variable = "JOB"
    while variable in f"{prefix} {log_prefix}":  # a launcher replaces it in folders' names too
        variable += "_"
    numbers = range(1, len(calls) + 1)
    tasks = [Path(f"{prefix}.{number}") for number in numbers]
    logs = [Path(f"{log_prefix}.{number}.log") for number in numbers]
    line = [f"{variable}=1:{len(calls)}", f"{log_prefix}.{variable}.log"]
    try:
        for task, call, earlier_log in zip(tasks, calls, logs, strict=True):
            _write(task, call)
            earlier_log.unlink(missing_ok=True)
        command = ["phonrec", "run-task", as_text(f"./{prefix}.{variable}")]
        if call_launcher([*launcher, *line, *command]):
            raise _failure(launcher[0], logs)
        return [_result(*one) for one in zip(numbers, tasks, logs, strict=True)]
    finally:
        for task in tasks:
            task.unlink(missing_ok=True)
            _outcome_of(task).unlink(missing_ok=True)


def _launcher(cmd: str) -> list[str]:
    try:
        words = shlex.split(cmd)
    except ValueError as error:
        raise UserError(f"--cmd {cmd}: {error}; check cmd.sh") from None
    if not words or not shutil.which(words[0]):
        raise UserError(f"--cmd {cmd}: there is no such program to run; check cmd.sh")
    return words


def _failure(launcher: str, logs: Sequence[Path]) -> UserError:
    for number, task_log in enumerate(logs, 1):
        if task_log.exists() and (status := logged_status(task_log)) != 0:
            output = [line for line in last_lines(task_log) if not line.startswith("#")]
            said = f" ({output[-1].strip()})" if output else ""
            return UserError(f"task {number} {describe(status)}{said}; see {task_log}")
    return UserError(f"{launcher} could not run the tasks; see its message above, and cmd.sh")


def _result(number: int, task: Path, task_log: Path) -> Any:
    outcome = _read(_outcome_of(task), f"the result of task {number} (see {task_log})")
    if isinstance(outcome, OSError):
        raise UserError(f"task {number} failed: {_one_line(outcome)}; see {task_log}")
    if isinstance(outcome, UserError):
        raise outcome
    return outcome


def _one_line(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)


def _outcome_of(task: Path) -> Path:
    return task.with_name(f"{task.name}.out")


def _write(path: Path, value: object) -> None:
    with atomic(path) as partial:
        partial.write_bytes(pickle.dumps(value))


def _read(path: Path, what: str) -> Any:
    """Another machine wrote it, so its name or its end may be late."""
    values = []

    def arrived() -> bool:
        with suppress(FileNotFoundError, EOFError, pickle.UnpicklingError):
            values.append(pickle.loads(path.read_bytes()))
        if not values:
            with suppress(OSError):
                next(path.parent.iterdir(), None)  # makes NFS forget that the name was missing
        return bool(values)

    if not wait_until(arrived):
        raise UserError(
            f"{what} did not reach {path} in {patience():g} s; "
            f"all machines must share that folder, and if it is slow, raise {FILE_WAIT}"
        )
    return values[0]


def run_task(task: Path) -> None:
    """Run one task that a step has handed to a launcher."""
    try:
        outcome = _read(task, "the task")()
    except (UserError, OSError) as error:
        log.info("failed: %s", _one_line(error))
        outcome = error  # the step reports it, as it does for a local worker
    _write(_outcome_of(task), outcome)
