"""Opening a container with FFmpeg's libraries, and taking the packets of its sound track.

A fault raises ValueError, with its cause.
"""

import io
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from typing import Any, NamedTuple

import av
from av.stream import Disposition

from phonrec.audio import bare_streams, containers
from phonrec.audio.errors import LimitError
from phonrec.audio.limits import MAX_ZERO_BYTES
from phonrec.audio.sources import RecordingBytes
from phonrec.audio.timeline import Flaws, Stamped

# Playlists and scripts are left out: they would open other files, or the network.
_CONTAINERS = (
    "mp3,mov,aac,matroska,ogg,flac,wav,w64,aiff,caf,au,asf,avi,flv,mpeg,mpegts,amr,ac3,wv,ape,mxf"
)
_BYTES_AS_SLOW_AS_A_SEEK = 256
_MAX_FAULTS_IN_A_ROW = 100
_SIDE_TRACK = Disposition.comment | Disposition.visual_impaired


class _WatchedStream:
    """A stream that ends early if FFmpeg searches far through zeros without finding a packet."""

    def __init__(self, stream: io.RawIOBase) -> None:
        self._stream, self.tell = stream, stream.tell
        self._num_zeros = 0

    def read(self, size: int) -> bytes:
        if self._num_zeros > MAX_ZERO_BYTES:
            return b""
        content = self._stream.read(size) or b""
        self._num_zeros = self._num_zeros + len(content) if content == bytes(len(content)) else 0
        return content

    def seek(self, offset: int, whence: int = 0) -> int:
        if self._num_zeros:  # in a WAV file, FFmpeg seeks once for every 8 zeros
            self._num_zeros += _BYTES_AS_SLOW_AS_A_SEEK
        return self._stream.seek(offset, whence)

    def note_packet(self) -> None:
        """Count afresh, or raise LimitError if the stream was ended early."""
        if self._num_zeros > MAX_ZERO_BYTES:
            raise LimitError(
                f"it has zeros in place of sound for more than {MAX_ZERO_BYTES >> 20} MB, which "
                "is the limit; copy or download it again"
            )
        self._num_zeros = 0


class SoundTrack(NamedTuple):
    container: Any
    stream: Any
    packets: Iterator[Any]  # the last may be empty, which flushes the decoder


def _default_track(container: Any) -> Any:
    """Choose as a player does: the first that is marked as the default and can be decoded."""
    if not container.streams.audio:
        raise ValueError("it has no sound track")
    if not (tracks := [track for track in container.streams.audio if track.codec_context]):
        raise ValueError("its sound is in a codec that is not known")
    return max(
        tracks,
        key=lambda track: (
            track.codec_context.sample_rate > 0,  # a broadcast may list a track that is empty
            bool(track.disposition & Disposition.default),
            not track.disposition & _SIDE_TRACK,
        ),
    )


def _packets(container: Any, track: Any, stream: _WatchedStream) -> Generator[Any, None, None]:
    """Yield the track's packets. As a player does, try to go on after a fault of the container."""
    num_faults = 0
    while num_faults < _MAX_FAULTS_IN_A_ROW:
        try:
            for packet in container.demux():
                stream.note_packet()
                num_faults = 0
                if packet.stream is track:
                    yield packet
        except av.FFmpegError:
            num_faults += 1
        else:
            return
    stream.note_packet()


@contextmanager
def open_sound_track(recording: RecordingBytes) -> Iterator[SoundTrack]:
    watched: Any = _WatchedStream(recording.from_start())
    try:
        options = {"format_whitelist": _CONTAINERS, "protocol_whitelist": "none"}
        with av.open(watched, "r", options=options, metadata_errors="ignore") as container:
            track = _default_track(container)
            track.codec_context.thread_count = 1
            with closing(_packets(container, track, watched)) as packets:
                yield SoundTrack(container, track, packets)
    except (av.FFmpegError, OSError):
        if containers.breaks_off(recording):
            raise ValueError("it is cut short") from None
        raise ValueError("it is no kind of audio or video that is known, or is damaged") from None


def stamped_packets(
    track: SoundTrack, recording: RecordingBytes, flaws: Flaws
) -> Iterator[Stamped]:
    """Yield the track's packets that are not empty, with their times and lengths."""

    def read_packets() -> Iterator[Any]:
        with open_sound_track(recording) as same_track:
            yield from same_track.packets

    if track.container.format.name in bare_streams.FORMATS:
        return bare_streams.stamp(read_packets, track.packets, recording, flaws)
    tick = float(track.stream.time_base or 0)
    return (
        Stamped(
            None if packet.pts is None else packet.pts * tick, (packet.duration or 0) * tick, packet
        )
        for packet in track.packets
        if packet.size
    )
