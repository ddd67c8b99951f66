"""The step that chooses an encoder's layer on dev, and finds that layer's principal components."""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phonrec._arrays import UNLABELLED, Array
from phonrec._errors import UserError
from phonrec._options import option
from phonrec.encoders.files import Pretrained, find_encoder
from phonrec.encoders.front_end import EncoderFrontEnd, encode
from phonrec.encoders.network import import_for_workers, load_encoder
from phonrec.features.cepstra import Mfcc
from phonrec.features.mfcc import hear_segments
from phonrec.features.mfcc_front_end import MfccFrontEnd
from phonrec.features.simulation import Simulation, SimulationOptions
from phonrec.features.stored import mfcc_config_of
from phonrec.formats.kaldi.datadir import DataDir, Segment
from phonrec.formats.spellings import Spellings
from phonrec.formats.table import write_tsv
from phonrec.gmm.phone_labels import read_phone_labels
from phonrec.jobs.shards import split_evenly
from phonrec.jobs.step import step
from phonrec.jobs.workers import JobOptions, Workers, tick

log = logging.getLogger(__name__)
LAYERS_FILE = "layers.tsv"
_FLOOR = 1e-4  # of a variance, where each unit's is 1
_PARTS = 4  # of a sample, whatever the number of jobs, so that its sums are always the same


@dataclass(frozen=True)
class ChooseOptions(SimulationOptions, JobOptions):
    layer: int = option(0, "use this layer, counting from 1; 0 for the best on DEV", least=0)
    dim: int = option(192, "principal components to keep", least=1)
    minutes: float = option(12.0, "speech to sample from DATA; DEV gives half as much", above=0)


class _Labelled(NamedTuple):
    id: str
    segment: Segment
    phones: Array  # by MFCC frame


class _Listener(NamedTuple):
    pretrained: Pretrained
    layer: int
    config: Mfcc
    simulation: Simulation

    def frames(self, sample: Sequence[_Labelled]) -> Iterator[tuple[Array, Array]]:
        """Each utterance's labelled frames, by layer, frame and unit; and their phones."""
        encoder = load_encoder(self.pretrained)
        if self.layer > encoder.num_layers:
            raise UserError(f"{self.pretrained} has {encoder.num_layers} layers; lower --layer")
        layers = [self.layer] if self.layer else range(1, encoder.num_layers + 1)
        segments = [(one.id, one.segment) for one in sample]
        sounds = hear_segments(segments, self.config, self.simulation)
        for one, (_, sound, _) in zip(sample, sounds, strict=True):
            frames = np.concatenate(list(encode(self.pretrained, sound, layers)))
            rows = encoder.timing.convert(np.arange(len(frames)) + 0.5, self.config.timing)
            phones = one.phones.take(np.floor(rows).astype(np.int64), mode="clip")
            yield frames[phones != UNLABELLED].swapaxes(0, 1), phones[phones != UNLABELLED]
            tick()


class _Moments(NamedTuple):
    counts: Array  # by phone
    sums: Array  # by layer, phone and unit
    squares: Array  # by layer, unit and unit


def _moments(sample: Sequence[_Labelled], listener: _Listener, num_phones: int) -> _Moments:
    totals: list[Array] = [np.zeros(1)] * 3
    for frames, phones in listener.frames(sample):
        marks = np.eye(num_phones, dtype=np.float32)[phones].T
        own = marks.sum(axis=1), marks @ frames, frames.swapaxes(1, 2) @ frames
        totals = [total + more for total, more in zip(totals, own, strict=True)]
    return _Moments(*totals)


def principal_components(mean: Array, covariance: Array, dim: int) -> Array:
    """[A b], to components of mean 0 and variance 1.

    Units are first brought to one size, as a transformer has a few that dwarf the rest.
    """
    scale = np.maximum(covariance.diagonal(), 1e-12) ** -0.5
    variances, directions = np.linalg.eigh(covariance * np.outer(scale, scale))
    matrix = (directions / np.sqrt(np.maximum(variances, _FLOOR))).T[::-1][:dim] * scale
    return np.column_stack([matrix, -matrix @ mean])


def _fit(counts: Array, sums: Array, squares: Array, dim: int) -> tuple[Array, Array]:
    """A layer's projection, and the linear classifier of phones that hears no more than that."""
    mean, shares = sums.sum(axis=0) / counts.sum(), counts / counts.sum()
    projection = principal_components(mean, squares / counts.sum() - np.outer(mean, mean), dim)
    centres = (sums / np.maximum(counts, 1)[:, None] - mean) @ projection[:, :-1].T
    within = (1 + _FLOOR) * np.eye(len(projection)) - (centres.T * shares) @ centres
    weights = np.linalg.solve(within, centres.T).T
    classifier = weights @ projection
    classifier[:, -1] += np.log(np.maximum(shares, 1e-300)) - 0.5 * (weights * centres).sum(axis=1)
    return projection, classifier.astype(np.float32)


def _count_right(sample: Sequence[_Labelled], listener: _Listener, classifiers: Array) -> Array:
    """By layer, and last the number of frames."""
    counts = np.zeros(len(classifiers) + 1)
    for frames, phones in listener.frames(sample):
        scores = frames @ classifiers[..., :-1].swapaxes(1, 2) + classifiers[:, None, :, -1]
        counts += [*(scores.argmax(axis=2) == phones).sum(axis=1), len(phones)]
    return counts


def _sample(
    data: DataDir, label_path: Path, minutes: float, symbols: list[str]
) -> list[list[_Labelled]]:
    """From all speakers. An empty `symbols` is filled; else other phones are left unlabelled."""
    labels, items = read_phone_labels(label_path, data)
    symbols += [] if symbols else labels.symbols
    found = map(Spellings(symbols).find, labels.symbols)
    numbers = np.array([symbols.index(one) if one else UNLABELLED for one in found])
    every = math.ceil(sum(item.num_frames for item in items) / (6000 * minutes))
    chosen = [
        _Labelled(i.id, data.segments[i.id], labels.segments(i).by_frame(numbers, i.num_frames))
        for i in items[::every]
    ]
    return split_evenly(chosen, _PARTS, lambda one: len(one.phones))


def choose_layer(
    encoder: str,
    data: Path,
    labels: Path,
    dev: Path,
    dev_labels: Path,
    exp_dir: Path,
    *,
    options: ChooseOptions,
) -> None:
    """Choose the layer of a pretrained encoder that best tells phones apart.

    ENCODER is Whisper, wav2vec 2.0, XLS-R, HuBERT or WavLM. Give its name on the Hugging Face hub,
    or a folder that save_pretrained wrote, which must include processor_config.json or
    preprocessor_config.json. DATA and DEV need MFCCs. Their labels are alignment directories, or
    CTM files of phones.

    For each layer, a linear classifier of phones is fitted on a sample of DATA and scored on DEV.
    EXP_DIR/layers.tsv lists the accuracies. EXP_DIR becomes a front end with the principal
    components of the best layer. Run steps/make_encoder_feats.sh next.

    A model with this front end stores the encoder's name and revision, but not its weights, which
    are fetched into ~/.cache/huggingface when needed. For a folder the revision is a checksum, and
    changed weights are refused.
    """
    source, pretrained = DataDir(data), find_encoder(encoder)
    mfcc = MfccFrontEnd.read(mfcc_config_of(data))
    listener = _Listener(pretrained, options.layer, mfcc.config, Simulation.of(options))
    import_for_workers(options)
    with step(exp_dir, "train", source.name, options), Workers(options, exp_dir) as workers:
        symbols: list[str] = []
        sample = _sample(source, labels, options.minutes, symbols)
        progress = "hearing a sample", sum(map(len, sample))
        parts = workers.map(_moments, sample, listener, len(symbols), progress=progress)
        counts, sums, squares = (np.sum(own, axis=0) for own in zip(*parts, strict=True))
        fitted = [_fit(counts, *own, options.dim) for own in zip(sums, squares, strict=True)]
        sample = _sample(DataDir(dev), dev_labels, options.minutes / 2, symbols)
        classifiers = np.array([classifier for _, classifier in fitted])
        *right, total = np.sum(workers.map(_count_right, sample, listener, classifiers), axis=0)
        if not total:
            raise UserError(f"{dev_labels} has none of the phones of {labels}; give its like")
        first, best = options.layer or 1, int(np.argmax(right))
        rows = [[layer, f"{100 * n / total:.1f}"] for layer, n in enumerate(right, first)]
        write_tsv(exp_dir / LAYERS_FILE, "layer accuracy", rows)
        EncoderFrontEnd.of(pretrained, first + best, mfcc, fitted[best][0]).save(exp_dir)
        log.info(
            "%s: layer %s of %s, with %s%% of dev's frames right",
            exp_dir,
            first + best,
            pretrained,
            rows[best][1],
        )
