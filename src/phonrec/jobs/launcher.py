"""run.pl: Kaldi's command line and logs for running an array job on this machine."""

import re
import shlex
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from phonrec._errors import UserError
from phonrec._options import parse_value
from phonrec.jobs.workers import available_cores

USAGE = "utils/run.pl [--max-jobs-run N] [--pick all|failed|incomplete] [JOB=1:N] LOG COMMAND..."
_RANGE = re.compile(r"([A-Za-z_]\w*)=(\d+)(?::(\d+))?")
_VALUES_TAKEN = {"-V": 0, "-pe": 2}


@dataclass(frozen=True)
class ArrayJob:
    options: dict[str, str]
    variable: str | None
    indices: range
    log: str
    command: str

    def fill(self, text: str, index: object) -> str:
        return text.replace(self.variable, str(index)) if self.variable else text


def parse_job(arguments: list[str]) -> ArrayJob:
    options, variable, indices = {}, None, range(1, 2)
    while arguments:
        if arguments[0].startswith("-"):
            end = 1 + _VALUES_TAKEN.get(arguments[0], 1)
            options[arguments[0]] = " ".join(arguments[1:end])
            arguments = arguments[end:]
        elif variable is None and (match := _RANGE.fullmatch(arguments[0])):
            variable, indices = match[1], range(int(match[2]), int(match[3] or match[2]) + 1)
            if not indices or indices.start < 1:
                raise UserError(f"bad job range {arguments[0]}; it needs 1 <= start <= end")
            arguments = arguments[1:]
        else:
            break
    if len(arguments) < 2:
        raise UserError(f"usage: {USAGE}")
    log, *command = arguments
    if len(indices) > 1 and str(variable) not in log:
        raise UserError(f"the log name {log} must hold {variable}, or the jobs would share it")
    return ArrayJob(options, variable, indices, log, " ".join(map(_for_bash, command)))


def _for_bash(argument: str) -> str:
    # A bare `|` or `>` must act, as in Kaldi; an argument with spaces stays one word of text.
    return argument if argument and not re.search(r"\s", argument) else shlex.quote(argument)


def _earlier_status(log: Path) -> int | None:
    text = log.read_text(errors="replace") if log.exists() else ""
    codes = re.findall(r"^# Ended \(code (-?\d+)\)", text, re.MULTILINE)
    return int(codes[-1]) if codes else None


def _run_one(job: ArrayJob, index: int, pick: str) -> bool:
    log, command = Path(job.fill(job.log, index)), job.fill(job.command, index)
    if pick != "all":
        earlier = _earlier_status(log)
        if earlier == 0 or (pick == "incomplete" and earlier is not None):
            return earlier == 0
    log.parent.mkdir(parents=True, exist_ok=True)
    started = time.monotonic()
    with log.open("w", buffering=1) as stream:
        stream.write(f"# {command}\n# Started at {time.ctime()}\n#\n")
        shell = ["bash", "-o", "pipefail", "-c", command]
        code = subprocess.run(shell, stdout=stream, stderr=stream, check=False).returncode
        seconds = round(time.monotonic() - started)
        stream.write(f"# Accounting: time={seconds} threads=1\n")
        stream.write(f"# Ended (code {code}) at {time.ctime()}, elapsed time {seconds} seconds\n")
    return code == 0


def run_jobs(arguments: list[str]) -> None:
    """Run a command, or an array of them, on this machine with a log for each.

    utils/run.pl [--max-jobs-run N] [--pick all|failed|incomplete] [JOB=1:N] LOG COMMAND...

    Options meant for queues, such as --mem, are ignored.
    """
    job = parse_job(arguments)
    limit = job.options.get("--max-jobs-run") or job.options.get("-tc") or str(available_cores())
    pick = job.options.get("--pick", "all")
    if pick not in ("all", "failed", "incomplete"):
        raise UserError(f"--pick must be all, failed or incomplete, not '{pick}'")
    with ThreadPoolExecutor(max(1, parse_value(limit, int, "--max-jobs-run"))) as pool:
        failed = list(pool.map(lambda index: _run_one(job, index, pick), job.indices)).count(False)
    if failed and len(job.indices) == 1:
        raise UserError(f"job failed, log is in {job.fill(job.log, job.indices.start)}")
    if failed:
        raise UserError(f"{failed} / {len(job.indices)} failed, log is in {job.fill(job.log, '*')}")
