"""What a recording's header states, which is read without decoding any of its sound.

A fault raises ValueError, with its cause.
"""

import os
import re
import struct
from contextlib import suppress
from typing import NamedTuple

import soundfile

from phonrec.audio import containers, limits, ogg, tags
from phonrec.audio.sources import LIBSNDFILE_MAGIC, RecordingBytes
from phonrec.formats import sphere

FLAC_MAGIC = b"fLaC"
UNCOUNTED = 1 << 62  # libsndfile gives at least this many frames if it cannot count them


class SoundHeader(NamedTuple):
    rate: int
    num_channels: int
    num_frames: int | None  # None unless the header gives them exactly


def without_tags(recording: RecordingBytes) -> RecordingBytes:
    """Leave out the tags around a format that has no place for them. FFmpeg reads an MP3's."""
    untagged = tags.without_leading_tags(recording)
    if not LIBSNDFILE_MAGIC.match(magic := untagged.read_at(0, 12)):
        return recording
    return tags.without_trailing_tags(untagged) if magic.startswith(FLAC_MAGIC) else untagged


def with_open_length(recording: RecordingBytes) -> RecordingBytes | None:
    """If the header of a WAV or the like never got its length, return a reader with that mended.

    A writer to a pipe cannot go back to the header, nor does a recorder whose battery goes flat.
    """
    samples = containers.find_samples(recording)
    if not samples or samples.stated_size or samples.start >= recording.size:
        return None
    is_wide = samples.size_format.endswith("Q")
    if samples.stated_size is None and not is_wide:  # libsndfile understands that
        return None
    is_chunk_next = re.match(rb"[ -~]{4}...\0", recording.read_at(samples.start, 8), re.DOTALL)
    if samples.stated_size == 0 and is_chunk_next:
        return None
    size = recording.size - samples.start if is_wide else 0xFFFFFFFF
    return recording.patched(samples.size_offset, struct.pack(samples.size_format, size))


def open_with_libsndfile(recording: RecordingBytes) -> soundfile.SoundFile:
    # Reading by path is faster, and Ctrl-C is not lost in a callback. But soundfile takes any
    # path that ends in .raw for samples without a header.
    if recording.path and recording.path.suffix.lower() != ".raw":
        return soundfile.SoundFile(
            str(recording.path) if os.name == "nt" else os.fsencode(recording.path)
        )
    return soundfile.SoundFile(recording)


def read_header(recording: RecordingBytes) -> SoundHeader:
    """Read the header of a recording without tags, or of one link of a chained Ogg file."""
    magic = recording.read_at(0, 12)
    if magic.startswith(sphere.MAGIC):
        header = sphere.parse_header(recording.read_at(0, sphere.MAX_HEADER_BYTES))
        return SoundHeader(header.rate, header.channels, header.frames)
    if LIBSNDFILE_MAGIC.match(magic):
        readable = with_open_length(recording) or recording.from_start()
        with suppress(soundfile.LibsndfileError), open_with_libsndfile(readable) as sound:
            is_exact = 0 < sound.frames < UNCOUNTED and not sound.subtype.startswith("MPEG")
            num_frames = sound.frames if is_exact else None
            return SoundHeader(sound.samplerate, sound.channels, num_frames)
    from phonrec.audio import media  # slow to import

    return SoundHeader(*media.stated_layout(recording), None)


def common_layout(links: list[RecordingBytes]) -> tuple[int, int]:
    """Return the highest rate among the links of a chain, and the most channels."""
    rates, channel_counts, _ = zip(*map(read_header, links), strict=True)
    limits.check_layout(max(rates), max(channel_counts))
    return max(rates), max(channel_counts)


def _links(recording: RecordingBytes) -> list[RecordingBytes]:
    recording = without_tags(recording)
    return ogg.read_chain(recording).links if recording.read_at(0, 4) == ogg.MAGIC else [recording]


def stated_channels(recording: RecordingBytes) -> int:
    return common_layout(_links(recording))[1]


def _exact_seconds(link: RecordingBytes) -> float | None:
    magic = link.read_at(0, 12)
    if not (magic.startswith(sphere.MAGIC) or LIBSNDFILE_MAGIC.match(magic)):
        return None
    rate, num_channels, num_frames = read_header(link)
    limits.check_layout(rate, num_channels)
    if not num_frames:
        return None
    limits.check_length(num_frames, rate, num_channels, 1)
    limits.check_compression(num_frames * num_channels, link.size)
    return num_frames / rate


def exact_duration(recording: RecordingBytes) -> float | None:
    """Return the seconds that decoding will give, if the header is sure to have them, or None."""
    recording = without_tags(recording)
    if recording.read_at(0, 4) == ogg.MAGIC:
        chain = ogg.read_chain(recording)
        if len(chain.links) > 1 or chain.has_holes or chain.is_cut_short:
            return None
    return _exact_seconds(recording)


def stated_duration(recording: RecordingBytes) -> float:
    """Return the seconds that the headers or the container state, which may be inexact."""
    total = 0.0
    for link in _links(recording):
        if not (seconds := _exact_seconds(link)):
            from phonrec.audio import media  # slow to import

            seconds = media.stated_duration(link)
        total += seconds
    return total
