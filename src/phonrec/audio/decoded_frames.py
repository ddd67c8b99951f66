"""Joining the frames that FFmpeg decodes into pieces of samples, with silence in their gaps."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from av.audio.plane import AudioPlane

from phonrec.audio.limits import check_layout
from phonrec.audio.resampling import Piece
from phonrec.audio.timeline import Stamped

_SAMPLES_AT_ONCE = 1 << 18
# For each of FFmpeg's sample formats: the type, the value of silence, and the full scale.
_SAMPLE_FORMATS: dict[str, tuple[Any, int, float]] = {
    "u8": (np.uint8, 128, 2.0**7),
    "s16": (np.int16, 0, 2.0**15),
    "s32": (np.int32, 0, 2.0**31),
    "s64": (np.int64, 0, 2.0**63),
    "flt": (np.float32, 0, 1.0),
    "dbl": (np.float64, 0, 1.0),
}


def _joined(frames: list[Any]) -> Piece:
    """Return the samples of frames that have the same format, rate and number of channels.

    PyAV's AudioResampler would do this with a filter graph, which has threads.
    """
    sample_format, num_channels = frames[0].format, frames[0].layout.nb_channels
    dtype, silence, full_scale = _SAMPLE_FORMATS[sample_format.name.removesuffix("p")]
    samples = np.empty((sum(frame.samples for frame in frames), num_channels), np.float32)
    # A planar format has a buffer for each channel. The others have one, with all interleaved.
    targets = samples.T if sample_format.is_planar else samples.reshape(1, -1)
    size = sample_format.bytes * num_channels // len(targets)
    with np.errstate(over="ignore", invalid="ignore"):  # such values are refused later
        for index, target in enumerate(targets):
            planes: Iterator[Any] = (AudioPlane(frame, index) for frame in frames)
            buffers = [
                memoryview(plane)[: size * frame.samples]
                for plane, frame in zip(planes, frames, strict=True)
            ]
            target[:] = np.frombuffer(b"".join(buffers), dtype)
    if full_scale != 1:
        samples -= silence
        samples /= full_scale
    return samples, frames[0].sample_rate


def _silence(num_frames: int, rate: int, num_channels: int) -> Iterator[Piece]:
    step = _SAMPLES_AT_ONCE // num_channels
    for start in range(0, num_frames, step):
        yield np.zeros((min(step, num_frames - start), num_channels), np.float32), rate


def pieces_of(placed: Iterable[tuple[float, Stamped]]) -> Iterator[Piece]:
    """Carry out what `timeline.place` yields. The content of a frame is PyAV's, or None."""
    waiting: list[Any] = []
    shift, num_waiting, last_layout = 0.0, 0, None
    for shift_before, (_, seconds, frame) in placed:
        shift += shift_before
        if frame is None:
            shift += seconds
            continue
        rate, num_channels = frame.sample_rate, frame.layout.nb_channels
        layout, num_shifted = (frame.format.name, rate, num_channels), round(shift * rate)
        if num_shifted or layout != last_layout or num_waiting >= _SAMPLES_AT_ONCE:
            if waiting:
                yield _joined(waiting)
            check_layout(rate, num_channels)
            waiting, num_waiting, last_layout = [], 0, layout
        if num_shifted < 0:
            shift += min(-num_shifted, frame.samples) / rate
            yield _joined([frame])[0][-num_shifted:], rate
            continue
        if num_shifted:
            shift -= num_shifted / rate
            yield from _silence(num_shifted, rate, num_channels)
        waiting.append(frame)
        num_waiting += frame.samples * num_channels
    if waiting:
        yield _joined(waiting)
