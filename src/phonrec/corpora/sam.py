"""Albayzin's files: a SAM label file (.SEO) beside each headerless recording (.SES)."""

import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phonrec._errors import UserError
from phonrec.audio.reading import Audio
from phonrec.formats.text import Line, is_count, read_lines

_ACCENTS = {"'": "\N{COMBINING ACUTE ACCENT}", "~": "\N{COMBINING TILDE}"}
_ACCENTS |= dict.fromkeys('":', "\N{COMBINING DIAERESIS}")
_ACCENTED = re.compile(r"""'[aeiou]|~n|(?<=g)[":]u""", re.IGNORECASE)


class SamFile(NamedTuple):
    fields: dict[str, str]
    text: str
    marks: list[tuple[int, str]]  # a sample, at which a phone either starts or ends


def with_accents(text: str) -> str:
    return unicodedata.normalize("NFC", _ACCENTED.sub(lambda m: m[0][1] + _ACCENTS[m[0][0]], text))


def _mark(line: Line, value: str) -> tuple[int, str]:
    sample, *_, label = [part.strip() for part in value.split(",")] if "," in value else ["", ""]
    if not (is_count(sample) and len(label.split()) == 1):
        raise line.error("write LBA: SAMPLE, PHONE")
    return int(sample), label


def read_sam(path: Path) -> SamFile:
    fields, text, marks, continued = {}, [], [], ""
    for line in read_lines(path):
        key, _, value = (part.strip() for part in line.text.partition(":"))
        if (key := key.upper()) == "ELF":
            break
        continued = continued if key == "EXT" else key
        if key == "LBR":
            if len(parts := value.split(",", 5)) < 6:
                raise line.error("write LBR: five numbers and the text, with commas between")
            text.append(parts[5])
        elif key == "EXT" and continued == "LBR":
            text.append(value)
        elif key == "LBA":
            marks.append(_mark(line, value))
        else:
            fields[key] = value
    return SamFile(fields, with_accents(" ".join(text)), marks)


def read_ses(path: Path, fields: dict[str, str]) -> Audio:
    rate = fields.get("SAM") or "16000"
    if (fields.get("SNB", "2")[:1], fields.get("NCH", "1")) != ("2", "1") or not re.fullmatch(
        r"[1-9]\d{3,5}", rate
    ):
        raise UserError(
            f"{path}: its label file must say SNB: 2, NCH: 1 and a SAM rate; correct it"
        )
    content, order = path.read_bytes(), ">" if fields.get("SBF") == "10" else "<"
    return Audio(
        np.frombuffer(content, f"{order}i2", len(content) // 2)[:, None].astype(np.float32),
        int(rate),
    )
