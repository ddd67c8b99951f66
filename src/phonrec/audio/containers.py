"""Comparing the sizes that a container states with the size of its file, without decoding."""

import re
import struct
from typing import NamedTuple

from phonrec.audio.sources import MP4_MAGIC, RecordingBytes

_MAX_CHUNKS = 10_000  # before the samples of a WAV or the like
_MAX_ELEMENTS = 5_000_000  # of MP4 or Matroska; 25 hours of live WebM have fewer
# A writer to a pipe cannot go back to fill in a size, and states one in these ranges instead.
_UNKNOWN_SIZES = (
    range(0x7EFF0000, 0x7F000100),
    range(0x7FFF0000, 0x80000100),
    range(0xFFFF0000, 1 << 32),
    range(1 << 62, 1 << 64),
)
_MATROSKA_MAGIC, _ASF_MAGIC = b"\x1a\x45\xdf\xa3", b"\x30\x26\xb2\x75"
_SEGMENT, _CLUSTER = b"\x18\x53\x80\x67", b"\x1f\x43\xb6\x75"
_BYTES_BEFORE_CLUSTERS = 1 << 20
_BLOCKS = (b"\xa0", b"\xa3")


class _ChunkLayout(NamedTuple):
    first_offset: int
    header: str  # a chunk's name and size, for `struct`
    samples_name: bytes
    alignment: int
    size_counts_header: bool = False


_CHUNK_LAYOUTS = {
    b"RIFF": _ChunkLayout(12, "<4sI", b"data", 2),
    b"RIFX": _ChunkLayout(12, ">4sI", b"data", 2),
    b"RF64": _ChunkLayout(12, "<4sI", b"data", 2),
    b"FORM": _ChunkLayout(12, ">4sI", b"SSND", 2),
    b"caff": _ChunkLayout(8, ">4sQ", b"data", 1),
    b"riff": _ChunkLayout(40, "<4s12xQ", b"data", 8, size_counts_header=True),  # Wave64
}
_RF64_SIZE_OFFSET = 28


class SampleBytes(NamedTuple):
    """Where the samples lie in a WAV, AIFF, RF64, Wave64, CAF or AU file."""

    start: int
    stated_size: int | None  # None if it was written to a pipe
    size_offset: int  # where that size is stated
    size_format: str  # and how, for `struct`


def _if_known(size: int) -> int | None:
    return None if any(size in sizes for sizes in _UNKNOWN_SIZES) else size


def find_samples(recording: RecordingBytes) -> SampleBytes | None:
    """Return None for any other format, or if the header is damaged."""
    beginning = recording.read_at(0, 36).ljust(36, b"\0")
    if beginning.startswith(b".snd"):
        start, size = struct.unpack_from(">II", beginning, 4)
        return SampleBytes(start, _if_known(size), 8, ">I")
    if not (layout := _CHUNK_LAYOUTS.get(beginning[:4])):
        return None
    offset, header_size = layout.first_offset, struct.calcsize(layout.header)
    for _ in range(_MAX_CHUNKS):
        if len(header := recording.read_at(offset, header_size)) < header_size:
            break
        name, size = struct.unpack(layout.header, header)
        if layout.size_counts_header:
            size = max(size - header_size, 0)
        offset += header_size
        if name == layout.samples_name:
            size_format = layout.header[0] + layout.header[-1]
            size_offset = offset - struct.calcsize(size_format)
            if beginning.startswith(b"RF64"):
                size_offset, size_format = _RF64_SIZE_OFFSET, "<Q"
                (size,) = struct.unpack_from(size_format, beginning, size_offset)
            return SampleBytes(offset, _if_known(size), size_offset, size_format)
        offset += size + -size % layout.alignment
    return None


def _mp4_breaks_off(recording: RecordingBytes) -> bool:
    offset, name, is_fragmented = 0, b"", False
    for _ in range(_MAX_ELEMENTS):
        header = recording.read_at(offset, 16)
        if not re.match(
            rb"....(ftyp|styp|mdat|moo[vf]|free|skip|wide|uuid|sidx)", header, re.DOTALL
        ):
            # Other boxes, and the trailers that phones add, hold no sound. But no fragment can be
            # found after one whose header is damaged.
            is_box_or_end = not header or re.match(rb"\0...[ -~]{4}", header, re.DOTALL)
            return (
                offset > recording.size
                or (name == b"moof" and not header)
                or (is_fragmented and not is_box_or_end)
            )
        size, name = int.from_bytes(header[:4]), header[4:8]
        is_fragmented |= name == b"moof"
        if size == 1:
            size = int.from_bytes(header[8:])
        if size < 8:  # 0 means the rest of the file
            break
        offset += size
    return False


def _matroska_breaks_off(recording: RecordingBytes) -> bool:
    """Skip each element that states its size, and enter those of a live stream, which do not."""
    offset = 0
    for _ in range(_MAX_ELEMENTS):
        if not (header := recording.read_at(offset, 12)):
            return offset > recording.size
        # The leading zero bits of a name, or of a size, tell how many more bytes it has.
        name_end = 9 - header[0].bit_length()
        name, size_width = header[:name_end], 9 - int.from_bytes(header[name_end:][:1]).bit_length()
        if name_end > 4 or size_width > 8:
            return name in (_CLUSTER, *_BLOCKS) and len(header) == name_end
        unknown_size = (1 << 7 * size_width) - 1
        size = int.from_bytes(header[name_end : name_end + size_width]) & unknown_size
        offset += name_end + size_width
        if size != unknown_size:
            offset += size
            if name == _SEGMENT:
                return offset > recording.size
    return False


def first_cluster_time(recording: RecordingBytes) -> int | None:
    """Return the time stamp of a Matroska file's first cluster of packets, in the file's ticks."""
    beginning = recording.read_at(0, _BYTES_BEFORE_CLUSTERS)
    # The cluster's size and maybe a checksum come first, and then the stamp after its width.
    pattern = re.escape(_CLUSTER) + rb".{1,8}?(?:\xbf\x84.{4})?\xe7([\x81-\x88])(.{8})"
    match = re.search(pattern, beginning, re.DOTALL)
    return int.from_bytes(match[2][: match[1][0] - 0x80]) if match else None


def _flv_breaks_off(recording: RecordingBytes) -> bool:
    """Each tag is followed by its size, which must agree with the one in its own header."""
    size = int.from_bytes(recording.read_at(max(recording.size - 4, 0), 4))
    start = recording.size - 4 - size
    return start < 0 or int.from_bytes(recording.read_at(start + 1, 3)) + 11 != size


def _mpeg_program_breaks_off(recording: RecordingBytes) -> bool:
    tail = recording.read_at(max(recording.size - (1 << 17), 0), 1 << 17)
    ends = [
        match.start() + 6 + int.from_bytes(match[1])
        for match in re.finditer(rb"\0\0\x01[\xbb-\xef](?=(..))", tail, re.DOTALL)
    ]
    is_padded = [not tail[end:].strip(b"\0\1\xb9\xff") for end in ends if end <= len(tail)]
    return bool(ends) and not any(is_padded[-3:])


def breaks_off(recording: RecordingBytes) -> bool:
    """Tell whether MP4, Matroska, AVI, ASF, FLV or an MPEG stream ends inside one of its parts."""
    beginning = recording.read_at(0, 1024)
    if MP4_MAGIC.match(beginning):
        return _mp4_breaks_off(recording)
    if beginning.startswith(_MATROSKA_MAGIC):
        return _matroska_breaks_off(recording)
    if beginning.startswith(b"FLV"):
        return _flv_breaks_off(recording)
    if beginning.startswith(b"\0\0\1\xba"):
        return _mpeg_program_breaks_off(recording)
    if beginning.startswith(b"RIFF") and beginning[8:12] == b"AVI ":
        return (_if_known(int.from_bytes(beginning[4:8], "little")) or 0) > recording.size
    if beginning.startswith(_ASF_MAGIC):  # a header, and then the packets, each with its size
        header_size = int.from_bytes(beginning[16:24], "little")
        packets_size = int.from_bytes(recording.read_at(header_size + 16, 8), "little")
        return header_size + (_if_known(packets_size) or 0) > recording.size
    for packet_size, sync_offset in ((188, 0), (192, 4), (204, 0)):  # a transport stream
        if beginning[sync_offset::packet_size][:4] == b"GGGG":
            last_packets = recording.read_at(recording.size - 2 * packet_size, 2 * packet_size)
            return last_packets[sync_offset::packet_size] != b"GG"
    return False
