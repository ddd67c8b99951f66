"""Decoding the sound of MP3, M4A and video files, through FFmpeg's libraries.

A fault raises ValueError, with its cause. No thread is started: FFmpeg's threads last until their
owner is collected as garbage, and a process forked before then hangs when it frees that owner.
"""

import re
from collections.abc import Generator, Iterable, Iterator
from contextlib import suppress
from typing import Any

import av
import numpy as np
from av.audio.plane import AudioPlane
from av.stream import Disposition

from phonrec._arrays import Array
from phonrec.audio import bare_streams, containers, timeline
from phonrec.audio.demuxing import SoundTrack, open_sound_track, stamped_packets
from phonrec.audio.limits import check_layout
from phonrec.audio.resampling import Piece
from phonrec.audio.sources import RecordingBytes
from phonrec.audio.timeline import BREAKS_OFF, DAMAGE, ENDS_EARLY, Flaws, Stamped

_SAMPLES_AT_ONCE = 1 << 20
_PACKETS_AT_ONCE = 1000
_LONGEST_PACKET = 30  # seconds; a packet that claims more has a wrong time stamp
# Seconds at the start or the end that an encoder's delay and padding may account for.
_ENCODER_SLACK = 0.15
# For each of FFmpeg's sample formats: the type, the value of silence, and the full scale.
_SAMPLE_FORMATS: dict[str, tuple[Any, int, float]] = {
    "u8": (np.uint8, 128, 2.0**7),
    "s16": (np.int16, 0, 2.0**15),
    "s32": (np.int32, 0, 2.0**31),
    "s64": (np.int64, 0, 2.0**63),
    "flt": (np.float32, 0, 1.0),
    "dbl": (np.float64, 0, 1.0),
}


def _samples_of(frame: Any) -> Array:
    """Return a frame's samples from -1 to 1, (num_frames, num_channels).

    PyAV's AudioResampler would do this with a filter graph, which has threads.
    """
    sample_format, num_channels = frame.format, frame.layout.nb_channels
    dtype, silence, full_scale = _SAMPLE_FORMATS[sample_format.name.removesuffix("p")]
    samples = np.empty((frame.samples, num_channels), np.float32)
    # A planar format has a buffer for each channel. The others have one, with all interleaved.
    targets = samples.T if sample_format.is_planar else samples.reshape(1, -1)
    with np.errstate(over="ignore", invalid="ignore"):  # such values are refused later
        for index, target in enumerate(targets):
            plane: Any = AudioPlane(frame, index)
            target[:] = np.frombuffer(plane, dtype, len(target))
    if full_scale != 1:
        samples -= silence
        samples /= full_scale
    return samples


def _decoded_frames(
    track: SoundTrack, packets: Iterable[Stamped], flaws: Flaws
) -> Iterator[Stamped]:
    """Decode the packets. As a player does, skip one that is damaged.

    The content of a frame is a Piece.
    """
    decoder, tick = track.stream.codec_context, float(track.stream.time_base or 0)
    seconds, has_failed, end = 0.0, False, None
    for time, _, packet in packets:
        try:
            frames = decoder.decode(packet)
        except av.FFmpegError:
            has_failed = True
            continue
        if has_failed and seconds:  # a stream that was joined on the way may begin with a fault
            flaws.note(DAMAGE, seconds)
        has_failed = False
        for frame in frames:
            check_layout(rate := frame.sample_rate, frame.layout.nb_channels)
            # A decoder may hold frames back, or drop the encoder's delay from the first.
            is_stamped = time is not None and frame.pts is not None and packet.pts is not None
            start = time + (frame.pts - packet.pts) * tick if is_stamped else end
            length = frame.samples / rate
            yield Stamped(start, length, (_samples_of(frame), rate))
            seconds, end = seconds + length, None if start is None else start + length
    with suppress(av.FFmpegError):
        for frame in decoder.decode(None):
            check_layout(rate := frame.sample_rate, frame.layout.nb_channels)
            yield Stamped(None, frame.samples / rate, (_samples_of(frame), rate))
    if has_failed:
        flaws.note(BREAKS_OFF, seconds)


def _has_pictures(container: Any) -> bool:
    """Tell a video from sound that only has a cover."""
    return any(
        not track.disposition & Disposition.attached_pic for track in container.streams.video
    )


def _start_time(container: Any) -> float:
    return float((container.start_time or 0) / av.time_base)


def _placed(
    track: SoundTrack, frames: Iterator[Stamped], flaws: Flaws
) -> Iterator[tuple[float, Stamped]]:
    """Do as `timeline.place` does, on a time line that starts with the container's first track."""
    shortest = 0 if _has_pictures(track.container) else _ENCODER_SLACK
    frames = timeline.from_start(frames, _start_time(track.container), shortest)
    return timeline.place(frames, flaws)


def _samples_and_silences(placed: Iterable[tuple[float, Stamped]]) -> Iterator[Piece]:
    """Yield each frame's samples less any that are cut, after the silence of any gap."""
    shift = 0.0
    for seconds, frame in placed:
        shift += seconds
        if frame.content is None:
            shift += frame.seconds
            continue
        samples, rate = frame.content
        if shift and (num_frames := max(round(shift * rate), -len(samples))):
            shift -= num_frames / rate
            num_channels = samples.shape[1]
            step = _SAMPLES_AT_ONCE // num_channels
            for start in range(0, num_frames, step):
                yield np.zeros((min(step, num_frames - start), num_channels), np.float32), rate
            samples = samples[max(-num_frames, 0) :]
        yield samples, rate


def _in_larger_pieces(pieces: Iterable[Piece]) -> Iterator[Piece]:
    waiting: list[Array] = []
    num_waiting, layout = 0, (0, 0)
    for samples, rate in pieces:
        if waiting and (num_waiting >= _SAMPLES_AT_ONCE or (rate, samples.shape[1]) != layout):
            yield np.concatenate(waiting), layout[0]
            waiting, num_waiting = [], 0
        waiting.append(samples)
        num_waiting, layout = num_waiting + samples.size, (rate, samples.shape[1])
    if waiting:
        yield np.concatenate(waiting), layout[0]


def _seconds_missing(track: SoundTrack, recording: RecordingBytes, seconds: float) -> float:
    """Return by how much `seconds` of sound fall short of a length that can be trusted, or 0."""
    container, stream, slack = track.container, track.stream, _ENCODER_SLACK
    names, stated = container.format.name.split(","), 0.0
    if "mp3" in names and (length := bare_streams.stated_length(recording)):
        stated = length.seconds
        if not length.is_all_there and stream.duration:
            stated, slack = min(stated, float(stream.duration * stream.time_base)), 0.001
    elif {"mov", "flac", "wv", "ape"}.intersection(names) and stream.duration:
        stated = float(stream.duration * stream.time_base)
        if "mov" not in names:
            slack = 0.001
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
        for samples, rate in _in_larger_pieces(
            _samples_and_silences(_placed(track, frames, flaws))
        ):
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
            Stamped(time, length if 0 < length < _LONGEST_PACKET else 0.0, None)
            for time, length, _ in stamped_packets(track, recording, flaws)
        )
        for count, (shift, packet) in enumerate(_placed(track, packets, flaws), 1):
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
            is_trusted = length and length.is_all_there and seconds <= length.seconds + 0.001
        else:
            is_trusted = not containers.breaks_off(recording)
    return seconds if is_trusted and seconds > 0 else max(measure(recording))


def stated_layout(recording: RecordingBytes) -> tuple[int, int]:
    """Return the rate and the number of channels of the default sound track."""
    with open_sound_track(recording) as track:
        return track.stream.codec_context.sample_rate, track.stream.codec_context.layout.nb_channels
