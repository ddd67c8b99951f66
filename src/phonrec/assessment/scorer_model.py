"""A fitted scorer's folder as a model. It has the abilities of the model that it was fitted on."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

from phonrec.assessment.scorer import Scorer
from phonrec.hmm_models.phone_scorer import PhoneScorer, phone_scorer_of
from phonrec.models.abilities import Aligner, Detector, Recogniser
from phonrec.models.registry import open_model
from phonrec.models.speech_model import SpeechModel


class ScorerModel(SpeechModel):
    @cached_property
    def _base(self) -> SpeechModel:
        relative = Path(Scorer.load(self.directory).listener.path)
        return open_model(self.directory.resolve() / relative, self.options)

    @property
    def system_dirs(self) -> list[Path]:
        return self._base.system_dirs

    def recogniser(self) -> Recogniser:
        return self._base.recogniser()

    def phone_recogniser(self, inventory: Sequence[str] | None) -> Recogniser:
        return self._base.phone_recogniser(inventory)

    def aligner(self) -> Aligner:
        return self._base.aligner()

    def detector(self) -> Detector:
        return self._base.detector()

    def phone_scorer(self) -> PhoneScorer:
        return phone_scorer_of(self._base)._replace(fitted_scorer_dir=self.directory)
