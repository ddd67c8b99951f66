"""Decoding the sound of MP3, M4A and video files, through FFmpeg's libraries.

A fault raises ValueError, with its cause. No thread is started: FFmpeg's threads last until their
owner is collected as garbage, and a process forked before then hangs when it frees that owner.
"""

import re
from collections.abc import Generator, Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

import av
from av.stream import Disposition

from phonrec.audio import bare_streams, containers, ogg, timeline
from phonrec.audio.decoded_frames import pieces_of
from phonrec.audio.demuxing import SoundTrack, open_sound_track, stamped_packets
from phonrec.audio.resampling import Piece
from phonrec.audio.sources import RecordingBytes
from phonrec.audio.timeline import BREAKS_OFF, DAMAGE, ENDS_EARLY, Flaws, Stamped

_PACKETS_AT_ONCE = 1000
_LONGEST_PACKET = 30  # seconds; a packet that claims more has a wrong time stamp
_STATED_SLACK = 0.4  # seconds of a stated length that an encoder's delay and padding may take
_UNKNOWN_AVI_LENGTH = 1 << 30


def _decoded_frames(
    track: SoundTrack, packets: Iterable[Stamped], flaws: Flaws
) -> Iterator[Stamped]:
    """Decode the packets. As a player does, skip one that is damaged."""
    decoder, tick = track.stream.codec_context, float(track.stream.time_base or 0)
    seconds, has_failed, end = 0.0, False, None
    start_time = _start_time(track.container)
    for time, _, packet in packets:
        try:
            frames = decoder.decode(packet)
        except av.FFmpegError:
            has_failed = True
            continue
        if has_failed and seconds:
            flaws.note(DAMAGE, seconds)
        elif has_failed and time is not None and time > start_time:
            yield Stamped(start_time, 0.0, None)  # so that the packets that failed are a gap
        has_failed = False
        for frame in frames:
            # A decoder may hold frames back, or drop the encoder's delay from the first.
            is_stamped = time is not None and frame.pts is not None and packet.pts is not None
            start = time + (frame.pts - packet.pts) * tick if is_stamped else end
            length = frame.samples / frame.sample_rate
            yield Stamped(start, length, frame)
            seconds, end = seconds + length, None if start is None else start + length
    with suppress(av.FFmpegError):
        for frame in decoder.decode(None):
            yield Stamped(None, frame.samples / frame.sample_rate, frame)
    if has_failed:
        flaws.note(BREAKS_OFF, seconds)


def _has_pictures(container: Any) -> bool:
    """Tell a video from sound that only has a cover."""
    return any(
        not track.disposition & Disposition.attached_pic for track in container.streams.video
    )


def _start_time(container: Any) -> float:
    return float((container.start_time or 0) / av.time_base)


def _lost_start(track: SoundTrack, recording: RecordingBytes) -> float | None:
    """Return the time at which a file begins, if damage hid its first packets from FFmpeg."""
    latest = _start_time(track.container) - timeline.START_UP_SECONDS
    names = track.container.format.name.split(",")
    if latest > 0 and "ogg" in names and ogg.read_chain(recording).has_lost_start:
        return 0.0
    if latest > 0 and "matroska" in names:
        ticks = containers.first_cluster_time(recording)
        if ticks is not None and (time := float(ticks * track.stream.time_base)) < latest:
            return time
    return None


def _placed(
    track: SoundTrack, recording: RecordingBytes, frames: Iterator[Stamped], flaws: Flaws
) -> Iterator[tuple[float, Stamped]]:
    """Do as `timeline.place` does, on a time line that starts with the container's first track."""
    if (start := _lost_start(track, recording)) is not None:
        return timeline.place(chain([Stamped(start, 0.0, None)], frames), flaws)
    shortest = 0 if _has_pictures(track.container) else timeline.START_UP_SECONDS
    frames = timeline.from_start(frames, _start_time(track.container), shortest)
    return timeline.place(frames, flaws)


def _seconds_missing(track: SoundTrack, recording: RecordingBytes, seconds: float) -> float:
    """Return by how much `seconds` of sound fall short of a length that can be trusted, or 0."""
    container, stream, slack = track.container, track.stream, _STATED_SLACK
    names, stated = container.format.name.split(","), 0.0
    if "mp3" in names and (length := bare_streams.stated_length(recording)):
        stated = length.seconds
        if not length.is_all_there and stream.duration:
            stated, slack = min(stated, float(stream.duration * stream.time_base)), 0.001
    elif names[0] in ("flac", "wv", "ape"):
        stated, slack = float((stream.duration or 0) * stream.time_base), 0.001
    elif "mov" in names or ("avi" in names and stream.frames < _UNKNOWN_AVI_LENGTH):
        stated = float((stream.duration or 0) * stream.time_base)
    elif "matroska" in names:
        # These are the times at which the track and the file end.
        if match := re.fullmatch(r"(\d+):(\d+):(\d+\.\d+)", stream.metadata.get("DURATION", "")):
            stated = 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3])
        elif len(container.streams) == 1 and stream.duration is None:  # or else it is a guess
            stated = (container.duration or 0) / av.time_base
        # A file that was cut out of another can keep the tags of that one.
        stated = min(stated, (container.duration or 0) / av.time_base) - _start_time(container)
    return stated - seconds if stated - seconds > slack else 0.0


def decode(recording: RecordingBytes, flaws: Flaws) -> Generator[Piece, None, None]:
    """Yield the default sound track in pieces, at the times that a player shows.

    The rate and the number of channels may change from one piece to the next.
    """
    seconds = 0.0
    with open_sound_track(recording) as track:
        frames = _decoded_frames(track, stamped_packets(track, recording, flaws), flaws)
        for samples, rate in pieces_of(_placed(track, recording, frames, flaws)):
            seconds += len(samples) / rate
            yield samples, rate
        if missing := _seconds_missing(track, recording, seconds):
            flaws.note(ENDS_EARLY, seconds, missing)
    if containers.breaks_off(recording):
        flaws.note(BREAKS_OFF, seconds)


def measure(recording: RecordingBytes) -> Generator[float, None, None]:
    """Go through the packets without decoding them, and yield the seconds now and then.

    The last value is about the length that `decode` gives. The duration that a container states
    may be missing, or a wild guess.
    """
    seconds, flaws = 0.0, Flaws()
    with open_sound_track(recording) as track:
        packets = (
            Stamped(time, length if 0 < length < _LONGEST_PACKET else 0.0, packet)
            for time, length, packet in stamped_packets(track, recording, flaws)
        )
        for count, (shift, packet) in enumerate(_placed(track, recording, packets, flaws), 1):
            seconds += shift + packet.seconds
            if count % _PACKETS_AT_ONCE == 0:
                yield seconds
    yield seconds


def stated_duration(recording: RecordingBytes) -> float:
    """Return the seconds that the container states. Measure them if it states none, or is cut."""
    with open_sound_track(recording) as track:
        seconds = float((track.container.duration or 0) / av.time_base)
        if track.container.format.name in bare_streams.FORMATS:
            length = bare_streams.stated_length(recording)
            if length is None:  # FFmpeg has gone by the bit rate
                is_trusted = bare_streams.has_constant_bit_rate(recording)
            else:  # a longer time is FFmpeg's guess for files that were joined
                is_trusted = length.is_all_there and seconds <= length.seconds + 0.001
        else:
            is_open_ended = track.stream.frames == _UNKNOWN_AVI_LENGTH
            is_trusted = not (is_open_ended or containers.breaks_off(recording))
    return seconds if is_trusted and seconds > 0 else max(measure(recording))


def stated_layout(recording: RecordingBytes) -> tuple[int, int]:
    """Return the rate and the number of channels of the default sound track."""
    with open_sound_track(recording) as track:
        return track.stream.codec_context.sample_rate, track.stream.codec_context.layout.nb_channels
