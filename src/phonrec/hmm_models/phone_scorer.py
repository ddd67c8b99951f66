"""A further ability, on which `phonrec assess` stands: scoring each phone against its rivals."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol, runtime_checkable

from phonrec._arrays import Array
from phonrec._errors import UserError
from phonrec.aligner.forced_alignment import HmmAligner
from phonrec.aligner.new_phones import WithNewPhones
from phonrec.audio.speech import Analyser
from phonrec.features.front_end import Analysis, Phonology
from phonrec.features.speaker_frames import SpeakerFrames
from phonrec.formats.kaldi.lang import Lang
from phonrec.models.acoustic_model import AcousticModel
from phonrec.models.speech_model import SpeechModel
from phonrec.phonology.feature_table import FeatureTable


class PhoneScorer(NamedTuple):
    directory: Path  # of the model that has the phonological features
    aligner: HmmAligner
    analyses: Sequence[Analysis]  # that `frames` and `phonology` read; the first sets the frames
    acoustic_model: AcousticModel
    lexicon: Lang
    frames: Callable[[SpeakerFrames, int], Iterator[Array]]  # a clip's, for the acoustic model
    phonology: Phonology
    phone_table: FeatureTable  # has a row for each phone of the acoustic model
    fitted_scorer_dir: Path | None = None  # of networks that were fitted to people's ratings

    @property
    def analysers(self) -> tuple[Analyser, ...]:
        return tuple(dict.fromkeys([*self.analyses, *self.aligner.analysers]))

    def with_aligner(self, aligner: HmmAligner) -> "PhoneScorer":
        """Return the scorer for another aligner, whose new phones it then scores too."""
        scorer = self._replace(aligner=aligner)
        if isinstance(extended := aligner.acoustic_model, WithNewPhones):
            return scorer._replace(acoustic_model=extended, phone_table=extended.phone_table)
        return scorer


@runtime_checkable
class ScoresPhones(Protocol):
    def phone_scorer(self) -> PhoneScorer: ...


def phone_scorer_of(model: SpeechModel) -> PhoneScorer:
    if not isinstance(model, ScoresPhones):
        raise UserError(f"{model.directory} cannot assess; use builtin or exp/best")
    return model.phone_scorer()
