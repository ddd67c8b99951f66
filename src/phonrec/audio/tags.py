"""Finding the ID3 and APE tags that taggers put around a recording of any format."""

import re

from phonrec.audio.sources import RecordingBytes

TAG_MAGIC = re.compile(rb"ID3[\x02-\x04]|TAG|APETAGEX|LYRICSBEGIN")
_MAX_TAGS = 16  # at each end
_MAX_PADDING = 1 << 16  # zeros after an ID3 tag that its size leaves out


def _id3_size(header: bytes) -> int:
    """Return the size of a whole ID3v2 tag, from the 10 bytes of its header or its footer."""
    size = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(reversed(header[6:10])))
    has_footer = header[5] & 0x10
    return size + (20 if has_footer else 10)


def _size_of_tag_before(recording: RecordingBytes, end: int) -> int:
    tail = recording.read_at(max(end - 128, 0), min(end, 128))
    if tail[-32:].startswith(b"APETAGEX"):
        has_header = tail[-9] & 0x80
        return int.from_bytes(tail[-20:-16], "little") + (32 if has_header else 0)
    if tail[-10:].startswith(b"3DI\4"):
        return _id3_size(tail[-10:])
    return 128 if tail.startswith(b"TAG") else 0


def without_leading_tags(recording: RecordingBytes) -> RecordingBytes:
    for _ in range(_MAX_TAGS):
        if not re.fullmatch(rb"ID3[\x02-\x04].{6}", header := recording.read_at(0, 10), re.DOTALL):
            break
        if recording.read_at(start := _id3_size(header), 1) == b"\0":
            padding = recording.read_at(start, _MAX_PADDING)
            start += len(padding) - len(padding.lstrip(b"\0"))
        recording = recording.part(min(start, recording.size), recording.size)
    return recording


def without_trailing_tags(recording: RecordingBytes) -> RecordingBytes:
    for _ in range(_MAX_TAGS):
        if not 0 < (size := _size_of_tag_before(recording, recording.size)) < recording.size:
            break
        recording = recording.part(0, recording.size - size)
    return recording
