"""What the headings of a table's columns mean."""

import re
import unicodedata
from collections.abc import Sequence

from phonrec.formats.delimited import TableRow
from phonrec.labels.names import names_of

# What may follow a heading: "Start (s)", "start_ms", and ELAN's "Begin Time - ss.msec".
_UNIT = re.compile(
    r"\s*[(\[].*|\s+-\s+.*|[\s_.](?:in )?(?:s|secs?|seconds|ms|msecs?|milliseconds|samples?)$"
)
_MILLISECONDS = re.compile(r"(?<![a-z.])(?:ms|msecs?|millis\w*)\b", re.IGNORECASE)


def _key(heading: str) -> str:
    heading = re.sub(r"(?<=[a-z])(?=Ms$|Sec)", " ", heading.strip()[:100])
    return re.sub(r"[\W_]", "", _UNIT.sub("", unicodedata.normalize("NFC", heading.casefold())))


def columns_headed(kind: str, header: TableRow | None) -> list[int]:
    """Return the columns that have a heading of a kind in data/names.txt, likeliest first."""
    names = names_of(f"{kind}_column")
    keys = dict(enumerate(map(_key, header.cells if header else ())))
    return sorted((n for n, key in keys.items() if key in names), key=lambda n: names[keys[n]])


def has_heading(header: TableRow | None, kinds: Sequence[str]) -> bool:
    return any(columns_headed(kind, header) for kind in kinds)


def names_milliseconds(heading: str) -> bool:
    return bool(_MILLISECONDS.search(heading)) or heading.endswith("Ms")
