"""A data dir's `readings`: text in which { this / that / @ } is a choice, as sclite writes one."""

from collections.abc import Sequence
from pathlib import Path

from phonrec.formats.text import Line, read_table

Choice = Sequence[Sequence[str]]  # readings, likeliest first; a plain word has one


def readings_line(choices: Sequence[Choice]) -> str:
    def shown(choice: Choice) -> str:
        if len(choice) == 1:
            return " ".join(choice[0])
        return "{ " + " / ".join(" ".join(words) or "@" for words in choice) + " }"

    return " ".join(filter(None, map(shown, choices)))


def _parse(line: Line) -> list[Choice]:
    choices: list[Choice] = []
    opened: list[list[str]] | None = None
    for field in line.fields():
        if opened is None and field != "{":
            choices.append([[field]])
        elif opened is None:
            choices.append(opened := [[]])
        elif field == "}":
            opened = None
        elif field == "/":
            opened.append([])
        elif field != "@":
            opened[-1].append(field)
    if opened is not None:
        raise line.error("a { has no } after it; write { this / that }")
    return choices


def read_readings(path: Path) -> dict[str, list[Choice]]:
    return {key: _parse(line) for key, line in read_table(path).items()}
