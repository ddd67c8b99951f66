"""The sizes of models that suit a training set."""

from pathlib import Path

from phonrec._errors import UserError
from phonrec.formats.kaldi.datadir import DataDir
from phonrec.formats.text import read_lines

_FRAMES_AN_HOUR = 360_000


def choose_sizes(table: Path, data: Path) -> None:
    """Print each option of TABLE, with its value for as much speech as DATA has."""
    hours = sum(DataDir(data).num_frames.values()) / _FRAMES_AN_HOUR
    lines = [line for line in read_lines(table) if not line.text.startswith("#")]
    if not lines or not (limits := lines[0].integers(skip=1)):
        raise UserError(f"{table} must begin with a row of hours; copy it from a new recipe")
    column = min(sum(limit < hours for limit in limits), len(limits) - 1)
    for line in lines[1:]:
        if len(sizes := line.integers(skip=1)) != len(limits):
            raise line.error(f"write {len(limits)} sizes, one for each number of hours")
        print(line.fields()[0], sizes[column])
