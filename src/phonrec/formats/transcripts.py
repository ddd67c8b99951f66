"""Word strings by utterance: Kaldi text, sclite's trn and HTK's MLF."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path, PurePosixPath

from phonrec.formats.text import Line, keyed, read_lines, split_key, split_words, write_table

_TRN = re.compile(r"(?P<words>.*?)\(\s*(?P<id>[^\s()]+)(\s+-?[\d.]+)?\s*\)")
_HTK_FIELD = re.compile(r""""((?:\\.|[^"\\])*)"(?!\S)|'((?:\\.|[^'\\\s])+)'(?!\S)|(\S+)""")
_SENTENCE_MARKS = ("<s>", "</s>")


def read_transcripts(path: Path, format: str = "auto") -> dict[str, list[str]]:
    """Read any of the three formats, leaving out sentence marks."""
    lines = list(read_lines(path))
    if format == "auto":
        format = _guess_format(lines)
    reader = {"text": _text_entries, "trn": _trn_entries, "mlf": _mlf_entries}[format]
    return {key: spoken_words(line) for key, line in keyed(reader(lines)).items()}


def spoken_words(line: Line) -> list[str]:
    return [word for word in line.fields() if word.lower() not in _SENTENCE_MARKS]


def write_transcripts(path: Path, transcripts: Mapping[str, Sequence[str]]) -> None:
    write_table(path, {key: " ".join(words) for key, words in transcripts.items()})


def _guess_format(lines: list[Line]) -> str:
    if lines and lines[0].text.upper() == "#!MLF!#":
        return "mlf"
    # A majority decides, so that one broken trn line is reported as such.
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
    remaining = (line for line in lines if line.text.upper() != "#!MLF!#")
    for header in remaining:
        if not (header.text.startswith('"') and header.text.endswith('"')):
            raise header.error('expected a quoted file name such as "*/utt1.lab"')
        words, first_alternative = [], True
        for line in remaining:
            if line.text == ".":
                break
            if re.fullmatch(r'".*\.(lab|rec)"', line.text):
                raise line.error("end the entry above with a line holding only '.'")
            first_alternative = first_alternative and line.text != "///"
            if first_alternative:
                words.append(_mlf_label(line.text))
        else:
            raise header.error("end this entry with a line holding only '.'")
        name = PurePosixPath(header.text.strip('"').replace("\\", "/")).stem
        yield "_".join(split_words(name)), header._replace(text=" ".join(words))


def _mlf_label(text: str) -> str:
    """The name in `[start [end]] name [score] ...`, without HTK's quoting."""
    fields = ["".join(groups) for groups in _HTK_FIELD.findall(text)]
    times = 0
    while times < min(2, len(fields) - 1) and fields[times].isdecimal():
        times += 1

    def unescape(match: re.Match[bytes]) -> bytes:
        return bytes([int(match[1], 8)]) if len(match[1]) == 3 else match[1]

    label = re.sub(rb"\\([0-3][0-7]{2}|.)", unescape, fields[times].encode())
    try:
        return label.decode()
    except UnicodeDecodeError:
        return label.decode("latin-1")
