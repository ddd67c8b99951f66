"""A librispeech recipe whose every command is measured, start-up included."""

import json
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from measure import Usage, measure, run


class Call(NamedTuple):
    stage: int | None
    command: str
    arguments: list[str]
    usage: Usage


def new_recipe(recipe: Path, added: Mapping[str, str] | None = None) -> None:
    """A stand-in for `phonrec` comes first on its PATH. `added` has flags by stage and command."""
    real = shutil.which("phonrec")
    run([real, "new", "librispeech", recipe], recipe.parent)
    words = [sys.executable, Path(__file__).resolve(), recipe, json.dumps(added or {}), real]
    stand_in = recipe / "utils/phonrec"
    stand_in.write_text(f'#!/bin/sh\nexec {shlex.join(map(str, words))} "$@"\n')
    stand_in.chmod(0o755)


def read_calls(recipe: Path) -> list[Call]:
    """Of a command that a second run repeated or skipped, the longest."""
    calls: dict[str, Call] = {}
    for row in map(json.loads, (recipe / "ledger").read_text().splitlines()):
        key, call = str(row[:3]), Call(*row[:3], Usage(*row[3]))
        calls[key] = max(call, calls.get(key, call), key=lambda one: one.usage.seconds)
    return list(calls.values())


def chosen_sizes(recipe: Path) -> dict[str, str]:
    train = (recipe / "data/local/corpus/sets").read_text().split()[0]
    command = ["phonrec", "choose-sizes", "steps/recipe/sizes.txt", f"data/{train}"]
    lines = subprocess.check_output(command, cwd=recipe, text=True).splitlines()
    return dict(line.split() for line in lines)


def meter(recipe: str, added: str, real: str, command: str, *arguments: str) -> int:
    stage = os.environ.get("PHONREC_STAGE_FILE", "").rpartition(".")[2]
    flags = shlex.split(json.loads(added).get(f"{stage} {command}", ""))
    status, usage = measure([real, command, *flags, *arguments])
    if not status:
        with Path(recipe, "ledger").open("a") as ledger:
            print(
                json.dumps([int(stage) if stage else None, command, arguments, usage]), file=ledger
            )
    return status


if __name__ == "__main__":
    sys.exit(meter(*sys.argv[1:]))
