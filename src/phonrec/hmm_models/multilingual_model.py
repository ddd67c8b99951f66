"""The folder of a multilingual network as a model. `builtin` and `builtin-whisper` are such."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from phonrec._arrays import Array
from phonrec.aligner.new_phones import with_composed_phones
from phonrec.audio.speech import Speech
from phonrec.decoding.phone_loop import PhoneLoop
from phonrec.features.front_end import Analysis, Phonology, analysers_of
from phonrec.features.speaker_frames import SpeakerFrames
from phonrec.formats.kaldi.lang import Lang
from phonrec.hmm_models.networks import AligningNetwork
from phonrec.jobs.progress import report_seconds
from phonrec.labels.intervals import Interval
from phonrec.models.abilities import Detector, Recogniser
from phonrec.models.acoustic_model import AcousticModel
from phonrec.models.results import Transcript
from phonrec.nnet.hybrid import FrameHybrid, Hybrid
from phonrec.nnet.multilingual import MultilingualHybrid
from phonrec.nnet.quick_tdnn import QuickTdnn
from phonrec.papers.phf.detector import table_detector
from phonrec.text.extended_lang import ExtendedLang


class MultilingualModel(AligningNetwork):
    def _load(self, lang: Lang | None) -> Hybrid:
        hybrid = MultilingualHybrid.load(self.directory, lang)
        return replace(hybrid, network=QuickTdnn.of(hybrid.network, hybrid.weights))

    @property
    def network(self) -> MultilingualHybrid:
        assert isinstance(self.acoustic_model, MultilingualHybrid)
        return self.acoustic_model

    @property
    def scores_new_phones(self) -> bool:
        return True

    @property
    def frame_scorer(self) -> FrameHybrid:
        return self.network.aligning

    def _with_new_phones(self, lang: ExtendedLang) -> AcousticModel:
        return with_composed_phones(self.network, lang)

    def detector(self) -> Detector:
        if not (table := self.network.ipa_table):
            return super().detector()
        return table_detector(Phonology(table, self._all_logits), analysers_of(self.front_end))

    def _all_logits(self, speaker: SpeakerFrames, clip: int) -> Iterator[Array]:
        return map(self.network.all_feature_logits, self.frames(speaker, clip))

    def phone_recogniser(self, inventory: Sequence[str] | None) -> Recogniser:
        # An encoder tells noise from speech by itself, and the check would only lose short words.
        drops_noise = self.front_end_kind != "encoder"
        return PhoneRecogniser(self, PhoneLoop(self.network.phone_outputs, inventory, drops_noise))


@dataclass(frozen=True)
class PhoneRecogniser(Recogniser):
    model: MultilingualModel
    loop: PhoneLoop

    @property
    def analysers(self) -> Sequence[Analysis]:
        return analysers_of(self.model.front_end)

    def recognise(self, speech: Speech) -> Iterator[Transcript]:
        speaker = SpeakerFrames(speech, self.analysers[0])
        for clip in speech.wanted:
            yield Transcript((), speaker.durations[clip], phones=tuple(self._phones(speaker, clip)))

    def _phones(self, speaker: SpeakerFrames, clip: int) -> Iterator[Interval]:
        pieces = speaker.pieces[speaker.pieces_of(clip)]
        for piece, frames in zip(pieces, self.model.frames(speaker, clip), strict=True):
            outputs = self.model.network.phone_and_boundary_outputs(frames)
            for symbol, *bounds, confidence in self.loop.find(*outputs):
                start, end = (speaker.seconds(clip, piece.start + frame) for frame in bounds)
                yield Interval(symbol, start, end, confidence)
            report_seconds(speaker.timing.shift * piece.length)
