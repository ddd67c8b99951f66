"""The folders of hybrid networks as models: one kind made to recognise, and one made to align."""

from collections.abc import Iterable, Iterator
from functools import cached_property

from phonrec._arrays import Array
from phonrec._errors import UserError, require_parts
from phonrec.aligner.new_phones import with_feature_fits
from phonrec.decoding.hybrid_adaptation import adapt_speaker
from phonrec.features.front_end import Phonology, analysers_of
from phonrec.features.pipeline import Item
from phonrec.features.speaker_frames import SpeakerFrames
from phonrec.formats.kaldi.datadir import MFCC_CONFIG, MFCC_FRONT_END
from phonrec.formats.kaldi.lang import Lang
from phonrec.gmm.model import Model
from phonrec.hmm_models.hmm_model import HmmModel
from phonrec.hmm_models.packed import PHF_DIR
from phonrec.models.abilities import Detector
from phonrec.models.acoustic_model import AcousticModel
from phonrec.models.recipe_model import RecipeModel
from phonrec.nnet.hybrid import GMM_DIR, FrameHybrid, Hybrid
from phonrec.papers.phf.detector import table_detector
from phonrec.papers.phf.extractor import Extractor
from phonrec.phonology.feature_table import FeatureTable, papers_inventory
from phonrec.text.extended_lang import ExtendedLang

# The share of the extractor in PHF_DIR in a feature's logit: alone it is poor on English vowels.
# It has all the say in its first group, the paper's source features.
_EXTRACTOR_SHARE = 0.5


def _has_features_of_ipa(table: FeatureTable | None) -> bool:
    """A new phone's features come from its IPA, and those are the paper's."""
    return table is not None and table.inventory.covers(papers_inventory())


class RecognisingNetwork(HmmModel[Hybrid]):
    """It scores every third frame, which times phones badly, so its copy of a GMM-HMM aligns."""

    def _load(self, lang: Lang | None) -> Hybrid:
        return Hybrid.load(self.directory, lang)

    @property
    def decoding_script(self) -> str:
        return "steps/decode_nnet.sh"

    @property
    def is_adapted(self) -> bool:
        return self.acoustic_model.is_adapted

    def _estimate_transform(self, items: Iterable[Item]) -> Array:
        model, aligner = self.acoustic_model, self.speaker_aligner
        return adapt_speaker(items, model, self.decoder, self.graph, aligner)

    @cached_property
    def gmm_hmm(self) -> Model:
        return Model.load(self.directory / GMM_DIR, self.lexicon)

    @property
    def aligning_features_from(self) -> RecipeModel:
        """The GMM-HMM has a front end of its own if the network reads other features."""
        folder = self.directory / GMM_DIR
        if self.front_end_kind == "encoder":
            require_parts(self.directory, [f"{GMM_DIR}/{MFCC_CONFIG}"])
        has_front_end = any((folder / name).exists() for name in MFCC_FRONT_END)
        return self.part(folder, RecipeModel) if has_front_end else self

    @property
    def phonology(self) -> Phonology | None:
        table = self.acoustic_model.table
        return Phonology(table, self._feature_logits) if table else super().phonology

    def _feature_logits(self, speaker: SpeakerFrames, clip: int) -> Iterator[Array]:
        return map(self.acoustic_model.feature_logits, self.frames(speaker, clip))


class AligningNetwork(RecognisingNetwork):
    """It scores a GMM-HMM's states at every frame, and aligns by itself.

    It may have an extractor of many languages beside it, as the first `builtin` had.
    """

    least_score = 0.5  # a network gives a wrong text a lower score than a GMM does

    @property
    def scores_new_phones(self) -> bool:
        return _has_features_of_ipa(self.acoustic_model.table)

    def _load(self, lang: Lang | None) -> Hybrid:
        return FrameHybrid.load(self.directory, lang)

    @property
    def gmm_hmm(self) -> Model:
        raise UserError(
            f"{self.directory} has no GMM-HMM; list another system first in the combination"
        )

    @property
    def aligning_features_from(self) -> RecipeModel:
        return self

    @cached_property
    def _extractor(self) -> Extractor | None:
        """The extractor of many languages, which reads the same frames as the network."""
        folder = self.directory / PHF_DIR
        return Extractor.load(folder) if folder.exists() else None

    @property
    def _adapted_model(self) -> Model | None:
        return None

    @property
    def frame_scorer(self) -> FrameHybrid:
        assert isinstance(self.acoustic_model, FrameHybrid)
        return self.acoustic_model

    def _aligning_model(self, lang: ExtendedLang) -> AcousticModel:
        if self.frame_scorer.phones != self.lexicon.phones:
            raise UserError(
                f"{self.lexicon.path} has other phones than {self.directory}; use the matching one"
            )
        return self._with_new_phones(lang) if lang.new_phones else self.frame_scorer

    def _with_new_phones(self, lang: ExtendedLang) -> AcousticModel:
        if self._extractor and _has_features_of_ipa(self._extractor.table):
            return with_feature_fits(self.frame_scorer, lang, self._extractor)
        return with_feature_fits(self.frame_scorer, lang, self.frame_scorer)

    def detector(self) -> Detector:
        if not self._extractor:
            return super().detector()
        _ = self.acoustic_model  # so that it is read once, and a fault in it shows early
        phonology = Phonology(self._extractor.table, self._blended_logits)
        return table_detector(phonology, analysers_of(self.front_end))

    def _blended_logits(self, speaker: SpeakerFrames, clip: int) -> Iterator[Array]:
        """Yield the extractor's logits, blended with the network's for the features of both."""
        network = self.acoustic_model
        assert self._extractor
        assert network.table
        inventory, network_inventory = self._extractor.table.inventory, network.table.inventory
        first_group = next(iter(inventory.groups.values()))
        blended = [
            f for f in inventory.features[len(first_group) :] if f in network_inventory.features
        ]
        columns, network_columns = inventory.columns(blended), network_inventory.columns(blended)
        for frames in self.frames(speaker, clip):
            logits = self._extractor.feature_logits(frames)
            differences = network.feature_logits(frames)[:, network_columns] - logits[:, columns]
            logits[:, columns] += (1 - _EXTRACTOR_SHARE) * differences
            yield logits
