"""Reading SRT and WebVTT.

pysubs2 is not used, because it drops WebVTT's voices, and takes its notes and the names of its cues
for text.
"""

import html
import logging
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

from phonrec._errors import UserError
from phonrec.formats.text import Line, read_lines
from phonrec.labels.cue_speakers import with_named_speakers
from phonrec.labels.cues import Cue, TimedTranscript, transcript_of

log = logging.getLogger(__name__)
_COMMENT = re.compile(r"(NOTE|STYLE|REGION)\b")
_CLOCK = r"(?:(\d{1,4}):)?(\d\d?):(\d\d?)(?:[.,](\d{1,3}))?"
_CUE_TIMES = re.compile(rf"{_CLOCK}\s*-->\s*{_CLOCK}(?:\s.*)?")
_STYLE = re.compile(r"</?(?:[ibuc]|font|lang|ruby)\b[^<>]*>|<[\d:.]+>|<rt>[^<]*</rt>|\{\\[^{}]*\}")


def _seconds(hours: str | None, minutes: str, seconds: str, fraction: str | None) -> float:
    return round(
        3600 * int(hours or 0) + 60 * int(minutes) + float(f"{seconds}.{fraction or 0}"), 3
    )


def _blocks(lines: Sequence[Line], spacing: int) -> list[list[Line]]:
    """Split the lines that follow a cue's times, `lines[0]`, where blank lines part them."""
    blocks: list[list[Line]] = [[]]
    for previous, line in pairwise(lines):
        if line.number - previous.number > spacing and blocks[-1]:
            blocks.append([])
        blocks[-1].append(line)
    return blocks


def _cues(path: Path) -> Iterator[tuple[re.Match[str], list[str]]]:
    """Yield the match of each cue's times, and the lines of its text."""
    lines = list(read_lines(path))
    is_webvtt = bool(lines) and lines[0].text.upper().startswith("WEBVTT")
    starts = [index for index, line in enumerate(lines) if "-->" in line.text]
    if lines and not (starts or is_webvtt):
        raise UserError(f"{path} has no cue such as 00:01:02,500 --> 00:01:04,000; check the file")
    # Some files have a blank line after every line. There it takes more to end a block.
    spacing = min((line.number - above.number for above, line in pairwise(lines)), default=1)
    for start, end in pairwise([*starts, len(lines)]):
        if not (times := _CUE_TIMES.fullmatch(lines[start].text)):
            raise lines[start].error("write a cue's times as 00:01:02,500 --> 00:01:04,000")
        blocks = _blocks(lines[start:end], spacing)
        if end < len(lines) and blocks[-1]:  # the last line may be the next cue's name or number
            last = blocks[-1][-1]
            is_apart = len(blocks) > 1 or last.number - lines[start].number > spacing
            is_name = (is_apart and len(blocks[-1]) == 1) or last.text.isdecimal()
            if is_name and lines[end].number - last.number == spacing:
                blocks[-1].pop()
        blocks = [
            block for block in blocks if block and not (is_webvtt and _COMMENT.match(block[0].text))
        ]
        for block in blocks[1:]:
            log.warning("%s:%d has no times, and goes with the cue above", path, block[0].number)
        yield times, [line.text for block in blocks for line in block]


def read_subtitles(path: Path) -> TimedTranscript | str:
    """Return a tier for each speaker that the cues name."""
    blocks = list(_cues(path))
    # Automatic captions time each word, and show a line again as it rolls up the screen.
    is_rolling = any(re.search(r"<[\d:.]+><c\b", line) for _, lines in blocks for line in lines)
    cues, last_shown = [], None
    for times, lines in blocks:
        texts = [html.unescape(_STYLE.sub("", line)).strip() for line in lines]
        if texts:
            is_repeated = is_rolling and texts[0] == last_shown
            last_shown = texts[-1]
            if is_repeated:
                del texts[0]
        start, end = _seconds(*times.groups()[:4]), _seconds(*times.groups()[4:])
        cues.append(Cue("", start, end, "\n".join(texts)))
    return transcript_of(with_named_speakers(cues))
