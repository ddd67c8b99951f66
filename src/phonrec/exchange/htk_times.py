"""Converting between HVite's times, which count frames, and times in the audio.

HVite gives the boundary before frame n as n frame shifts (TranscriptionFromLattice in HTK's
HRec.c), which is where that frame's window begins. The frame stands for the middle of its window,
so with 25 ms windows every 10 ms the boundary lies 7.5 ms later in the audio. People's labels in
HTK's formats, and those of `phonrec align`, already have times in the audio.
"""

import logging
import math
from pathlib import Path

from phonrec.features.timing import FrameTiming
from phonrec.formats.htk.mlf import Label

log = logging.getLogger(__name__)
Labels = dict[str, list[Label]]  # by utterance


def _nearest_frame(time: float, timing: FrameTiming) -> int:
    return max(round((time - timing.offset) / timing.shift), 0)


def on_frame_boundaries(labels: Labels, timing: FrameTiming) -> bool:
    """Whether every time is such a boundary, but for the rounding of HVite's 32-bit floats."""
    return all(
        math.isclose(time, timing.seconds(_nearest_frame(time, timing)), rel_tol=1e-6, abs_tol=2e-6)
        for utterance in labels.values()
        for label in utterance
        for time in label.times
    )


def retimed(labels: Labels, source: FrameTiming, target: FrameTiming) -> Labels:
    """Move each time from where `source` puts a frame to where `target` does. Time 0 stays."""

    def move(label: Label) -> Label:
        change = target.offset - source.offset
        times = (max(time + change, 0.0) if time else 0.0 for time in label.times)
        return label._replace(times=tuple(times))

    return {key: list(map(move, utterance)) for key, utterance in labels.items()}


def is_from_hvite(labels: Labels, named_rec: bool, timing: FrameTiming, path: Path) -> bool:
    """HVite's times are whole frames, and it writes log-likelihoods or names its files .rec."""
    has_likelihoods = any(
        label.score is not None and not 0 <= label.score <= 1
        for utterance in labels.values()
        for label in utterance
    )
    in_whole_frames = on_frame_boundaries(labels, timing.as_kaldi)
    if in_whole_frames and (has_likelihoods or named_rec):
        return True
    if in_whole_frames or has_likelihoods:
        log.warning(
            "%s: its times are kept as they are; if HVite wrote them, give --times frames, and "
            "--frame-shift and --window unless they are %g and %g",
            path,
            timing.shift,
            timing.shift + 2 * timing.offset,
        )
    return False
