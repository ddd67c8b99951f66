"""The steps that write an encoder's features."""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

from phonrec._arrays import Array
from phonrec._errors import UserError
from phonrec._options import option
from phonrec.encoders.front_end import EncoderFrontEnd
from phonrec.encoders.network import import_for_workers
from phonrec.features.derived import derived_data_dir, write_derived
from phonrec.features.front_end import read_front_end_record
from phonrec.features.mfcc import hear_segments
from phonrec.features.pipeline import Item
from phonrec.features.simulation import Simulation, SimulationOptions
from phonrec.formats.files import copy_file
from phonrec.formats.kaldi.ark import load_matrix, write_ark
from phonrec.formats.kaldi.datadir import DataDir, Segment
from phonrec.jobs.checkpoint import Checkpoints, share_files
from phonrec.jobs.shards import split_evenly
from phonrec.jobs.workers import JobOptions, tick
from phonrec.models.recipe_model import RecipeModel

log = logging.getLogger(__name__)
_BLOCK_FRAMES = 90_000  # in an archive: the most that an interruption loses of a job's work


@dataclass(frozen=True)
class EncodeOptions(SimulationOptions, JobOptions):
    bfloat16: bool = option(False, "compute in 16 bits, which is faster on some processors")


class _Utterance(NamedTuple):
    id: str
    segment: Segment
    num_frames: int


def _matrices(
    block: Sequence[_Utterance],
    front_end: EncoderFrontEnd,
    simulation: Simulation,
    in_bfloat16: bool,
) -> Iterator[tuple[str, Array]]:
    segments = [(one.id, one.segment) for one in block]
    sounds = hear_segments(segments, front_end.mfcc.config, simulation)
    for one, (_, sound, _) in zip(block, sounds, strict=True):
        if len(frames := front_end.frames(sound, in_bfloat16)) != one.num_frames:
            raise UserError(
                f"the audio of {one.id} makes {len(frames)} frames, and its features have "
                f"{one.num_frames}; run steps/make_mfcc.sh with the model's settings"
            )
        tick()
        yield one.id, frames


def _extract(
    blocks: Sequence[tuple[Path, Sequence[_Utterance]]],
    front_end: EncoderFrontEnd,
    simulation: Simulation,
    in_bfloat16: bool,
) -> dict[str, str]:
    places: dict[str, str] = {}
    for archive, block in blocks:
        checkpoints = Checkpoints(archive.stem)
        saved = checkpoints.load(quietly=True)
        if saved and list(saved.record) == [one.id for one in block]:  # --nj may have changed
            copy_file(saved.folder / archive.name, archive)
            places |= saved.record
            tick(len(block))
            continue
        matrices = _matrices(block, front_end, simulation, in_bfloat16)
        new_places = write_ark(archive, matrices, compression="CM")
        checkpoints.save(1, new_places, {}, partial(share_files, [archive]))
        places |= new_places
    return places


def _front_end(directory: Path, made_by: str) -> EncoderFrontEnd:
    folder = RecipeModel(directory)
    if folder.front_end_kind != EncoderFrontEnd.kind:
        raise UserError(f"{directory} names no encoder; make it with {made_by}")
    return EncoderFrontEnd.load(folder, read_front_end_record(directory))


def make_encoder_feats(
    data: Path,
    encoder_dir: Path,
    out_data: Path,
    feat_dir: Path | None = None,
    *,
    options: EncodeOptions,
) -> None:
    """Copy DATA to OUT_DATA with a pretrained encoder's features in place of MFCCs.

    ENCODER_DIR comes from steps/choose_layer.sh. FEAT_DIR, by default OUT_DATA/data, gets the
    archives, their feats.scp and the log. Run steps/compute_cmvn_stats.sh on OUT_DATA next.

    Each number takes one byte, so 192 components take 70 MB an hour. An archive holds 15 minutes,
    and an interrupted run keeps the archives that it has finished.

    A GPU is used if PyTorch finds one, but that has not been tested. On a processor with 16-bit
    arithmetic, --bfloat16 true is two to three times as fast, and changes the features by 2 to 4%.
    """
    source, front_end = DataDir(data), _front_end(encoder_dir, "steps/choose_layer.sh")
    _ = front_end.pretrained.folder  # fetched once, and not by each job
    import_for_workers(options)
    simulation, lengths = Simulation.of(options), source.num_frames
    utterances = [_Utterance(key, own, lengths[key]) for key, own in source.segments.items()]
    utterances.sort(key=lambda one: (one.segment.source, one.segment.channel or 0))
    count = options.nj * max(math.ceil(sum(lengths.values()) / options.nj / _BLOCK_FRAMES), 1)
    with derived_data_dir(source, out_data, feat_dir, options) as (workers, places):
        stem = (feat_dir or out_data / "data") / f"encoder_{DataDir(out_data).name}"
        parts = enumerate(split_evenly(utterances, count, lambda one: one.num_frames), 1)
        blocks = [(Path(f"{stem}.{number}.ark"), part) for number, part in parts]
        shards = split_evenly(blocks, options.nj, lambda _: 1)
        progress = str(front_end.pretrained), len(utterances)
        for part in workers.map(
            _extract, shards, front_end, simulation, options.bfloat16, progress=progress
        ):
            places |= part
    front_end.save(out_data)
    log.info("%s: %d features a frame from %s", out_data, front_end.dim, front_end.pretrained)


def _first_columns(dim: int, items: Sequence[Item]) -> Iterator[Array]:
    return (load_matrix(str(item.features))[:, :dim] for item in items)


def narrow_encoder_feats(
    dim: int, data: Path, out_data: Path, feat_dir: Path | None = None, *, options: JobOptions
) -> None:
    """Copy an encoder's features, keeping only their first DIM principal components.

    FEAT_DIR is OUT_DATA/data by default. Run steps/compute_cmvn_stats.sh on OUT_DATA next.
    """
    front_end = _front_end(data, "steps/make_encoder_feats.sh")
    if dim > front_end.dim:
        raise UserError(f"{data} has only {front_end.dim} components; raise --encoder-dim")
    write_derived(DataDir(data), out_data, feat_dir, partial(_first_columns, dim), options)
    front_end.narrowed(dim).save(out_data)
