"""The head of a plain transcript, which states its language, and whether a machine wrote it.

    # language: es
    # transcribed by machine: openai/whisper-base
    # checksums: 1f0c22a9 7be04d11 c3a95e60

A question mark after the language says that it is doubtful. A line such as
"# other languages: en 31.20-55.04, de 80.00-92.50" gives the seconds that are in other languages.

The checksums are those of the words, the recording and the transcriber's settings, as they were
when the machine wrote the text. In a file that has a head, every line that begins with "# " belongs
to it, since a person may type above it.
"""

import hashlib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from phonrec.formats.text import LINE_END, read_text, split_words
from phonrec.labels.intervals import Interval

PERSON, MACHINE, CORRECTED = "person", "machine", "corrected"  # who wrote a text
LANGUAGE_SUFFIX = ".language"  # of a file with only a head, for a transcript that has none
_KEYS = "language", "other languages", "transcribed by machine", "checksums"
_LANGUAGE, _OTHER_LANGUAGES, _TRANSCRIBER, _CHECKSUMS = _KEYS
_DOUBT = "?"
_STRETCH = re.compile(r"([^\W\d][\w-]*)\s+(\d+(?:[.,]\d+)?)\s*[-\u2013]\s*(\d+(?:[.,]\d+)?)")
_ENTRY = re.compile(rf"\s*#\s*({'|'.join(_KEYS)})\s*[:=](.*)", re.IGNORECASE)
_HEAD_LINE = re.compile(rf"^[ \t]*#[ \t]*(?:(?:{'|'.join(_KEYS)})\s*[:=]|A machine )", re.I | re.M)
_TIMES = re.compile(r"^\s*\d+[.,]\d+\s+\d+[.,]\d+\s", re.MULTILINE)


class TextHead(NamedTuple):
    language: str | None = None  # as it is typed
    transcriber: str = ""  # empty unless a machine wrote the text
    is_corrected: bool = False  # whether its words have changed since
    recording_checksum: str = ""
    settings_checksum: str = ""
    is_language_doubtful: bool = False
    other_languages: tuple[Interval, ...] = ()  # stretches of the recording, labelled as typed

    def language_at(self, time: float) -> str | None:
        stretches = (s for s in self.other_languages if s.start <= time <= s.end)
        return next((stretch.label for stretch in stretches), self.language)

    @property
    def author(self) -> str:
        if not self.transcriber:
            return PERSON
        return CORRECTED if self.is_corrected else MACHINE


def checksum(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:8]


def _checksum_of_words(body: str) -> str:
    """New times, line ends or encodings leave it the same, as they correct no word."""
    return checksum(split_words(_TIMES.sub("", body)))


def split_head(text: str) -> tuple[TextHead | None, str]:
    """Return a text's head, and the text with blank lines in its place. Most texts have none."""
    if not _HEAD_LINE.search(text):
        return None, text
    lines = LINE_END.split(text)
    matches = [_ENTRY.fullmatch(line) for line in lines]
    entries = {match[1].lower(): match[2].strip() for match in matches if match}
    body = "\n".join(
        "" if match or line.split()[:1] == ["#"] else line
        for line, match in zip(lines, matches, strict=True)
    )
    checksums: list[str] = entries.get(_CHECKSUMS, "").split()
    of_words, of_recording, of_settings = [*checksums, "", "", ""][:3]
    is_corrected = bool(of_words) and of_words != _checksum_of_words(body)
    stated, transcriber = entries.get(_LANGUAGE, ""), entries.get(_TRANSCRIBER, "")
    language = stated.rstrip(f" {_DOUBT}") or None
    others = tuple(
        Interval(code, float(start.replace(",", ".")), float(end.replace(",", ".")))
        for code, start, end in _STRETCH.findall(entries.get(_OTHER_LANGUAGES, ""))
    )
    is_doubtful = bool(language) and stated.endswith(_DOUBT)
    head = TextHead(language, transcriber, is_corrected, of_recording, of_settings)
    return head._replace(is_language_doubtful=is_doubtful, other_languages=others), body


def read_head(path: Path) -> TextHead:
    """Return an empty head for a file that has none, or is of a kind that cannot have one."""
    if path.suffix.lower() not in (".txt", ".lab", LANGUAGE_SUFFIX):
        return TextHead()
    return split_head(read_text(path))[0] or TextHead()


def text_with_head(head: TextHead, remark: str, lines: Sequence[str] = ()) -> str:
    """Return the content of a file. `remark` says what "A machine" did, and what a person may."""
    body = "".join(f"{line}\n" for line in lines)
    checksums = _checksum_of_words(body), head.recording_checksum, head.settings_checksum
    entries = {_LANGUAGE: head.language or ""}
    if head.language and head.is_language_doubtful:
        entries[_LANGUAGE] += _DOUBT
    if head.other_languages:
        stretches = (f"{s.label} {s.start:.2f}-{s.end:.2f}" for s in head.other_languages)
        entries[_OTHER_LANGUAGES] = ", ".join(stretches)
    if head.transcriber:
        entries[_TRANSCRIBER] = " ".join(head.transcriber.split())
    entries[_CHECKSUMS] = " ".join(checksums)
    top = [f"A machine {remark}", *(f"{key}: {value}" for key, value in entries.items())]
    return "".join(f"# {line.rstrip()}\n" for line in top) + f"\n{body}"
