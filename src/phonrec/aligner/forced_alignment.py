"""The aligner of a model that has HMMs: from one speaker's clips and texts to their times."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

from phonrec._arrays import Array
from phonrec._errors import UserError, some
from phonrec.aligner.adapting.cues import Spectrogram
from phonrec.aligner.aligned_text import AlignedText, TextAssembler
from phonrec.aligner.clip_search import ClipSearch, ClipText
from phonrec.aligner.fine_boundaries import FineBoundaries, SpeakerBoundaries
from phonrec.aligner.new_phones import WithNewPhones
from phonrec.aligner.stretches import TimedStretch
from phonrec.aligner.text_search import TextSearch
from phonrec.aligner.turn_search import EDGE, TurnSearch, widened
from phonrec.aligner.verdicts import OTHER_LANGUAGE_LIMITS, VerdictLimits
from phonrec.audio.speech import Analyser, Speech
from phonrec.features.front_end import Analysis, analysers_of
from phonrec.features.speaker_frames import SpeakerFrames
from phonrec.formats.dictionary import Pronunciation
from phonrec.formats.spellings import Spellings
from phonrec.gmm.model import Model
from phonrec.gmm.speaker_aligner import SpeakerAligner, sayable
from phonrec.models.abilities import NEIGHBOUR, Aligner, Texts
from phonrec.models.acoustic_model import AcousticModel
from phonrec.models.recipe_model import RecipeModel
from phonrec.models.results import Alignment
from phonrec.nnet.hybrid import Hybrid
from phonrec.nnet.quick_tdnn import QuickTdnn
from phonrec.text.extended_lang import ExtendedLang
from phonrec.text.label_spelling import LabelSpeller
from phonrec.text.vocabulary import Pronounced, Vocabulary
from phonrec.text.words import Token

if TYPE_CHECKING:  # it imports much of SciPy
    from phonrec.aligner.adapting.corrector import BoundaryCorrector

log = logging.getLogger(__name__)
_MARGIN = 1.5  # seconds; subtitles are often a second off
_FRAMES_TOGETHER = 1800  # enough for efficient matrix products


def _in_groups(lengths: Sequence[int]) -> Iterator[range]:
    """Divide clips of these lengths into groups with just enough frames to be scored together."""
    first = num_frames = 0
    for end, length in enumerate(lengths, 1):
        num_frames += length
        if num_frames >= _FRAMES_TOGETHER or end == len(lengths):
            yield range(first, end)
            first, num_frames = end, 0


@dataclass(frozen=True)
class HmmAligner(Aligner):
    acoustic_model: AcousticModel
    model_for: Callable[[ExtendedLang], AcousticModel]  # makes that model for other new phones
    adapted_model: Model | None  # times the words again after fMLLR, if it was trained so
    features_from: RecipeModel  # the folder whose front end makes the frames of both
    fine_boundaries: FineBoundaries | None
    least_score: float  # of an alignment whose verdict is not poor
    vocabulary: Vocabulary
    speller: LabelSpeller
    pronounced: Pronounced  # the words that it is ready for
    noises: frozenset[str] = frozenset()  # those among them that name a sound
    correctors: Sequence["BoundaryCorrector"] = ()  # those of `phonrec adapt`, for `align` alone

    @property
    def analysis(self) -> Analysis:
        return self.features_from.front_end.analysis

    @property
    def analysers(self) -> Sequence[Analyser]:
        fine = [self.fine_boundaries, Spectrogram() if self.correctors else None]
        return (*analysers_of(self.features_from.front_end), *filter(None, fine))

    @property
    def channel(self) -> int | None:
        return self.analysis.channel

    @property
    def margin(self) -> float:
        return _MARGIN

    @property
    def spellings(self) -> Spellings:
        return self.vocabulary.spellings

    @property
    def language(self) -> str | None:
        return self.vocabulary.language

    @property
    def guesses(self) -> Sequence[Pronunciation]:
        return self.pronounced.guessed

    def check_text(self, words: Sequence[str], language: str | None) -> None:
        self.vocabulary.check_text(words, language)

    def for_words(
        self, words: Iterable[str], noises: Iterable[str] = (), language: str | None = None
    ) -> "HmmAligner":
        words, noises = list(words), frozenset(noises)
        pronounced = self.speller.spelled(self.vocabulary.pronounce(words, noises, language), words)
        model = self.acoustic_model
        if pronounced.lang.new_phones != self.pronounced.lang.new_phones:
            model = self.model_for(pronounced.lang)
        return replace(self, acoustic_model=model, pronounced=pronounced, noises=noises)

    def align(self, speech: Speech, texts: Texts) -> Iterator[Alignment | None]:
        aligned = self.align_texts(SpeakerFrames(speech, self.analysis), texts)
        for clip, text in zip(speech.wanted, aligned, strict=True):
            yield self._corrected(text.alignment, speech, clip) if text else None

    def _corrected(self, alignment: Alignment, speech: Speech, clip: int) -> Alignment:
        for corrector in self.correctors:
            if (spectrogram := speech.analyses(Spectrogram())[clip]) is None:
                raise UserError(
                    "an adapted model needs the recordings; give the data dir a wav.scp"
                )
            alignment = corrector.corrected(alignment, spectrogram)
        return alignment

    def align_texts(self, speaker: SpeakerFrames, texts: Texts) -> Iterator[AlignedText | None]:
        """Like `align`, but it also tells which token each word came from."""
        speech, lang = speaker.speech, self.pronounced.lang
        tokens = [self._sayable(texts[analysed.clip.id]) for analysed in speech.clips]
        whole_clips = speaker.cut_at([[0, length] if length else [] for length in speaker.lengths])
        unknown_words = set[str]()
        for clip, stretches in zip(speech.wanted, self._timed(whole_clips, tokens), strict=True):
            if not stretches:
                yield None
                continue
            seconds = partial(speaker.seconds, clip)
            assembler = TextAssembler(
                tokens[clip], self._search, self.pronounced, self.noises, seconds
            )
            for stretch in stretches:
                assembler.add(stretch)
            text = assembler.aligned_text(speech.clips[clip].clip.stated_within, self._limits)
            labels = (word.label for word in text.alignment.words)
            unknown_words.update(label for label in labels if not lang.spellings.find(label))
            yield text
        if unknown_words := unknown_words - self.pronounced.unread:
            log.warning(
                "aligned as noise, for lack of a pronunciation: %s", some(sorted(unknown_words))
            )

    @property
    def _limits(self) -> VerdictLimits:
        if self.pronounced.is_foreign and isinstance(self.acoustic_model, WithNewPhones):
            return OTHER_LANGUAGE_LIMITS
        return VerdictLimits(self.least_score)

    @cached_property
    def _search(self) -> TextSearch:
        return TextSearch(self.acoustic_model.hmms, self.pronounced.lang)

    def _sayable(self, tokens: Sequence[Token]) -> list[Token]:
        return [
            token._replace(readings=sayable(token.readings, self.pronounced.lang))
            for token in tokens
            if any(token.readings)
        ]

    def _timed(
        self, speaker: SpeakerFrames, tokens: Sequence[Sequence[Token]]
    ) -> Iterator[list[TimedStretch]]:
        """Yield the stretches of each wanted clip. `speaker` has each clip in one piece.

        Where something adapts to the speaker, all their clips must first be aligned once.
        """
        wanted, boundaries = speaker.speech.wanted, self._speaker_boundaries(speaker)
        adapting_boundaries = boundaries if self.pronounced.lang.new_phones else None
        first_times: Iterable[list[TimedStretch]]
        if self.adapted_model or adapting_boundaries:
            by_clip = list(self._first_passes(speaker, range(len(tokens)), tokens))
            if self.adapted_model:
                by_clip = self._adapted_pass(self.adapted_model, speaker, by_clip)
            if adapting_boundaries:
                adapting_boundaries.adapt(by_clip)
            first_times = (by_clip[clip] for clip in wanted)
        else:
            first_times = self._first_passes(speaker, wanted, tokens)
        for clip, stretches in zip(wanted, first_times, strict=True):
            yield [boundaries.retimed(clip, s) for s in stretches] if boundaries else stretches

    def _speaker_boundaries(self, speaker: SpeakerFrames) -> SpeakerBoundaries | None:
        if not self.fine_boundaries:
            return None
        if any(analysed.clip.source is None for analysed in speaker.speech.clips):
            return None
        hmms, lang = self.acoustic_model.hmms, self.pronounced.lang
        return SpeakerBoundaries(self.fine_boundaries, speaker, hmms, lang)

    def _first_passes(
        self, speaker: SpeakerFrames, clips: Sequence[int], tokens: Sequence[Sequence[Token]]
    ) -> Iterator[list[TimedStretch]]:
        """Yield the stretches of each of these clips. A network scores short ones together.

        A clip's group affects how its scores are rounded. So the groups are those of all the
        speaker's clips, and a resumed run gives the same results as an unbroken one.
        """
        model, wanted = self.acoustic_model, set(clips)
        for group in filter(wanted.intersection, _in_groups(speaker.lengths)):
            searches = {
                clip: self._clip_search(model, frames, speaker, clip)
                for clip in group
                for _, frames in model.pipeline.load(self.features_from.items_of(speaker, clip))
            }
            if isinstance(model, Hybrid) and isinstance(model.network, QuickTdnn):
                model.network.prepare([s.core_frames for s in searches.values() if s.is_short])
            for clip in sorted(wanted.intersection(group)):
                search = searches.pop(clip, None)
                yield self._first_pass(search, speaker.stated[clip], tokens[clip]) if search else []

    def _first_pass(
        self, search: ClipSearch, stated: range, tokens: Sequence[Token]
    ) -> list[TimedStretch]:
        choices = [list(map(self.pronounced.lang.encode, token.readings)) for token in tokens]
        spoken_here = [index for index, token in enumerate(tokens) if token.kind != NEIGHBOUR]
        first, last = min(spoken_here, default=0), max(spoken_here, default=-1)
        return TurnSearch(search, stated).align(ClipText(choices, range(first, last + 1)))

    def _clip_search(
        self, model: AcousticModel, frames: Array, speaker: SpeakerFrames, clip: int
    ) -> ClipSearch:
        core = widened(speaker.stated[clip], EDGE, len(frames))
        return ClipSearch(self._search, model, frames, speaker.timing.shift, core)

    def _adapted_pass(
        self, model: Model, speaker: SpeakerFrames, by_clip: list[list[TimedStretch]]
    ) -> list[list[TimedStretch]]:
        """Fit an fMLLR transform to the words that were found, and time them again with it."""
        cut = speaker.cut_at([[0, *(timed.stretch.end for timed in clip)] for clip in by_clip])
        stretches = (timed.stretch for clip in by_clip for timed in clip)
        word_ids = {
            item: [said.word for said in stretch.words]
            for item, stretch in zip(self.features_from.items(cut), stretches, strict=True)
            if stretch.words
        }
        if (transform := SpeakerAligner(model, self.pronounced.lang).transform(word_ids)) is None:
            return by_clip
        retimed = list(by_clip)
        for piece, item in zip(speaker.pieces, self.features_from.items(speaker), strict=True):
            ((_, frames),) = model.pipeline.load([item], {item.speaker: transform})
            search = self._clip_search(model, frames, speaker, piece.clip)
            retimed[piece.clip] = [search.timed(timed.stretch) for timed in by_clip[piece.clip]]
        return retimed
