"""One acoustic model, with what makes its features, its graph and its aligner."""

import logging
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

from phonrec._arrays import Array
from phonrec._errors import UserError, require
from phonrec.decoding.decode import FmllrDecodeOptions
from phonrec.decoding.decoder import Decoder
from phonrec.decoding.hybrid_adaptation import adapt_speaker
from phonrec.decoding.mkgraph import GRAPH_FILE, check_graph
from phonrec.decoding.tuning import Tuning
from phonrec.features.pipeline import Item
from phonrec.formats.kaldi.datadir import DERIVATION_FILE, EXTRACTOR_DIR, MFCC_CONFIG
from phonrec.formats.kaldi.lang import LEXICON_DIR, Lang
from phonrec.formats.kaldi.lattice import Lattice
from phonrec.formats.store import MODEL_FILE, read_record
from phonrec.gmm import fmllr
from phonrec.gmm.model import Model, model_id
from phonrec.gmm.speaker_aligner import SpeakerAligner
from phonrec.inference.speech import Speech
from phonrec.jobs.step import STEP_SUFFIX
from phonrec.nnet.hybrid import GMM_DIR, AcousticModel, Hybrid, load_acoustic_model
from phonrec.phf.extract import phfs, tandem
from phonrec.phf.extractor import Extractor

log = logging.getLogger(__name__)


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


class System:
    def __init__(
        self,
        directory: Path,
        sibling: Callable[[Path], "System"],
        graph: Path | None = None,
        lang: Path | None = None,
    ) -> None:
        self.directory, self._sibling = directory, sibling
        self.graph, self._lang = Lang(graph or directory / "graph"), lang

    @cached_property
    def model(self) -> AcousticModel:
        names = Lang(self._lang) if self._lang else self.graph
        return load_acoustic_model(
            self.directory, names if (names.path / "phones.txt").exists() else None
        )

    @cached_property
    def derivation(self) -> dict[str, Any]:
        path = self.directory / DERIVATION_FILE
        return read_record(path, "derivation") if path.exists() else {}

    @cached_property
    def network(self) -> "System":
        """The one whose tandem features this system reads."""
        folder = self.directory.resolve().parent / self.derivation["network"]
        if not (folder / MODEL_FILE).exists() or model_id(folder) != self.derivation["model"]:
            raise UserError(
                f"{self.directory} needs the network that made its features, as {folder}"
            )
        return self._sibling(folder)

    @cached_property
    def extractor(self) -> Extractor:
        return Extractor.load(self.directory / EXTRACTOR_DIR)

    @property
    def mfcc_config(self) -> Path:
        if "network" in self.derivation:
            return self.network.mfcc_config
        if self.derivation:
            return self.directory / EXTRACTOR_DIR / MFCC_CONFIG
        return kept_or_original(self.directory, MFCC_CONFIG, MFCC_CONFIG)

    def items(self, speech: Speech) -> list[Item]:
        if "network" in self.derivation:
            network, items = self.network, self.network.items(speech)
            assert isinstance(network.model, Hybrid)
            matrices = tandem(network.model, network.transforms(speech, items), items)
        elif self.derivation:
            items = speech.mfccs(self.directory / EXTRACTOR_DIR)
            matrices = phfs(self.extractor, self.derivation["output"], items)
        else:
            return speech.mfccs(self.directory)
        return speech.store((frames for _, frames in matrices), self.directory)

    @cached_property
    def tuning(self) -> Tuning:
        if (found := Tuning.of(self.directory)) is None:
            log.warning("%s has no weights from a dev set, so it uses the defaults", self.directory)
        return found or Tuning()

    @cached_property
    def decoder(self) -> Decoder:
        model = self.model
        require(self.graph.path / GRAPH_FILE, "utils/mkgraph.sh")
        check_graph(self.graph.path, self.directory, model)
        return Decoder(self.graph.path, model.hmms)

    @cached_property
    def lexicon(self) -> Lang:
        _ = self.model  # so that a model of the wrong kind is refused as that
        folder = (
            self._lang or kept_or_original(self.directory, f"{LEXICON_DIR}/L.fst", "L.fst").parent
        )
        if not (folder / "L.fst").exists():
            raise UserError(f"{self.directory} has no lexicon; give its lang directory with --lang")
        if not (folder / "phones/align_lexicon.int").exists():
            raise UserError(
                f"{self.directory} has no phones to time words by; use a model such as tri3"
            )
        return Lang(folder)

    @cached_property
    def aligner(self) -> SpeakerAligner:
        folder = self.directory / GMM_DIR if isinstance(self.model, Hybrid) else self.directory
        return SpeakerAligner(Model.load(folder, self.lexicon), self.lexicon)

    def transforms(self, speech: Speech, items: list[Item]) -> dict[str, Array]:
        """The speaker's, from a first pass, if the model takes one."""
        model = self.model
        if not items or not (
            model.is_adapted if isinstance(model, Hybrid) else model.unadapted_gmm
        ):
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

    def lattices(self, speech: Speech) -> list[Lattice | None]:
        """By piece."""
        decoder, items = self.decoder, self.items(speech)
        loaded = self.model.pipeline.load(items, self.transforms(speech, items))
        found = (decoder.decode(self.model, frames, self.tuning.beams) for _, frames in loaded)
        return [one.lattice if one else None for one in found]
