"""Time stamps for MP3, ADTS and AC-3, which are bare rows of frames and have none.

FFmpeg counts the frames that it finds, so a damaged stretch would make all that follows early.
Here such a stretch gets the time that its bytes stand for, as it does when a player seeks.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, pairwise
from typing import Any, NamedTuple

from phonrec.audio.sources import RecordingBytes
from phonrec.audio.tags import TAG_MAGIC, without_leading_tags, without_trailing_tags
from phonrec.audio.timeline import BREAKS_OFF, DAMAGE, Flaws, Stamped

FORMATS = ("mp3", "aac", "ac3")  # FFmpeg's names
# MPEG audio's bit rates in kbit/s, by whether it is MPEG-1 and by its layer.
_LOW_KBITS = (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0)
_KBITS = {
    (True, 1): (*range(0, 449, 32), 0),
    (True, 2): (0, 32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 0),
    (True, 3): (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0),
    (False, 1): (0, 32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256, 0),
    (False, 2): _LOW_KBITS,
    (False, 3): _LOW_KBITS,
}
_MPEG1_RATES = (44100, 48000, 32000, 0)
_ADTS_RATES = (96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000)
_AC3_KBITS = (*_KBITS[True, 3][1:-1], 384, 448, 512, 576, 640)
_AC3_RATES = (48000, 44100, 32000)
_HEADER_SIZE = 7


class _Header(NamedTuple):
    kind: tuple[int, ...]  # what a stream's frames have in common
    size: int  # of the frame, in bytes
    seconds: float


def _mpeg_header(header: bytes) -> _Header | None:
    version, layer = header[1] >> 3 & 3, 4 - (header[1] >> 1 & 3)
    if version == 1 or layer == 4:
        return None
    rate = _MPEG1_RATES[header[2] >> 2 & 3] // {3: 1, 2: 2, 0: 4}[version]
    if not rate or not (kbits := _KBITS[version == 3, layer][header[2] >> 4]):
        return None
    num_samples = 384 if layer == 1 else 1152 if layer == 2 or version == 3 else 576
    slot_size, padding = 4 if layer == 1 else 1, header[2] >> 1 & 1
    size = (125 * kbits * num_samples // rate // slot_size + padding) * slot_size
    return _Header((layer, rate), size, num_samples / rate)


def _parse_header(header: bytes) -> _Header | None:
    if len(header) < _HEADER_SIZE:
        return None
    if header[0] == 0xFF and header[1] & 0xF6 == 0xF0:
        if (rate_index := header[2] >> 2 & 15) >= len(_ADTS_RATES):
            return None
        size, num_blocks = int.from_bytes(header[3:6]) >> 5 & 0x1FFF, 1 + (header[6] & 3)
        return _Header((header[2] >> 2,), size, 1024 * num_blocks / _ADTS_RATES[rate_index])
    if header[0] == 0xFF and header[1] >= 0xE0:
        return _mpeg_header(header)
    if header.startswith(b"\x0b\x77") and header[4] < 0xC0 and header[4] & 63 < 2 * len(_AC3_KBITS):
        rate = _AC3_RATES[header[4] >> 6]
        return _Header((0, rate), 192_000 * _AC3_KBITS[header[4] >> 1 & 31] // rate, 1536 / rate)
    return None


class StatedLength(NamedTuple):
    """What the Xing, Info or VBRI header in an MP3's first frame states of the other frames."""

    seconds: float
    is_all_there: bool  # whether the file has as many bytes as it states


def stated_length(recording: RecordingBytes) -> StatedLength | None:
    recording = without_leading_tags(recording)
    if not (header := _parse_header(frame := recording.read_at(0, 64))):
        return None
    if match := re.search(rb"(?:Xing|Info)\0\0\0(.)(.{4})(.{4})", frame, re.DOTALL):
        flags, num_frames, size = map(int.from_bytes, match.groups())
        num_frames, size = num_frames if flags & 1 else 0, size if flags & 2 else 0
    elif match := re.search(rb"VBRI.{6}(.{4})(.{4})", frame, re.DOTALL):
        size, num_frames = map(int.from_bytes, match.groups())
    else:
        return None
    return StatedLength(num_frames * header.seconds, size <= recording.size) if num_frames else None


def _frames(
    packets: Iterable[Any], recording: RecordingBytes
) -> Iterator[tuple[int, _Header, Any]]:
    """Yield the packets that are frames, each after the count of bytes lost and its header.

    Damage can look like a header, so a frame must be of the same kind as one of its neighbours.
    """
    parsed = (
        (_parse_header(memoryview(packet)[:_HEADER_SIZE].tobytes()), packet)
        for packet in packets
        if packet.size
    )
    kind = end = None
    for (header, packet), (next_header, _) in pairwise(chain(parsed, [(None, None)])):
        next_kind = next_header.kind if next_header else None
        if header is None or (kind and header.kind not in (kind, next_kind)):
            continue
        num_lost = 0 if end is None else max(packet.pos - end, 0)
        if num_lost and end and TAG_MAGIC.match(recording.read_at(end, 16)):  # of joined files
            num_lost = 0
        kind, end = header.kind, packet.pos + packet.size
        yield num_lost, header, packet


def _seconds_per_lost_byte(packets: Iterable[Any], recording: RecordingBytes) -> float:
    """Share out the time that a stated length has left over, or else go by the mean bit rate."""
    seconds, num_kept, num_lost = 0.0, 0, 0
    for num_lost_before, header, packet in _frames(packets, recording):
        seconds += header.seconds
        num_kept += packet.size
        num_lost += num_lost_before
    at_mean_rate = seconds / num_kept
    if (stated := stated_length(recording)) and stated.is_all_there:
        by_header = (stated.seconds - seconds) / num_lost
        if -1e-9 < by_header < 5 * at_mean_rate:
            return max(by_header, 0)
    return at_mean_rate


def stamp(
    read_packets: Callable[[], Iterable[Any]],
    packets: Iterable[Any],
    recording: RecordingBytes,
    flaws: Flaws,
) -> Iterator[Stamped]:
    """Yield the packets that are frames, with their times.

    If bytes are lost among them, `read_packets` is called to go through all the packets once more.
    """
    time, seconds_per_byte, header = 0.0, None, None
    for num_lost, header, packet in _frames(packets, recording):
        if num_lost:
            if seconds_per_byte is None:
                seconds_per_byte = _seconds_per_lost_byte(read_packets(), recording)
            flaws.note(DAMAGE, time)
            time += round(num_lost * seconds_per_byte / header.seconds) * header.seconds
        yield Stamped(time, header.seconds, packet)
        time += header.seconds
    if header:
        end = packet.pos + header.size
        is_next_begun = _parse_header(recording.read_at(end, _HEADER_SIZE))
        if end > without_trailing_tags(recording).size or is_next_begun:
            flaws.note(BREAKS_OFF, time)
