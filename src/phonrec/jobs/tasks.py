"""Python calls handed to a launcher as an array job, through files."""

import os
import pickle
import shlex
import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from phonrec._errors import UserError
from phonrec.formats.files import atomic

T = TypeVar("T")


def submit(cmd: str, calls: Sequence[Callable[[], T]], stem: Path, log_dir: Path) -> list[T]:
    """Each call's result. `stem` names the files that carry them, and the logs."""
    tasks = [Path(f"{stem}.{job}") for job in range(1, len(calls) + 1)]
    for task, call in zip(tasks, calls, strict=True):
        task.write_bytes(pickle.dumps(call))
    launcher = shlex.split(cmd)
    log = log_dir / f"{stem.name}.JOB.log"
    path = os.path.relpath(f"{stem}.JOB")
    # Launchers quote an argument that has a space, and give any other to bash as it is.
    command = ["phonrec", "run-task", path if len(path.split()) > 1 else shlex.quote(path)]
    try:
        done = subprocess.run([*launcher, f"JOB=1:{len(tasks)}", log, *command], check=False)
    except OSError as error:
        raise UserError(f"--cmd {launcher[0]}: {error.strerror}; check cmd.sh") from None
    if done.returncode or not all(_outcome_of(task).exists() for task in tasks):
        raise UserError(f"jobs run by {launcher[0]} failed; see {log}")
    outcomes = [pickle.loads(_outcome_of(task).read_bytes()) for task in tasks]
    for task in tasks:
        task.unlink()
        _outcome_of(task).unlink()
    for outcome in outcomes:
        if isinstance(outcome, UserError):
            raise outcome
    return outcomes


def _outcome_of(task: Path) -> Path:
    return task.with_name(f"{task.name}.out")


def run_task(task: Path) -> None:
    """Run one task that a step has handed to a launcher."""
    call = pickle.loads(task.read_bytes())
    try:
        outcome = call()
    except UserError as error:
        outcome = error
    with atomic(_outcome_of(task)) as partial:
        partial.write_bytes(pickle.dumps(outcome))
