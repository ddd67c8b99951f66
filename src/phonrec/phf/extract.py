"""The steps that write phonological features, alone or in tandem with a network's input."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from phonrec._arrays import Array
from phonrec._errors import UserError
from phonrec._options import option
from phonrec.decoding.hybrid_adaptation import given_transforms
from phonrec.features.pipeline import Item, list_items
from phonrec.formats.files import copy_present, remove, write_lines
from phonrec.formats.kaldi.ark import write_ark
from phonrec.formats.kaldi.datadir import (
    DERIVATION_FILE,
    EXTRACTOR_DIR,
    EXTRACTOR_FILES,
    MFCC_CONFIG,
    DataDir,
    copy_data_dir,
)
from phonrec.formats.store import write_record
from phonrec.formats.text import write_table
from phonrec.gmm.model import model_id
from phonrec.jobs.shards import split_evenly
from phonrec.jobs.step import step
from phonrec.jobs.workers import JobOptions, Workers, tick
from phonrec.nnet.hybrid import Hybrid
from phonrec.nnet.networks import sigmoid
from phonrec.phf.extractor import Extractor, kept_features

Matrices = Iterator[tuple[str, Array]]


def phfs(extractor: Extractor, output: str, items: Iterable[Item]) -> Matrices:
    columns = extractor.table.inventory.columns(kept_features(extractor.table.inventory))
    for item, logits in extractor.logits(items):
        yield item.id, sigmoid(logits[:, columns]) if output == "raw" else logits[:, columns]


def tandem(model: Hybrid, transforms: Mapping[str, Array], items: Iterable[Item]) -> Matrices:
    assert model.table
    columns = model.table.inventory.columns(kept_features(model.table.inventory))
    for item, frames in model.pipeline.load(items, transforms):
        yield item.id, np.hstack([model.feature_logits(frames)[:, columns], frames])


def _extract(
    shard: tuple[Path, Sequence[Item]], compute: Callable[[Sequence[Item]], Matrices]
) -> dict[str, str]:
    def counted() -> Matrices:
        for pair in compute(shard[1]):
            tick()
            yield pair

    return write_ark(shard[0], counted())


def _write_features(
    source: DataDir,
    out_data: Path,
    phf_dir: Path | None,
    compute: Callable[[Sequence[Item]], Matrices],
    options: JobOptions,
) -> None:
    items, phf_dir = list_items(source), phf_dir or out_data / "data"
    with step(phf_dir, "features", source.name, options), Workers(options, phf_dir) as workers:
        copy_data_dir(source, out_data, source.speaker_of, features=False)
        remove(out_data, MFCC_CONFIG, "feature_names")
        parts = enumerate(split_evenly(items, options.nj, lambda item: item.num_frames), 1)
        shards = [
            (phf_dir / f"phf_{DataDir(out_data).name}.{job}.ark", part) for job, part in parts
        ]
        done = workers.map(_extract, shards, compute, progress=("PHFs", len(items)))
        write_table(out_data / "utt2num_frames", source.num_frames)
        for folder in (phf_dir, out_data):
            write_table(folder / "feats.scp", {k: at for part in done for k, at in part.items()})


@dataclass(frozen=True)
class ExtractOptions(JobOptions):
    output: str = option(
        "logit", "posteriors as they are, or their logits", choices=("raw", "logit")
    )


def make_phf(
    data: Path,
    model_dir: Path,
    out_data: Path,
    phf_dir: Path | None = None,
    *,
    options: ExtractOptions,
) -> None:
    """Copy DATA to OUT_DATA with 25 phonological features a frame in place of its MFCCs.

    OUT_DATA/feature_names lists the columns. Run steps/compute_cmvn_stats.sh on it next.
    PHF_DIR, by default OUT_DATA/data, gets the archives, their feats.scp and the log.
    """
    extractor = Extractor.load(model_dir)
    compute = partial(phfs, extractor, options.output)
    _write_features(DataDir(data), out_data, phf_dir, compute, options)
    write_lines(out_data / "feature_names", kept_features(extractor.table.inventory))
    copy_present(model_dir, out_data / EXTRACTOR_DIR, EXTRACTOR_FILES)
    write_record(out_data / DERIVATION_FILE, "derivation", {"output": options.output})


def make_tandem(
    data: Path,
    model_dir: Path,
    transform_dir: Path,
    out_data: Path,
    tandem_dir: Path | None = None,
    *,
    options: JobOptions,
) -> None:
    """Copy DATA to OUT_DATA with a network's 25 feature logits, then its adapted input.

    MODEL_DIR is from steps/train_nnet.sh. TRANSFORM_DIR is where it decoded DATA, or the
    alignments that it was trained on. Run steps/compute_cmvn_stats.sh on OUT_DATA next.
    TANDEM_DIR, by default OUT_DATA/data, gets the archives, their feats.scp and the log.
    """
    source, model = DataDir(data), Hybrid.load(model_dir)
    if not model.table:
        raise UserError(f"{model_dir} has no phonological features; train with --feature-weight")
    transforms = given_transforms(transform_dir, model_dir, source) if model.is_adapted else {}
    _write_features(source, out_data, tandem_dir, partial(tandem, model, transforms), options)
    record = {"network": model_dir.resolve().name, "model": model_id(model_dir)}
    write_record(out_data / DERIVATION_FILE, "derivation", record)
