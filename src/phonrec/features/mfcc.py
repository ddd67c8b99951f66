"""Kaldi's MFCCs."""

import logging
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import kaldi_native_fbank as knf
import numpy as np

from phonrec._arrays import Array
from phonrec._errors import UserError, some
from phonrec._options import option, parse_kaldi_options
from phonrec.formats.ark import write_ark
from phonrec.formats.audio import Audio, read_audio
from phonrec.formats.datadir import FEATURE_FILES, DataDir, Segment
from phonrec.formats.files import remove, write_lines
from phonrec.formats.text import read_lines, write_table
from phonrec.jobs.shards import split_groups
from phonrec.jobs.step import step
from phonrec.jobs.workers import JobOptions, Workers, tick

log = logging.getLogger(__name__)

Config = dict[str, Any]
# Each of Kaldi's options: its default, and the group and name it has in kaldi-native-fbank.
_SETTINGS = {
    "sample_frequency": (16000.0, "frame_opts", "samp_freq"),
    "frame_length": (25.0, "frame_opts", "frame_length_ms"),
    "frame_shift": (10.0, "frame_opts", "frame_shift_ms"),
    "preemphasis_coefficient": (0.97, "frame_opts", "preemph_coeff"),
    "remove_dc_offset": (True, "frame_opts", "remove_dc_offset"),
    "window_type": ("povey", "frame_opts", "window_type"),
    "snip_edges": (True, "frame_opts", "snip_edges"),
    "num_mel_bins": (23, "mel_opts", "num_bins"),
    "low_freq": (20.0, "mel_opts", "low_freq"),
    "high_freq": (0.0, "mel_opts", "high_freq"),
    "num_ceps": (13, "", "num_ceps"),
    "use_energy": (True, "", "use_energy"),
    "energy_floor": (0.0, "", "energy_floor"),
    "raw_energy": (True, "", "raw_energy"),
    "cepstral_lifter": (22.0, "", "cepstral_lifter"),
    "htk_compat": (False, "", "htk_compat"),
}
DEFAULTS: Config = {"dither": 1.0, "channel": -1} | {k: row[0] for k, row in _SETTINGS.items()}
_WINDOWS = ("povey", "hamming", "hanning", "rectangular", "sine", "blackman")
_SAMPLES_AT_ONCE = 1 << 16
_MAX_OVERSHOOT = 0.5  # seconds that a segment may run past its recording, as in Kaldi


def read_config(path: Path) -> Config:
    config = DEFAULTS
    for line in read_lines(path):
        config = parse_kaldi_options(line.text.partition("#")[0], config, f"{path}:{line.number}")
    # The library would end the process on these, with no message of use.
    nyquist = config["sample_frequency"] / 2
    high = config["high_freq"] if config["high_freq"] > 0 else nyquist + config["high_freq"]
    shortest = min(config["frame_shift"], config["frame_length"]) * nyquist / 500
    for holds, rule in [
        (0 <= config["low_freq"] < high <= nyquist, "low-freq < high-freq <= half the rate"),
        (1 <= config["num_ceps"] <= config["num_mel_bins"] >= 3, "num-ceps <= num-mel-bins"),
        (shortest >= 2, "a frame length and shift of at least two samples"),
        (config["window_type"] in _WINDOWS, f"a window-type among {', '.join(_WINDOWS)}"),
    ]:
        if not holds:
            raise UserError(f"{path}: the options need {rule}")
    return config


def compute_mfcc(samples: Array, config: Config, key: str = "") -> Array:
    """Dither is seeded by `key`, so features do not depend on the order of the list."""
    options = knf.MfccOptions()
    for name, (_, group, attribute) in _SETTINGS.items():
        setattr(getattr(options, group) if group else options, attribute, config[name])
    options.frame_opts.dither = 0
    random = np.random.default_rng(zlib.crc32(key.encode()))
    extractor = knf.OnlineMfcc(options)
    for start in range(0, len(samples), _SAMPLES_AT_ONCE):
        piece = samples[start : start + _SAMPLES_AT_ONCE]
        if config["dither"]:
            piece = piece + config["dither"] * random.standard_normal(len(piece), np.float32)
        extractor.accept_waveform(config["sample_frequency"], piece.tolist())
    extractor.input_finished()
    frames = [extractor.get_frame(index) for index in range(extractor.num_frames_ready)]
    return np.array(frames, np.float32).reshape(-1, config["num_ceps"])


def _samples_of(segment: Segment, audio: Audio, config: Config) -> Array:
    channels, rate = audio.samples.shape[1], audio.rate
    if rate != config["sample_frequency"]:
        raise UserError(
            f"{segment.source} is sampled at {rate} Hz, not {config['sample_frequency']:g}; "
            "resample it, or set --sample-frequency in mfcc.conf"
        )
    if config["channel"] >= channels or (channels > 1 and config["channel"] < 0):
        raise UserError(
            f"{segment.source} has {channels} channel(s); "
            "choose one with --channel in mfcc.conf, counting from 0"
        )
    duration = len(audio.samples) / rate
    end = duration if segment.end is None else segment.end
    if end > duration + _MAX_OVERSHOOT:
        raise UserError(f"{segment.source} lasts {duration:.2f} s, not {end}; correct segments")
    samples = audio.samples[round(segment.start * rate) : round(end * rate), config["channel"]]
    if not np.isfinite(samples).all():
        raise UserError(f"{segment.source} holds samples that are not numbers; replace it")
    return samples


def _extract(
    shard: tuple[Path, list[tuple[str, Segment]]], config: Config
) -> dict[str, tuple[str, int, float]]:
    archive, segments = shard
    read = lru_cache(maxsize=1)(read_audio)
    sizes = {}

    def matrices() -> Iterator[tuple[str, Array]]:
        for key, segment in segments:
            samples = _samples_of(segment, read(segment.source), config)
            frames = compute_mfcc(samples, config, key)
            sizes[key] = len(frames), len(samples) / config["sample_frequency"]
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
    source, config = DataDir(data), read_config(options.mfcc_config)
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
        write_lines(data / "frame_shift", [f"{config['frame_shift'] / 1000:g}"])
        write_table(data / "feats.scp", {key: row[0] for key, row in rows.items()})
        minutes = sum(row[2] for row in rows.values()) / 60
        log.info("%s: MFCCs of %d utterances, %.1f minutes", data, len(rows), minutes)
