"""The commands that an scp file may hold in place of a path."""

import os
import re
import shlex
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

from phonrec._errors import UserError
from phonrec.formats.files import is_present

SHELL = ("bash", "-o", "pipefail", "-c")
_COMPLAINT = re.compile(
    r"error|fail|fatal|no such|not found|denied|can't|cannot|unable|invalid", re.IGNORECASE
)
_LONGEST_CAUSE = 300


def failure(command: str, status: int, errors: bytes) -> UserError:
    """With the first complaint: later ones come from programs that were only left without input."""
    said = [line.strip() for line in errors.decode(errors="replace").splitlines() if line.strip()]
    number = -status if status < 0 else status - 128
    if number in signal.valid_signals():
        ending = f"ended by a signal: {signal.strsignal(number)}"
    else:
        ending = f"exit status {status}" if status else "it wrote nothing"
    cause = next(
        filter(_COMPLAINT.search, said), f"{ending}, after: {said[-1]}" if said else ending
    )
    cure = "install that program, or put it on PATH" if status == 127 else "correct the command"
    return UserError(f"'{command}' failed ({cause[:_LONGEST_CAUSE]}); {cure}")


def output_of(entry: str) -> bytes:
    """Run `command |`."""
    with suppress(ValueError):  # the files that it names are inputs, though bash opens them
        for word in filter(os.path.isfile, shlex.split(entry)):
            is_present(Path(word))
    command = [*SHELL, entry.removesuffix("|")]
    done = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL, check=False)
    if done.returncode or (done.stderr and not done.stdout):
        raise failure(entry, done.returncode, done.stderr)
    return done.stdout


def explain_unopened(entry: str, error: OSError) -> str:
    """Why an scp line that was taken for a path does not open, and the cure."""
    if not entry:
        return "an scp line has nothing after its id; add the path"
    if isinstance(error, FileNotFoundError | NotADirectoryError):
        if re.search(r"\s-|\||^\w+\s.*[/.]", entry):
            return f"{entry}: {error.strerror}; correct the path, or end a command with |"
        if entry.startswith(("~", "$", "'", '"')):
            return f"{entry}: {error.strerror}; write the path in full, without ~, $ or quotes"
    return f"{entry}: {error.strerror}; correct its path, or make the file again"


def shell_word(path: Path) -> str:
    """On one line and in UTF-8, whatever bytes the name has."""
    if str(path).isprintable():
        return shlex.quote(str(path))
    return "$'" + "".join(f"\\x{byte:02x}" for byte in os.fsencode(path)) + "'"
