"""The step that writes phonological features."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from phonrec._arrays import Array
from phonrec._options import option
from phonrec.acoustic.networks import sigmoid
from phonrec.features.pipeline import Item, list_items
from phonrec.formats.ark import write_ark
from phonrec.formats.datadir import DataDir, copy_data_dir
from phonrec.formats.files import write_lines
from phonrec.formats.text import write_table
from phonrec.jobs.shards import split_evenly
from phonrec.jobs.step import step
from phonrec.jobs.workers import JobOptions, Workers, tick
from phonrec.phf.extractor import Extractor, kept_features


@dataclass(frozen=True)
class ExtractOptions(JobOptions):
    output: str = option(
        "logit", "posteriors as they are, or their logits", choices=("raw", "logit")
    )


def _extract(shard: tuple[Path, Sequence[Item]], extractor: Extractor, raw: bool) -> dict[str, str]:
    archive, items = shard
    columns = extractor.table.inventory.columns(kept_features(extractor.table.inventory))

    def matrices() -> Iterator[tuple[str, Array]]:
        for item, logits in extractor.logits(items):
            tick()
            yield item.id, sigmoid(logits[:, columns]) if raw else logits[:, columns]

    return write_ark(archive, matrices())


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
    source, extractor = DataDir(data), Extractor.load(model_dir)
    items, phf_dir = list_items(source), phf_dir or out_data / "data"
    with step(phf_dir, "features", source.name, options), Workers(options, phf_dir) as workers:
        copy_data_dir(source, out_data, source.speaker_of, features=False)
        parts = enumerate(split_evenly(items, options.nj, lambda item: item.num_frames), 1)
        shards = [
            (phf_dir / f"phf_{DataDir(out_data).name}.{job}.ark", part) for job, part in parts
        ]
        raw, progress = options.output == "raw", ("PHFs", len(items))
        done = workers.map(_extract, shards, extractor, raw, progress=progress)
        write_lines(out_data / "feature_names", kept_features(extractor.table.inventory))
        write_table(out_data / "utt2num_frames", source.num_frames)
        for folder in (phf_dir, out_data):
            write_table(folder / "feats.scp", {k: at for part in done for k, at in part.items()})
