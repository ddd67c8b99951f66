"""Walking the pages of an Ogg file, to find the streams that are chained in it."""

import struct
import zlib
from typing import NamedTuple

from phonrec.audio.sources import RecordingBytes

MAGIC = b"OggS"
# A page begins with the magic, a version, flags, a position in samples, the stream's serial number,
# the page's number, a checksum, and the number of its segments. Their sizes follow.
_HEADER = struct.Struct("<4sBBqIIIB")
_FIRST_PAGE, _LAST_PAGE = 2, 4
_BITS_REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class OggChain(NamedTuple):
    """An Ogg file as links, which are played in turn. Each is a file in its own right."""

    links: list[RecordingBytes]
    has_holes: bool  # whether pages are missing, or other bytes lie between two pages
    has_lost_start: bool  # whether the first page of a link's sound is damaged
    is_cut_short: bool


def _has_right_checksum(page: bytes) -> bool:
    """Ogg's checksum is zlib's with the bits of each byte reversed, and with no inversions."""
    blanked = (page[:22] + bytes(4) + page[26:]).translate(_BITS_REVERSED)
    checksum = zlib.crc32(blanked, 0xFFFFFFFF) ^ 0xFFFFFFFF
    return checksum.to_bytes(4).translate(_BITS_REVERSED) == page[22:26]


def read_chain(recording: RecordingBytes) -> OggChain:
    starts, page_numbers = [0], dict[int, int]()
    offset = page_start = page_end = flags = 0
    has_holes = has_lost_start = has_sound = False
    while offset != recording.size:
        page = recording.read_at(offset, _HEADER.size + 255)
        if not page.startswith(MAGIC) or len(page) < _HEADER.size:
            # The page before may have been cut, so that the next begins inside it.
            offset = page_start = recording.find(MAGIC + b"\0", page_start + 1) or recording.size
            continue
        follows_whole_link = flags & _LAST_PAGE and offset >= page_end  # a tag may lie between
        _, _, flags, position, serial, number, _, num_segments = _HEADER.unpack_from(page)
        follows_junk = offset != page_end and not follows_whole_link
        page_start = offset
        sizes = page[_HEADER.size : _HEADER.size + num_segments]
        offset = page_end = page_start + _HEADER.size + num_segments + sum(sizes)
        has_holes |= follows_junk
        if not flags & _FIRST_PAGE:
            # What was recorded from a live stream has its headers, and then any page's number.
            has_holes |= has_sound and number != page_numbers.get(serial, -2) + 1
            if position > 0 and not has_sound:
                whole_page = recording.read_at(page_start, page_end - page_start)
                has_lost_start |= follows_junk or not _has_right_checksum(whole_page)
                has_sound = True
        elif has_sound:
            starts.append(page_start)
            has_sound = False
        page_numbers[serial] = number
    ends = [*starts[1:], recording.size]
    links = [recording.part(start, end) for start, end in zip(starts, ends, strict=True)]
    if len(links) > 1 and not has_sound:
        links.pop()
    is_cut_short = not flags & _LAST_PAGE or page_end > recording.size
    return OggChain(links, has_holes or has_lost_start, has_lost_start, is_cut_short)
