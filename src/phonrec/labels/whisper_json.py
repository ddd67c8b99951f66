"""Reading the JSON of Whisper, whisper.cpp, WhisperX and the pipeline of transformers.

pysubs2 is not used, because it reads only Whisper's own layout, and drops the speakers.
"""

import json
import re
from collections import Counter
from pathlib import Path
from typing import Any

from phonrec._errors import UserError
from phonrec.formats.text import read_text
from phonrec.labels.cue_speakers import with_named_speakers
from phonrec.labels.cues import Cue, TimedTranscript, transcript_of

_SEGMENT_KEYS = ("segments", "transcription", "chunks")
_KEYS_OF_BARE_TEXT = {"text", "language", "duration", "task", "usage", "words", *_SEGMENT_KEYS}
_SPECIAL_TOKEN = re.compile(r"\[_\w+\]|\[SPEAKER_TURN\]|<\|[^|]*\|>")


def _segments(document: object) -> list[dict[str, Any]] | None:
    """Return the segments of a parsed file, or None if it is no transcript."""
    is_object = isinstance(document, dict)
    for items in map(document.get, _SEGMENT_KEYS) if isinstance(document, dict) else [document]:
        if not (isinstance(items, list) and all(isinstance(item, dict) for item in items)):
            continue
        with_text = [item for item in items if "text" in item]
        if any(is_object or "start" in item for item in with_text):
            return with_text
    if isinstance(document, dict) and "text" in document and set(document) <= _KEYS_OF_BARE_TEXT:
        return [{"text": document["text"]}]
    return None


def is_json_transcript(path: Path) -> bool:
    """Whether a .json is a transcript, even a damaged one, and not a file of metadata."""
    try:
        text = read_text(path)
    except UserError:
        return False
    try:
        return _segments(json.loads(text)) is not None
    except (ValueError, RecursionError):
        return '"text"' in text


def _speaker(segment: dict[str, Any]) -> str:
    """WhisperX may name the speakers of a segment's words and not that of the segment."""
    if segment.get("speaker") is not None:
        return str(segment["speaker"])
    names = Counter(word["speaker"] for word in segment.get("words") or () if "speaker" in word)
    return str(names.most_common(1)[0][0]) if names else ""


def _cue(segment: dict[str, Any]) -> Cue:
    if "offsets" in segment:
        times = [segment["offsets"]["from"] / 1000, segment["offsets"]["to"] / 1000]
    else:
        times = segment.get("timestamp") or [segment.get("start"), segment.get("end")]
    start, end = (None if time is None else float(time) for time in times)
    return Cue(_speaker(segment), start, end, _SPECIAL_TOKEN.sub("", segment["text"] or "").strip())


def read_whisper_json(path: Path) -> TimedTranscript | str:
    """Return a tier for each speaker, or the text alone if the file has no times."""
    try:
        cues = [_cue(segment) for segment in _segments(json.loads(read_text(path))) or ()]
    except json.JSONDecodeError as error:
        raise UserError(
            f"{path}:{error.lineno}: this JSON is damaged or cut short; write it again"
        ) from None
    except (KeyError, TypeError, ValueError, OverflowError, RecursionError):
        raise UserError(
            f"{path}: a segment is not as Whisper writes it; give each a text, and a start and "
            "an end in seconds"
        ) from None
    return transcript_of(with_named_speakers(cues))
