"""The command line that Kaldi's launchers share."""

import re
import shlex
from dataclasses import dataclass
from pathlib import Path

from phonrec._errors import UserError

_RANGE = re.compile(r"([A-Za-z_]\w*)=(\d+)(?::(\d+))?")
_VALUES_TAKEN = {"-V": 0, "-pe": 2}


@dataclass(frozen=True)
class ArrayJob:
    options: dict[str, str]  # `--num-threads 2` is {"num_threads": "2"}
    switches: list[list[str]]  # the scheduler's own, such as ["-l", "gpu=1"], in order
    variable: str | None
    indices: range
    log: str
    command: str

    @property
    def slots(self) -> str | None:
        """The 4 of `-pe smp 4`."""
        return next((words[2] for words in self.switches if words[0] == "-pe"), None)

    def fill(self, text: str, index: object) -> str:
        return text.replace(self.variable, str(index)) if self.variable else text

    def log_of(self, index: object) -> Path:
        return Path(self.fill(self.log, index))

    def remove_logs(self) -> None:
        """So that an earlier run's log is never taken for this one's."""
        for log in map(self.log_of, self.indices):
            if log.is_file() and not log.is_symlink():  # /dev/stdout is a link
                log.unlink()


def parse_job(arguments: list[str], launcher: str) -> ArrayJob:
    options, switches, variable, indices = {}, [], None, range(1, 2)
    rest = list(arguments)
    while rest:
        if rest[0].startswith("--") or rest[0] == "-tc":
            name, has_value, value = rest.pop(0).partition("=")
            key = "max_jobs_run" if name == "-tc" else name[2:].replace("-", "_")
            options[key] = value if has_value or not rest else rest.pop(0)
        elif rest[0].startswith("-"):
            end = 1 + _VALUES_TAKEN.get(rest[0], 1)
            switches.append(rest[:end])
            del rest[:end]
        elif variable is None and (match := _RANGE.fullmatch(rest[0])):
            variable, indices = match[1], range(int(match[2]), int(match[3] or match[2]) + 1)
            if not indices or indices.start < 1:
                raise UserError(f"bad job range {rest[0]}; it needs 1 <= start <= end")
            del rest[0]
        else:
            break
    if len(rest) < 2:
        raise UserError(f"usage: utils/{launcher} [options] [JOB=1:N] LOG COMMAND...")
    log, *command = rest
    if len(indices) > 1 and str(variable) not in log:
        raise UserError(f"the log name {log} must hold {variable}, or the jobs would share it")
    return ArrayJob(options, switches, variable, indices, log, " ".join(map(_for_bash, command)))


def _for_bash(argument: str) -> str:
    # A bare `|` or `>` must act, as in Kaldi; an argument with spaces stays one word of text.
    return argument if argument and not re.search(r"\s", argument) else shlex.quote(argument)


def as_text(argument: str) -> str:
    """What to give a launcher so that the command gets `argument` unchanged."""
    return argument if re.search(r"\s", argument) else shlex.quote(argument)
