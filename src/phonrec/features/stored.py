"""What a data dir says of the features that it has stored."""

import math
from pathlib import Path

from phonrec._errors import UserError
from phonrec.features.cepstra import Mfcc
from phonrec.features.timing import FrameTiming, stated_seconds
from phonrec.formats.files import is_present
from phonrec.formats.kaldi.datadir import FRAME_OFFSET, FRAME_SHIFT, MFCC_CONFIG

_USUAL_WINDOW = 0.025


def stored_config(folder: Path) -> Mfcc | None:
    """Kaldi may have made them with options that we cannot follow, and they can still be used."""
    try:
        path = folder / MFCC_CONFIG
        return Mfcc.read(path) if is_present(path) else None
    except UserError:
        return None


def stated_timing(folder: Path) -> FrameTiming | None:
    """Of a data dir or a model. None if it says nothing."""
    shift, offset = (stated_seconds(folder / name) for name in (FRAME_SHIFT, FRAME_OFFSET))
    if shift and offset is not None:
        return FrameTiming(shift, offset)
    config = stored_config(folder)
    # Kaldi writes the shift that was asked for, and not the one that whole samples allow.
    if config and (not shift or math.isclose(shift, config.timing.shift, rel_tol=0.03)):
        return config.timing
    window = config.frame_length / 1000 if config else _USUAL_WINDOW
    return FrameTiming.of_window(shift, max(window, shift)) if shift else None


def timing_of(folder: Path) -> FrameTiming:
    return stated_timing(folder) or FrameTiming()
