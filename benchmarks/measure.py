"""Wall time and peak memory of commands, measured from outside."""

import os
import platform
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO, NamedTuple


class Usage(NamedTuple):
    seconds: float
    megabytes: float  # of the largest process


Figures = dict[tuple[str, str], Usage]  # by system and step


def measure(
    command: Sequence[object], cwd: Path | None = None, output: IO[str] | None = None
) -> tuple[int, Usage]:
    started = time.monotonic()
    process = subprocess.Popen(list(map(str, command)), cwd=cwd, stdout=output, stderr=output)
    _, status, resources = os.wait4(process.pid, 0)
    unit = 1 << 20 if sys.platform == "darwin" else 1 << 10
    usage = Usage(time.monotonic() - started, resources.ru_maxrss / unit)
    return os.waitstatus_to_exitcode(status), usage


def run(command: Sequence[object], cwd: Path) -> Usage:
    """Output goes to benchmark.log in `cwd`."""
    with (cwd / "benchmark.log").open("a") as log:
        status, usage = measure(command, cwd, log)
    if status:
        sys.exit(f"{' '.join(map(str, command))} failed; see {cwd / 'benchmark.log'}")
    return usage


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return f"{next(names, platform.processor())}, {os.cpu_count()} cores"


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    for row in (header, ["---", *["--:"] * (len(header) - 1)], *rows):
        print("| " + " | ".join(row) + " |")
    print(flush=True)


def print_growth(what: str, small: dict[str, Usage], large: dict[str, Usage], size: str) -> None:
    def cells(name: str) -> list[str]:
        pairs = zip(small[name], large[name], strict=True)
        return [name, *(x for a, b in pairs for x in (f"{a:.0f}", f"{b:.0f}", f"{b / a:.2f}"))]

    print_table([what, "s", f"s, {size}", "ratio", "MB", f"MB, {size}", "ratio"], map(cells, small))
