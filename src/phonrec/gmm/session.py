"""One step's workers and data: what every training and alignment step does to them."""

import logging
import operator
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import reduce
from pathlib import Path
from typing import Any, TypeVar

from phonrec._arrays import Array
from phonrec._errors import UserError, some
from phonrec.features.pipeline import Item, Pipeline
from phonrec.formats.kaldi.datadir import DataDir
from phonrec.formats.kaldi.folders import has_kaldi_model
from phonrec.formats.kaldi.lang import Lang
from phonrec.gmm import fmllr, workspace
from phonrec.gmm.aligner import AlignOptions, searchable_items
from phonrec.gmm.alignment_dir import clear_alignments, write_index
from phonrec.gmm.mixtures import Moments
from phonrec.gmm.model import Model
from phonrec.jobs.checkpoint import share_files
from phonrec.jobs.shards import in_pairs
from phonrec.jobs.step import step
from phonrec.jobs.workers import Workers

log = logging.getLogger(__name__)
T = TypeVar("T")


def _add_each(left: tuple[Array, ...], right: tuple[Array, ...]) -> tuple[Array, ...]:
    """In place, as the arrays may be large."""
    return tuple(map(operator.iadd, left, right))


class Session:
    def __init__(
        self,
        workers: Workers,
        items: list[Item],
        shards: list[workspace.Shard],
        lang: Lang,
        directory: Path,
        options: AlignOptions,
    ) -> None:
        self.items, self.lang, self.directory = items, lang, directory
        self._workers, self._shards, self._options = workers, shards, options
        self.transforms: dict[str, Array] = {}
        self._are_loaded = False

    def map(self, task: Callable[..., T], *shared: Any, title: str = "") -> list[T]:
        progress = (title, len(self.items)) if title else None
        return self._workers.map(task, self._shards, *shared, progress=progress)

    def summed(self, task: Callable[..., T], add: Callable[[T, T], T], *shared: Any) -> T:
        """What `task` returns for each unit, added in an order that `--nj` does not change."""
        parts = self._workers.map(
            workspace.sum_units, self._shards, task, add, *shared, name=task.__name__
        )
        sums = in_pairs((one for part in parts for one in part), add)
        return reduce(add, (one.value for one in sums))

    def total(self, task: Callable[..., tuple[Array, ...]], *shared: Any) -> tuple[Array, ...]:
        """Sum each of the arrays that `task` returns."""
        return self.summed(task, _add_each, *shared)

    def load_features(self, pipeline: Pipeline) -> Moments:
        self._are_loaded = True
        return Moments(*self.total(workspace.load_features, pipeline, self.transforms))

    def align(self, model: Model, soft: bool = False, title: str = "") -> None:
        """On the features that were loaded, or else on the model's own, unadapted."""
        shared = (model, self.lang, self._options, soft, self._are_loaded)
        failures = sum(self.map(workspace.align, *shared, title=title))
        log.debug("aligned %d of %d utterances", len(self.items) - failures, len(self.items))

    def adapt(self, model: Model) -> None:
        """Refine each speaker's fMLLR transform, on speech alone. `load_features` applies it."""
        weights = fmllr.speech_weights(model.hmms, self.lang.silence, 0)
        parts = self.map(workspace.adapt, model, weights, self.transforms)
        self.transforms = {speaker: matrix for part in parts for speaker, matrix in part.items()}

    def keep_alignments(self, folder: Path) -> None:
        blocks = (block for shard in self._shards for block in shard.blocks)
        share_files((path for block in blocks for path in block.alignment_files()), folder)

    def restore_alignments(self, folder: Path) -> None:
        share_files(folder.glob("*.npy"), self._workers.scratch)

    def save(self, model: Model) -> None:
        clear_alignments(self.directory)
        parts = self.map(workspace.export_alignments, self.directory)
        model.save(self.directory)
        write_index(self.directory, self.items, parts, self.transforms)


@contextmanager
def open_session(
    name: str,
    data: DataDir,
    lang: Lang,
    directory: Path,
    options: AlignOptions,
    whole_speakers: bool = False,
) -> Iterator[Session]:
    if has_kaldi_model(directory):
        raise UserError(f"{directory} holds a model of Kaldi's; name a new folder for the output")
    items = searchable_items(data)
    if not any(item.num_frames for item in items):
        raise UserError(f"{data.path} has no frames; check its recordings")
    transcripts = {utterance: lang.encode(words) for utterance, words in data.text.items()}
    lang.file("L.fst")
    with step(directory, name, data.name, options), Workers(options, directory) as workers:
        _report_unknown_words(data, lang)
        shards = workspace.make_shards(
            items, transcripts, workers.scratch, options.nj, whole_speakers
        )
        yield Session(workers, items, shards, lang, directory, options)


def _report_unknown_words(data: DataDir, lang: Lang) -> None:
    words = Counter(word for text in data.text.values() for word in text)
    unknown = Counter({w: n for w, n in words.items() if lang.encode([w]) == [lang.oov]})
    if unknown:
        level = logging.WARNING if 10 * unknown.total() > words.total() else logging.DEBUG
        commonest = some((word for word, _ in unknown.most_common()), 10)
        log.log(
            level,
            "%d of %d words are not in %s: %s",
            unknown.total(),
            words.total(),
            lang.path,
            commonest,
        )
