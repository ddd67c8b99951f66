"""What a data dir says of the features that it has stored."""

import math
from pathlib import Path

from phonrec._errors import UserError, require
from phonrec.features.cepstra import Mfcc
from phonrec.features.timing import FrameTiming
from phonrec.formats.files import is_present
from phonrec.formats.kaldi.datadir import FRAME_OFFSET, FRAME_SHIFT, MFCC_CONFIG
from phonrec.formats.kaldi.feature_files import (
    USUAL_WINDOW,
    has_given_features,
    stated_seconds,
)


def mfcc_config_of(data: Path) -> Path:
    """Return the options of a data dir's MFCCs, for a step that analyses its audio again."""
    if has_given_features(data):
        raise UserError(
            f"{data} has the features that came with its corpus, and this step needs MFCCs of "
            "its audio; run.sh --keep-features false computes them"
        )
    return require(data / MFCC_CONFIG, "stage 2 (steps/make_mfcc.sh)")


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
    window = config.frame_length / 1000 if config else USUAL_WINDOW
    return FrameTiming.of_window(shift, max(window, shift)) if shift else None


def timing_of(folder: Path) -> FrameTiming:
    return stated_timing(folder) or FrameTiming()
