"""HTK's lists of logical and physical HMMs, and the contexts in their names."""

import re
from collections.abc import Mapping
from pathlib import Path

from phonrec._errors import UserError
from phonrec.formats.files import write_lines
from phonrec.formats.htk.quoting import htk_fields, htk_name
from phonrec.formats.text import read_lines


def model_name(symbol: str) -> str:
    """With the marks of context, and the wildcards of item lists, as = and a hexadecimal code."""
    return re.sub(r"[-+=*?%]", lambda match: f"={ord(match[0]):02X}", symbol)


def triphone_name(left: str, centre: str, right: str) -> str:
    """An empty neighbour is no context."""
    return (left and f"{left}-") + centre + (right and f"+{right}")


def split_triphone(name: str) -> tuple[str, str, str]:
    match = re.fullmatch(r"(?:([^-+]+)-)?([^-+]+)(?:\+([^-+]+))?", name)
    return (match[1] or "", match[2], match[3] or "") if match else ("", name, "")


def read_hmm_list(path: Path) -> dict[str, str]:
    """Each logical HMM's physical one."""
    physical: dict[str, str] = {}
    for line in read_lines(path):
        plain = line.text.isascii() and not re.search(r"""["'\\]""", line.text)
        names = line.text.split() if plain else [field.text for field in htk_fields(line.text)]
        if len(names) > 2:
            raise line.error("write an HMM's name, and perhaps that of the HMM it is tied to")
        if physical.setdefault(names[0], names[-1]) != names[-1]:
            raise line.error(f"{names[0]} is already tied to {physical[names[0]]}; keep one line")
    if not physical:
        raise UserError(f"{path} is empty; list the HMMs, one on each line")
    return physical


def write_hmm_list(path: Path, physical: Mapping[str, str]) -> None:
    rows = (dict.fromkeys(pair) for pair in physical.items())
    write_lines(path, (" ".join(map(htk_name, row)) for row in rows))
