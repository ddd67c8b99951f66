"""Helpers of the tests of launchers."""

import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from support import ROOT

RUN_PL, SLURM_PL, QUEUE_PL = (ROOT / f"utils/{name}.pl" for name in ("run", "slurm", "queue"))
AWKWARD = 'zoë\'s "50%j" JOBS, $HOME: *'


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_running(pid):
    try:
        return "State:\tZ" not in Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return False


@contextmanager
def started(*command, **more):
    with subprocess.Popen(
        list(map(str, command)), stderr=subprocess.PIPE, text=True, **more
    ) as one:
        try:
            yield one
        finally:
            one.kill()


def step_running(cmd, shell_command):
    """The command line of a process that hands one task to `cmd`, as a step does."""
    code = """if True:
        import functools, os, pathlib, sys
        from phonrec.jobs.tasks import submit
        task = functools.partial(os.system, sys.argv[2])
        submit(sys.argv[1], [task], pathlib.Path("x"), pathlib.Path("log"))"""
    return [sys.executable, "-c", code, cmd, shell_command]
