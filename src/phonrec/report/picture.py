"""Phonological features under a spectrogram."""

import io
import warnings
from collections.abc import Sequence

import numpy as np

from phonrec._arrays import Array
from phonrec.formats.audio import Audio
from phonrec.formats.ctm import Interval

_WINDOW, _STEP = 0.006, 0.002  # seconds; a short window shows the formants
_HIGHEST_RATE, _RANGE_DB = 16000, 46


def _spectrogram(sound: Audio, start: float, end: float) -> tuple[Array, float]:
    """In dB by frequency and time, and its highest frequency."""
    samples = sound.samples[round(start * sound.rate) : round(end * sound.rate)]
    samples, rate, _ = Audio(samples, sound.rate).resampled(min(sound.rate, _HIGHEST_RATE))
    size = round(_WINDOW * rate)
    padded = np.pad(samples, (size // 2 + 1, size))
    frames = np.lib.stride_tricks.sliding_window_view(padded[1:] - 0.97 * padded[:-1], size)
    power = (
        np.abs(
            np.fft.rfft(frames[: len(samples) + 1 : round(_STEP * rate)] * np.hanning(size), 256)
        )
        ** 2
    )
    return 10 * np.log10(power.T + 1), rate / 2


def feature_picture(
    sound: Audio,
    names: Sequence[str],
    posteriors: Array,
    frame_shift: float,
    title: str,
    start: float = 0.0,
    words: Sequence[Interval] = (),
) -> bytes:
    """A PNG of the part of `sound` that begins at `start` and lasts as long as `posteriors`."""
    from matplotlib.figure import Figure  # slow to import

    end, rows = start + len(posteriors) * frame_shift, 0.135 * len(names)
    figure = Figure((min(15, max(8, 2.2 * (end - start))), 2.9 + rows), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=(2, rows))
    decibels, highest = _spectrogram(sound, start, end)
    top = max(np.percentile(decibels, 99.7), _RANGE_DB)  # not the peak, which a burst would set
    extent = (start, end, 0.0, highest / 1000)
    above.imshow(
        decibels,
        "Greys",
        aspect="auto",
        origin="lower",
        extent=extent,
        vmin=top - _RANGE_DB,
        vmax=top,
    )
    above.set_ylabel("kHz", fontsize=9)
    above.set_title(title, loc="left", fontsize=10, parse_math=False, pad=16 if words else 6)
    extent = (start, end, len(names) - 0.5, -0.5)
    below.imshow(
        posteriors.T, "Blues", aspect="auto", interpolation="none", extent=extent, vmin=0, vmax=1
    )
    below.set_yticks(range(len(names)), names, parse_math=False)
    below.hlines(np.arange(len(names) - 1) + 0.5, start, end, colors="white", linewidths=1)
    below.set_xlabel("seconds", fontsize=9)
    for word in words:
        place = (word.start + word.duration / 2, 1.02)
        above.text(
            *place,
            word.label,
            transform=above.get_xaxis_transform(),
            ha="center",
            fontsize=8,
            parse_math=False,
        )
        for axes in (above, below):
            for time in (word.start, word.start + word.duration):
                axes.axvline(time, color="#c2571a", linewidth=0.5)
    for axes in (above, below):
        axes.tick_params(labelsize=8)
        axes.set_xlim(start, end)
    stream = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a label may be in a script that the font lacks
        figure.savefig(stream, format="png", dpi=100, metadata={"Software": None})
    return stream.getvalue()
