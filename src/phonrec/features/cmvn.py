"""Cepstral mean and variance normalisation, with Kaldi's statistics."""

from pathlib import Path

import numpy as np

from phonrec._arrays import Array
from phonrec._errors import UserError
from phonrec.formats.kaldi.ark import load_matrix, write_ark
from phonrec.formats.kaldi.datadir import DataDir
from phonrec.formats.text import write_table


def cmvn_stats(frames: Array) -> Array:
    """Two rows: the sums and the count; the sums of squares and a zero."""
    stats = np.zeros((2, frames.shape[1] + 1))
    stats[0, :-1] = frames.sum(axis=0, dtype=np.float64)
    stats[1, :-1] = np.square(frames, dtype=np.float64).sum(axis=0)
    stats[0, -1] = len(frames)
    return stats


def apply_cmvn(frames: Array, stats: Array, norm_vars: bool) -> Array:
    mean, square = stats[:, :-1] / max(stats[0, -1], 1)
    centred = frames - mean.astype(np.float32)
    if norm_vars:
        centred /= np.sqrt(np.maximum(square - mean**2, 1e-10)).astype(np.float32)
    return centred


def compute_cmvn_stats(
    data: Path, log_dir: Path | None = None, cmvn_dir: Path | None = None
) -> None:
    """Sum each speaker's features and write DATA/cmvn.scp.

    CMVN_DIR defaults to DATA/data. LOG_DIR is taken for Kaldi's sake; no log is needed.
    """
    source = DataDir(data)
    totals: dict[str, Array] = {}
    shape = None
    for utterance, place in source.features.items():
        frames, speaker = load_matrix(place), source.speaker_of[utterance]
        if not len(frames):  # Kaldi's empty matrix has no columns either
            continue
        stats = cmvn_stats(frames)
        shape = shape or stats.shape
        if stats.shape != shape or not np.isfinite(stats).all():
            raise UserError(
                f"{data / 'feats.scp'}: {utterance} must hold {shape[1] - 1} finite numbers "
                "a frame; compute its features again"
            )
        totals[speaker] = totals.get(speaker, 0) + stats
    silent = np.zeros(shape or (2, 1))
    totals = {speaker: totals.get(speaker, silent) for speaker in source.speaker_of.values()}
    archive = (cmvn_dir or data / "data") / f"cmvn_{source.name}.ark"
    write_table(data / "cmvn.scp", write_ark(archive, sorted(totals.items())))
