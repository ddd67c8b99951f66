"""Walking the pages of an Ogg file, to find the streams that are chained in it."""

import struct
from typing import NamedTuple

from phonrec.audio.limits import MAX_ZERO_BYTES
from phonrec.audio.sources import RecordingBytes

MAGIC = b"OggS"
# A page begins with the magic, a version, flags, a position in samples, the stream's serial number,
# the page's number, a checksum, and the number of its segments. Their sizes follow.
_HEADER = struct.Struct("<4sBBqIIIB")
_FIRST_PAGE, _LAST_PAGE = 2, 4
_BYTES_AT_ONCE = 1 << 16


class OggChain(NamedTuple):
    """An Ogg file as links, which are played in turn. Each is a file in its own right."""

    links: list[RecordingBytes]
    has_holes: bool  # whether pages are missing, or other bytes lie between two pages
    is_cut_short: bool


def _find_page(recording: RecordingBytes, start: int) -> int:
    """Return the offset of the next page from `start` on, or the file's size if none is near."""
    for offset in range(start, min(recording.size, start + MAX_ZERO_BYTES), _BYTES_AT_ONCE):
        if (index := recording.read_at(offset, _BYTES_AT_ONCE + 4).find(MAGIC + b"\0")) >= 0:
            return offset + index
    return recording.size


def read_chain(recording: RecordingBytes) -> OggChain:
    starts, page_numbers = [0], dict[int, int]()
    offset = page_start = page_end = flags = 0
    has_holes = has_sound = False
    while offset < recording.size or (offset > recording.size and page_start < page_end):
        page = recording.read_at(offset, _HEADER.size + 255)
        if not page.startswith(MAGIC) or len(page) < _HEADER.size:
            # The page before may have been cut, so that the next begins inside it.
            offset = page_start = _find_page(recording, page_start + 1)
            continue
        follows_whole_link = flags & _LAST_PAGE and offset >= page_end  # a tag may lie between
        _, _, flags, position, serial, number, _, num_segments = _HEADER.unpack_from(page)
        has_holes |= offset != page_end and not follows_whole_link
        if not flags & _FIRST_PAGE:
            has_holes |= number != page_numbers.get(serial, -2) + 1
            has_sound |= position > 0
        elif has_sound:
            starts.append(offset)
            has_sound = False
        page_numbers[serial] = number
        sizes = page[_HEADER.size : _HEADER.size + num_segments]
        page_start, page_end = offset, offset + _HEADER.size + num_segments + sum(sizes)
        offset = page_end
    ends = [*starts[1:], recording.size]
    links = [recording.part(start, end) for start, end in zip(starts, ends, strict=True)]
    if len(links) > 1 and not has_sound:
        links.pop()
    return OggChain(links, has_holes, not flags & _LAST_PAGE or page_end > recording.size)
