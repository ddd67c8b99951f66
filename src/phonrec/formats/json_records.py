"""The objects of a JSON list or of JSON lines. A damaged one does not cost the others."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from phonrec.formats.delimited import numbered_lines
from phonrec.formats.text import LINE_END, Line

Record = dict[str, Any]
_BETWEEN_ITEMS = re.compile(r"[\s,\[\]]*")
_NEXT_ITEM = re.compile(r"^ {0,4}\{", re.MULTILINE)


def _parsed(text: str) -> Record | None:
    try:
        value = json.loads(text.strip().removesuffix(","))
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None


def _records_over_lines(path: Path, text: str) -> Iterator[tuple[Line, Record | None]]:
    decoder, position, number = json.JSONDecoder(), 0, 1
    while (gap := _BETWEEN_ITEMS.match(text, position)) and (start := gap.end()) < len(text):
        number += text.count("\n", position, start)
        try:
            value, position = decoder.raw_decode(text, start)
        except (ValueError, RecursionError):
            following = _NEXT_ITEM.search(text, start + 1)
            value, position = None, following.start() if following else len(text)
        yield Line(path, number, ""), value if isinstance(value, dict) else None
        number += text.count("\n", start, position)


def json_records(path: Path, text: str) -> Iterator[tuple[Line, Record | None]]:
    """Yield each object with the line on which it starts, or None for what is no whole object."""
    if re.match(r"\s*(\[|\{\s*[\r\n])", text):
        yield from _records_over_lines(path, LINE_END.sub("\n", text))
        return
    for line in numbered_lines(path, text):
        yield line._replace(text=""), _parsed(line.text)
