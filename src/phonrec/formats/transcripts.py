"""Word strings by utterance: Kaldi text, sclite's trn and HTK's MLF."""

import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from phonrec._errors import UserError
from phonrec.formats.files import write_lines
from phonrec.formats.htk.mlf import is_mlf, mlf_entries, mlf_lines
from phonrec.formats.text import Line, keyed, read_lines, split_key, split_words, write_table

_TRN = re.compile(r"(?P<words>.*?)\(\s*(?P<id>[^\s()]+)(\s+-?[\d.]+)?\s*\)")
_SENTENCE_MARKS = ("<s>", "</s>")


def read_transcripts(path: Path, format: str = "auto") -> dict[str, list[str]]:
    """Read any of the three formats, leaving out sentence marks."""
    return read_with_format(path, format)[0]


def read_with_format(path: Path, format: str) -> tuple[dict[str, list[str]], str]:
    lines = list(read_lines(path))
    if format == "auto":
        format = _guess_format(lines)
    reader = {"text": _text_entries, "trn": _trn_entries, "mlf": _mlf_entries}[format]
    return {key: spoken_words(line) for key, line in keyed(reader(lines)).items()}, format


def spoken_words(line: Line) -> list[str]:
    """A word's copies are one string, or they would be most of a large corpus's memory."""
    return [sys.intern(word) for word in line.fields() if word.lower() not in _SENTENCE_MARKS]


def write_transcripts(path: Path, transcripts: Mapping[str, Sequence[str]]) -> None:
    write_table(path, {key: " ".join(words) for key, words in transcripts.items()})


def write_transcripts_by_name(path: Path, transcripts: Mapping[str, Sequence[str]]) -> None:
    """As trn or MLF if the file's name ends so, and otherwise as Kaldi text."""
    if path.suffix.lower() == ".mlf":
        write_lines(path, mlf_lines(transcripts))
    elif path.suffix.lower() == ".trn":
        write_lines(path, trn_lines(transcripts))
    else:
        write_transcripts(path, transcripts)


def trn_lines(transcripts: Mapping[str, Sequence[str]]) -> Iterator[str]:
    for key in sorted(transcripts):
        if re.search(r"[()]", key):
            raise UserError(f"a trn file puts an id in brackets, so {key} cannot be one; rename it")
        yield " ".join([*transcripts[key], f"({key})"])


def _guess_format(lines: list[Line]) -> str:
    if is_mlf(lines):
        return "mlf"
    # A majority decides, so that one broken trn line is reported as such.
    lines = [line for line in lines if not line.text.startswith(";;")]
    ids = [match["id"] for line in lines if (match := _TRN.fullmatch(line.text))]
    return "trn" if 2 * len(set(ids)) > len(lines) else "text"


def _text_entries(lines: list[Line]) -> Iterator[tuple[str, Line]]:
    return map(split_key, lines)


def _trn_entries(lines: list[Line]) -> Iterator[tuple[str, Line]]:
    for line in lines:
        if line.text.startswith(";;"):
            continue
        if not (match := _TRN.fullmatch(line.text)):
            raise line.error("a trn line ends with its utterance id in brackets")
        yield split_words(match["id"])[0], line._replace(text=match["words"])


def _mlf_entries(lines: list[Line]) -> Iterator[tuple[str, Line]]:
    for key, header, (first, *_) in mlf_entries(lines):
        yield key, header._replace(text=" ".join(label.name for label in first))
