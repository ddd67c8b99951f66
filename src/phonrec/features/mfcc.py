"""The step that computes MFCCs."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from phonrec._arrays import Array
from phonrec._errors import UserError, some
from phonrec._options import option
from phonrec.features.cepstra import Mfcc
from phonrec.features.cmvn import compute_cmvn_stats
from phonrec.formats.ark import write_ark
from phonrec.formats.audio import Audio, read_audio
from phonrec.formats.datadir import FEATURE_FILES, MFCC_CONFIG, DataDir, Segment, copy_data_dir
from phonrec.formats.files import copy_file, remove, write_lines
from phonrec.formats.text import write_table
from phonrec.jobs.shards import split_groups
from phonrec.jobs.step import step
from phonrec.jobs.workers import JobOptions, Workers, tick

log = logging.getLogger(__name__)

_MAX_OVERSHOOT = 0.5  # seconds that a segment may run past its recording, as in Kaldi


def _samples_of(segment: Segment, audio: Audio, config: Mfcc) -> Array:
    channels, rate = audio.samples.shape[1], audio.rate
    if rate != config.sample_frequency:
        raise UserError(
            f"{segment.source} is sampled at {rate} Hz, not {config.sample_frequency:g}; "
            "resample it, or set --sample-frequency in mfcc.conf"
        )
    if config.channel >= channels or (channels > 1 and config.channel < 0):
        raise UserError(
            f"{segment.source} has {channels} channel(s); "
            "choose one with --channel in mfcc.conf, counting from 0"
        )
    duration = len(audio.samples) / rate
    end = duration if segment.end is None else segment.end
    if end > duration + _MAX_OVERSHOOT:
        raise UserError(f"{segment.source} lasts {duration:.2f} s, not {end}; correct segments")
    samples = audio.samples[round(segment.start * rate) : round(end * rate), config.channel]
    if not np.isfinite(samples).all():
        raise UserError(f"{segment.source} holds samples that are not numbers; replace it")
    return samples


def _extract(
    shard: tuple[Path, list[tuple[str, Segment]]], config: Mfcc
) -> dict[str, tuple[str, int, float]]:
    archive, segments = shard
    read = lru_cache(maxsize=1)(read_audio)
    sizes = {}

    def matrices() -> Iterator[tuple[str, Array]]:
        for key, segment in segments:
            samples = _samples_of(segment, read(segment.source), config)
            frames = config.compute(samples, key)
            sizes[key] = len(frames), len(samples) / config.sample_frequency
            tick()
            yield key, frames

    return {key: (place, *sizes[key]) for key, place in write_ark(archive, matrices()).items()}


@dataclass(frozen=True)
class MfccOptions(JobOptions):
    mfcc_config: Path = option(Path("conf/mfcc.conf"), "options of Kaldi's compute-mfcc-feats")


def make_mfcc(
    data: Path, log_dir: Path | None = None, mfcc_dir: Path | None = None, *, options: MfccOptions
) -> None:
    """Compute MFCCs and write DATA/feats.scp.

    LOG_DIR defaults to DATA and MFCC_DIR to DATA/data.
    """
    source, config = DataDir(data), Mfcc.read(options.mfcc_config)
    segments = sorted(source.segments.items(), key=lambda item: item[1].source)
    log_dir, mfcc_dir = log_dir or data, mfcc_dir or data / "data"
    with step(log_dir, "features", source.name, options), Workers(options, log_dir) as workers:
        remove(data, *FEATURE_FILES)
        parts = split_groups(segments, options.nj, lambda _: 1, lambda item: item[1].source)
        shards = [
            (mfcc_dir / f"raw_mfcc_{source.name}.{job}.ark", part)
            for job, part in enumerate(parts, 1)
        ]
        done = workers.map(_extract, shards, config, progress=("MFCCs", len(segments)))
        rows = {key: row for part in done for key, row in part.items()}
        if empty := [key for key, row in rows.items() if not row[1]]:
            log.warning("%s: shorter than one frame: %s", data, some(empty))
        write_table(data / "utt2num_frames", {key: row[1] for key, row in rows.items()})
        write_table(data / "utt2dur", {key: f"{row[2]:.3f}" for key, row in rows.items()})
        write_lines(data / "frame_shift", [f"{config.frame_shift / 1000:g}"])
        copy_file(options.mfcc_config, data / MFCC_CONFIG)
        write_table(data / "feats.scp", {key: row[0] for key, row in rows.items()})
        minutes = sum(row[2] for row in rows.values()) / 60
        log.info("%s: MFCCs of %d utterances, %.1f minutes", data, len(rows), minutes)


def with_features(data: DataDir, config: Path, scratch: Path, jobs: JobOptions) -> DataDir:
    """`data` with the MFCCs of `config`. Unless it is known to have them, a copy gets them."""
    own, has_features = data.path / MFCC_CONFIG, (data.path / "cmvn.scp").exists()
    if not config.exists() or (has_features and own.exists() and _same(own, config)):
        return data
    if has_features and not (data.path / "wav.scp").exists():
        log.warning("%s: its features are taken to be those of %s", data.path, config)
        return data
    copy_data_dir(data, scratch, data.speaker_of, features=False)
    make_mfcc(scratch, options=MfccOptions(jobs.nj, jobs.cmd, config))
    compute_cmvn_stats(scratch)
    return DataDir(scratch)


def _same(first: Path, second: Path) -> bool:
    return first.read_bytes() == second.read_bytes()
