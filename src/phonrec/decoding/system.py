"""One model's folder, with its front end, its graph and its aligner."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from phonrec._arrays import Array
from phonrec._errors import UserError, require
from phonrec.decoding.decode import FmllrDecodeOptions
from phonrec.decoding.decoder import Decoder, SharedGraph, sharing_graph
from phonrec.decoding.hybrid_adaptation import adapt_speaker
from phonrec.decoding.mkgraph import GRAPH_FILE, check_graph
from phonrec.decoding.tuning import Tuning
from phonrec.features.front_end import Analysis, FrontEnd, Phonology, read_front_end_record
from phonrec.features.mfcc_front_end import MfccFrontEnd, UnknownFrontEnd
from phonrec.features.pipeline import Item
from phonrec.features.speech import Speech
from phonrec.formats.kaldi.datadir import MFCC_CONFIG, TRAINING_STATS
from phonrec.formats.kaldi.fst import read_fst
from phonrec.formats.kaldi.lang import LEXICON_DIR, Lang
from phonrec.formats.kaldi.lattice import Lattice
from phonrec.formats.store import read_record
from phonrec.gmm import fmllr
from phonrec.gmm.alignment_dir import TRANSFORMS_FILE
from phonrec.gmm.model import Model
from phonrec.gmm.speaker_aligner import SpeakerAligner
from phonrec.jobs.step import STEP_SUFFIX
from phonrec.jobs.workers import Workers
from phonrec.nnet.hybrid import GMM_DIR, AcousticModel, Hybrid, load_acoustic_model
from phonrec.search.rescoring import Grammar, rescored

log = logging.getLogger(__name__)
RESCORING_GRAMMARS = ("G.fst", "G_whole.fst")  # the graph's, and the one to take its place


def kept_or_original(directory: Path, kept: str, original: str) -> Path:
    """A file that a model keeps. One that keeps none may still lie in the recipe that trained it,
    where the file is `original` in a folder that the trainer was given.
    """
    record = directory / f"train{STEP_SUFFIX}"
    if (directory / kept).exists() or not record.exists():
        return directory / kept
    recipe, words = directory.resolve().parent.parent, read_record(record, "step")["command"]
    given = (recipe / word / original for word in words[1:] if len(word) < 256)
    return next(filter(Path.exists, given), directory / kept)


FrontEndLoader = Callable[["System", Mapping[str, Any]], FrontEnd]


class System:
    """Each part is read when first needed. `loaders` read a front end's record, by its kind."""

    def __init__(
        self,
        directory: Path,
        loaders: Mapping[str, FrontEndLoader] | None = None,
        graph: Path | None = None,
        lang: Path | None = None,
    ) -> None:
        self.directory, self._loaders = directory, loaders or {}
        self.graph, self._lang = Lang(graph or directory / "graph"), lang
        self.rescoring_lang: Path | None = None
        self._shared_graph: SharedGraph | None = None
        self._opened = {directory.resolve(): self}

    def neighbour(self, directory: Path) -> "System":
        """Systems that use one another share one copy of each."""
        if (key := directory.resolve()) not in self._opened:
            self._opened[key] = System(directory, self._loaders, lang=self._lang)
            self._opened[key]._opened = self._opened
        return self._opened[key]

    @cached_property
    def model(self) -> AcousticModel:
        names = Lang(self._lang) if self._lang else self.graph
        return load_acoustic_model(
            self.directory, names if (names.path / "phones.txt").exists() else None
        )

    @cached_property
    def front_end(self) -> FrontEnd:
        if not (found := read_front_end_record(self.directory)):
            config = kept_or_original(self.directory, MFCC_CONFIG, MFCC_CONFIG)
            return MfccFrontEnd.read(config) if config.exists() else UnknownFrontEnd(self.directory)
        kind, record = found
        if kind not in self._loaders:
            raise UserError(f"{self.directory} has the front end '{kind}'; upgrade phonrec")
        return self._loaders[kind](self, record)

    def items(self, speech: Speech) -> list[Item]:
        return speech.store(self.front_end.compute(speech), self.directory)

    def aligning_items(self, speech: Speech) -> list[Item]:
        """A network on an encoder has a GMM-HMM on MFCCs."""
        has_own = (self.directory / GMM_DIR / TRAINING_STATS).exists()
        return (self.neighbour(self.directory / GMM_DIR) if has_own else self).items(speech)

    @property
    def phonology(self) -> Phonology | None:
        """Its own network's features, or else its front end's."""
        if not (isinstance(model := self.model, Hybrid) and model.table):
            return self.front_end.phonology

        def logits(speech: Speech) -> Iterator[Array]:
            return map(model.feature_logits, self.frames(speech))

        return Phonology(model.table, logits)

    @cached_property
    def tuning(self) -> Tuning:
        if (found := Tuning.of(self.directory)) is None:
            log.warning("%s has no weights from a dev set, so it uses the defaults", self.directory)
        return found or Tuning()

    def _checked_graph(self) -> Path:
        model = self.model
        require(self.graph.path / GRAPH_FILE, "utils/mkgraph.sh")
        check_graph(self.graph.path, self.directory, model)
        return self.graph.path

    @cached_property
    def decoder(self) -> Decoder:
        if self._shared_graph:
            return self._shared_graph.decoder(self.model)
        return Decoder(self._checked_graph(), self.model.hmms)

    @contextmanager
    def sharing_graph(self, workers: Workers) -> Iterator[None]:
        """The copies of this system that `workers` are sent then search one graph."""
        with sharing_graph(self._checked_graph(), self.model.hmms, workers) as self._shared_graph:
            try:
                yield
            finally:
                self._shared_graph = None

    @cached_property
    def _grammars(self) -> list[Grammar]:
        lang = self.rescoring_lang
        return [Grammar(read_fst(lang / name)) for name in RESCORING_GRAMMARS] if lang else []

    @cached_property
    def lexicon(self) -> Lang:
        _ = self.model  # so that a model of the wrong kind is refused as that
        folder = (
            self._lang or kept_or_original(self.directory, f"{LEXICON_DIR}/L.fst", "L.fst").parent
        )
        if not (folder / "L.fst").exists():
            raise UserError(
                f"{self.directory} has no lexicon; copy its lang directory to {folder}, "
                "or give that to phonrec align with --lang"
            )
        if not Lang(folder).has_word_times:
            raise UserError(
                f"{self.directory} has nothing to time words by; train it again, or use tri3"
            )
        return Lang(folder)

    @cached_property
    def aligning_model(self) -> AcousticModel:
        """A network that scores every third frame times phones worse than its GMM-HMM does."""
        if self.model.stride > 1:
            return Model.load(self.directory / GMM_DIR, self.lexicon)
        if self.model.phones != self.lexicon.phones or isinstance(self.model, Model):
            return load_acoustic_model(self.directory, self.lexicon)
        return self.model

    @cached_property
    def aligner(self) -> SpeakerAligner:
        if not isinstance(model := self.aligning_model, Model):
            raise UserError(f"{self.directory} has no GMM-HMM; put another system first")
        return SpeakerAligner(model, self.lexicon)

    @cached_property
    def is_adapted(self) -> bool:
        """Whether it is decoded with a transform for each speaker, as it was trained or aligned."""
        if isinstance(self.model, Hybrid):
            return self.model.is_adapted
        return bool(self.model.unadapted_gmm) or (self.directory / TRANSFORMS_FILE).exists()

    def transforms(self, speech: Speech, items: list[Item]) -> dict[str, Array]:
        """The speaker's, from a first pass, if the model takes one."""
        model = self.model
        if not (items and self.is_adapted):
            return {}
        if self.directory not in speech.transforms:
            if isinstance(model, Hybrid):
                found = adapt_speaker(items, model, self.decoder, self.graph, self.aligner)
            else:
                usual = FmllrDecodeOptions()
                weights = fmllr.speech_weights(model.hmms, self.graph.silence, usual.silence_weight)
                found = self.decoder.adapt(
                    model, items, usual.first_beams(self.tuning.acwt), weights, None
                )
            speech.transforms[self.directory] = found
        return {items[0].speaker: speech.transforms[self.directory]}

    def frames(self, speech: Speech) -> Iterator[Array]:
        """By piece, as the model scores them."""
        items = self.items(speech)
        return (x for _, x in self.model.pipeline.load(items, self.transforms(speech, items)))

    def lattices(self, speech: Speech) -> list[Lattice | None]:
        """By piece."""
        decoder, beams = self.decoder, self.tuning.beams
        found = (
            decoder.decode(self.model, frames, beams, speech.pauses(piece))
            for piece, frames in zip(speech.pieces, self.frames(speech), strict=True)
        )
        lattices = (one.lattice if one else None for one in found)
        return [
            rescored(one, *self._grammars) if one and self._grammars else one for one in lattices
        ]


class DerivedFrontEnd(FrontEnd):
    """Features that another model, the source, makes from its own."""

    def __init__(self, source: System) -> None:
        self.source = source

    @property
    def analysis(self) -> Analysis:
        # A data dir's features might be the source's, or already these.
        if isinstance(analysis := self.source.front_end.analysis, UnknownFrontEnd):
            path = analysis.model_dir / MFCC_CONFIG
            raise UserError(f"{path} is missing; copy the recipe's there")
        return analysis
