"""One utterance as a manifest lists it, and reading its fields from JSON."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from phonrec.formats.text import Line

_LATEST = 1e9  # seconds
NOT_AN_OBJECT = "this is not a whole JSON object; correct or remove it"


class RowError(Exception):
    """Why one row of a manifest cannot be used, with the cure."""


class ManifestRow(NamedTuple):
    """The readers fill in what the manifest states. `text.manifest_corpus` finds the rest."""

    line: Line
    name: str = ""  # the recording's path as written, or its id if a command gives the sound
    text: str = ""
    speaker: str = ""
    start: float = 0.0  # seconds in the recording, as is the end
    end: float | None = None  # None if the row is the whole recording
    channel: int | None = None
    command: str = ""  # ends in |, as in a wav.scp
    id: str = ""
    split: str = ""
    fault: str = ""  # why it cannot be used, with its file and line
    audio: Path = Path()  # for a command, this only names the recording
    recording: str = ""  # the id of `audio`
    names_speaker: bool = False  # if not, `speaker` is the subfolder of `audio`, or empty

    def with_fault(self, cause: object) -> "ManifestRow":
        return self if self.fault else self._replace(fault=str(self.line.error(str(cause))))


def text_in(value: object) -> str:
    """Return a JSON value as text. A null, pandas's NaN, a list and an object give none."""
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(value).removesuffix(".0")
    if not isinstance(value, str | int):
        return ""
    # JSON's escapes can spell a NUL, and halves of characters that no file can hold.
    return re.sub(r"[\0\ud800-\udfff]", "\ufffd", str(value)).strip()


def seconds_in(value: object, key: str, may_be_negative: bool = False) -> float:
    """Return a time, which is 0 if there is none. `key` names it in a RowError."""
    try:
        seconds = math.nan if isinstance(value, list | dict) else float(text_in(value) or 0)
    except ValueError:
        seconds = math.nan
    if not (-_LATEST if may_be_negative else 0) <= seconds < _LATEST:
        raise RowError(f"its {key} is {str(value)[:40]!r}; write seconds, such as 1.5")
    return seconds
