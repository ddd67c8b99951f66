"""sbatch, squeue and scancel with faults to order: `stand_in_slurm.py STATE TOOL ARGUMENT...`.

STATE/queue has a file for each job. Other files there order the faults:

    hold         jobs stay pending
    late         a job leaves the queue 3 seconds before its files appear
    TOOL.down    the next calls fail, one for each byte
    lost_answer  sbatch queues the job, and then reports a time-out
"""

import json
import os
import shlex
import subprocess
import sys
import time
from pathlib import Path


def install(state):
    """Make STATE, with the three programs in it. Put it on PATH to use them."""
    (state / "queue").mkdir(parents=True)
    for tool in ("sbatch", "squeue", "scancel"):
        line = shlex.join([sys.executable, "-S", __file__, str(state), tool])
        (state / tool).write_text(f'#!/bin/sh\nexec {line} "$@"\n')
        (state / tool).chmod(0o755)


def sbatch(state, arguments):
    options = dict(word.partition("=")[::2] for word in arguments)
    number = (state / "sbatch.calls").read_text().count("\n")
    job, held = state / "queue" / str(number), (state / "hold").exists()
    job.write_text(options["--job-name"])
    if not held and os.fork() == 0:
        with Path(options["--output"].replace("%%", "%")).open("a") as output:
            os.dup2(output.fileno(), 1)
            os.dup2(output.fileno(), 2)
        if (state / "late").exists():
            job.unlink()
            time.sleep(3)
        first, last = options.get("--array", "1-1").partition("%")[0].split("-")
        for index in range(int(first), int(last) + 1):
            environment = {"PATH": os.defpath, "SLURM_ARRAY_TASK_ID": str(index)}
            command = ["bash", arguments[-1]]
            subprocess.run(command, env=environment, cwd="/", start_new_session=True, check=False)
        job.unlink(missing_ok=True)
    elif (state / "lost_answer").exists():
        sys.exit("sbatch: error: Socket timed out on send/recv operation")
    else:
        print("Submitted batch job", number)


def squeue(state, _):
    for job in (state / "queue").iterdir():
        print(f"{job.name}|PENDING (Priority)|{job.read_text()}")


def scancel(state, arguments):
    (state / "queue" / arguments[-1]).unlink(missing_ok=True)


def main(state, tool, arguments):
    with (state / f"{tool}.calls").open("a") as calls:
        print(json.dumps(arguments), file=calls)
    down = state / f"{tool}.down"
    if down.exists() and (faults := down.read_text()):
        down.write_text(faults[1:])
        sys.exit(f"{tool}: error: Unable to contact slurm controller (connect failure)")
    {"sbatch": sbatch, "squeue": squeue, "scancel": scancel}[tool](state, arguments)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], sys.argv[3:])
