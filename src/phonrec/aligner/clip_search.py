"""Aligning the frames of one clip: strictly if its text fits, and leniently if not.

A clip that is a turn of a timed transcript has margins around the times that the transcript states.
They are searched only if the words do not fit within those times, or run up against them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

from phonrec._arrays import Array
from phonrec.aligner.find_text import (
    Match,
    evidence_of,
    find_text,
    is_doubtful,
    matches_of,
    mean_fit,
)
from phonrec.aligner.missed_words import MissedWords
from phonrec.aligner.stretches import Stretch, TimedStretch, stretches_of
from phonrec.aligner.text_search import ANY_SPEECH, FrameScores, TextPath, TextSearch
from phonrec.gmm.aligner import MAX_FRAMES
from phonrec.jobs.progress import report_seconds
from phonrec.models.acoustic_model import AcousticModel
from phonrec.search.texts import Choice, Said

_CONTEXT = 24  # frames that a network reads on each side
_KEPT_FRAMES = 3000  # a longer clip's scores are not held whole
_ENOUGH_WORDS = 15  # so many in order are no chance, however much of the text is missed
# Each try has the fit that is granted to any speech, and the mean fit that the words found must
# have. Where even those fit badly, as with a new accent, a bad fit says less against a word.
_TRIES = ((ANY_SPEECH, 0.84), (ANY_SPEECH - 0.15, 0.72))
_SHARE_OF_WORK = 0.4  # of finding the text in a long clip, and again of timing its stretches
_EDGE = 8  # frames on each side of a stated time, which show whether it cuts a word
# Words of this mean fit that are cut off get only so many more frames, and tokens of neighbours.
_GOOD_FIT, _NUDGE, _NUDGE_TOKENS = 0.8, 40, 2
# Words may lie so many frames outside the stated times. Each further frame costs so much evidence,
# so that a short turn does not move to any like word nearby.
_FREE_FRAMES, _COST_OF_MOVING = 10, 0.06
_SURE_RISE = 0.15  # of the words' mean fit, which lets even a short word move


class ClipText(NamedTuple):
    choices: Sequence[Choice]  # the readings of each token
    spoken_here: range  # the tokens of this clip; any others are those of the turns around it

    def with_neighbours(self, count: int) -> "ClipText":
        """Return the text in which only so many tokens on each side may still be said."""
        kept = range(self.spoken_here.start - count, self.spoken_here.stop + count)
        return self._replace(choices=[c if i in kept else [[]] for i, c in enumerate(self.choices)])

    def words_among(self, matches: Sequence[Match]) -> list[Match]:
        return [match for match in matches if match.said.token in self.spoken_here]


class _Found(NamedTuple):
    """What a lenient search found, and the fit that it granted to any speech."""

    matches: list[Match]
    speech_fit: float


@dataclass
class ClipSearch:
    search: TextSearch
    model: AcousticModel
    frames: Array  # (num_frames, dim)
    frame_shift: float
    stated: range  # the frames within the times that the transcript states, or else all

    def _around_stated(self, margin: int) -> range:
        start, stop = self.stated.start - margin, self.stated.stop + margin
        return range(max(start, 0), min(stop, len(self.frames)))

    # These two are kept, as a clip that fits badly is searched several times.
    @cached_property
    def _scores_near_stated(self) -> Array:
        near = self._around_stated(_EDGE)
        return self.model.log_likelihoods(self.frames[near.start : near.stop])

    @cached_property
    def _all_scores(self) -> Array:
        return self.model.log_likelihoods(self.frames)

    def _scores(self, start: int, end: int, speech_fit: float = ANY_SPEECH) -> FrameScores:
        near = self._around_stated(_EDGE)
        if len(self.frames) > _KEPT_FRAMES:
            first = max(start - _CONTEXT, 0)
            scores = self.model.log_likelihoods(self.frames[first : end + _CONTEXT])
            report_seconds(_SHARE_OF_WORK * self.frame_shift * (end - start))
        elif near.start <= start and end <= near.stop:
            first, scores = near.start, self._scores_near_stated
        else:
            first, scores = 0, self._all_scores
        return self.search.scores(scores[start - first : end - first], speech_fit)

    def timed(self, stretch: Stretch) -> TimedStretch:
        """Align a stretch to its words. If they do not fit, it becomes speech that is left out."""
        if not stretch.words:
            return TimedStretch(stretch)
        scores = self._scores(stretch.start, stretch.end)
        path = self.search.strictly(scores, [[[said.word]] for said in stretch.words])
        if path is None:
            return TimedStretch(stretch._replace(words=(), is_left_out=True))
        return TimedStretch(stretch, path, self.search.phone_bounds(scores, path.labels))

    def align(self, text: ClipText) -> list[TimedStretch]:
        """Return stretches that cover the clip, or none if the text is not found in it.

        A strict path stands if all of it fits, or if the lenient search finds nothing better.
        """
        alone, everything = text.with_neighbours(0), range(len(self.frames))
        strict = self._strict(alone)
        path = strict.path if strict else None
        fits = path is not None and not is_doubtful(path, ANY_SPEECH)
        moved = None
        if not (path and fits and path.fits.mean() >= _GOOD_FIT) and self.stated != everything:
            moved = self._moved(text, everything, path)
        elif path and self._is_cut_off(path):
            moved = self._moved(
                text.with_neighbours(_NUDGE_TOKENS), self._around_stated(_NUDGE), path
            )
        if moved:
            return self._with_rest(moved)
        if not fits and (found := self._lenient(alone, self.stated, may_fit_badly=not strict)):
            stretches = stretches_of(found.matches, self.stated)
            if not (strict and stretches == [strict.stretch]):
                return self._with_rest(list(map(self.timed, stretches)))
        return self._with_rest([strict]) if strict else []

    def _with_rest(self, stretches: list[TimedStretch]) -> list[TimedStretch]:
        """Add the frames before and after these stretches, as pauses."""
        start, end = stretches[0].stretch.start, stretches[-1].stretch.end
        before, after = Stretch(0, start), Stretch(end, len(self.frames))
        padded = [TimedStretch(before), *stretches, TimedStretch(after)]
        return [timed for timed in padded if timed.stretch.start < timed.stretch.end]

    def _moved(self, text: ClipText, frames: range, strict: TextPath | None) -> list[TimedStretch]:
        """Search beyond the stated times. The result is empty if the words should stay in them."""
        found = self._lenient(text, frames, may_fit_badly=not strict)
        if not (found and self._is_worth_moving(text, found, strict)):
            return []
        matches = _with_far_neighbours_as_gaps(found.matches, text)
        return list(map(self.timed, stretches_of(matches, frames)))

    def _strict(self, text: ClipText) -> TimedStretch | None:
        """Force the whole text on the stated frames."""
        if not 0 < len(self.stated) <= MAX_FRAMES:
            return None
        scores = self._scores(self.stated.start, self.stated.stop)
        if not (path := self.search.strictly(scores, text.choices)):
            return None
        stretch = Stretch(self.stated.start, self.stated.stop, path.words)
        return TimedStretch(stretch, path, self.search.phone_bounds(scores, path.labels))

    def _is_cut_off(self, path: TextPath) -> bool:
        """Whether a stated time seems to lie inside a word, of this turn or of a neighbour.

        It does not if a pause lies beside it, or if the state there fits up to it and no further.
        """
        start, stop, near = self.stated.start, self.stated.stop, self._around_stated(_EDGE)
        for edge, outside, inside in (
            (0, range(near.start, start), path.fits[:_EDGE]),
            (-1, range(stop, near.stop), path.fits[-_EDGE:]),
        ):
            is_pause = not path.spans[edge].word
            if not outside or (is_pause and path.spans[edge].length >= _EDGE):
                continue
            if inside.mean() < ANY_SPEECH:
                return True
            if not is_pause:
                scores = self._scores(outside.start, outside.stop)
                if self.search.fits_of(scores, path.labels[edge]).mean() > ANY_SPEECH:
                    return True
        return False

    def _lenient(self, text: ClipText, frames: range, may_fit_badly: bool) -> _Found | None:
        """Search these frames leniently. None means that too little of the text is found."""
        num_words = sum(len(text.choices[token][0]) for token in text.spoken_here)
        for speech_fit, least_fit in _TRIES:
            score = partial(self._scores, speech_fit=speech_fit)
            matches = find_text(self.search, score, frames, text.choices)
            has_enough = len(text.words_among(matches)) >= min(num_words / 2, _ENOUGH_WORDS)
            if has_enough and mean_fit(matches, speech_fit) >= least_fit:
                break
        else:
            if not (has_enough and may_fit_badly):
                return None
        missed = MissedWords(self.search, score, frames, text.choices, speech_fit)
        return _Found(missed.restored(matches), speech_fit)

    def _is_worth_moving(self, text: ClipText, found: _Found, strict: TextPath | None) -> bool:
        """Whether words that were found with the margins fit so much better as to go there."""
        if not (words := text.words_among(found.matches)):
            return False
        moved = max(self.stated.start - words[0].start, 0, words[-1].end - self.stated.stop)
        if moved <= _FREE_FRAMES or not strict:
            return True
        as_stated = list(matches_of(strict, found.speech_fit, self.stated.start))
        gain = evidence_of(words) - evidence_of(as_stated)
        rise = mean_fit(words, found.speech_fit) - mean_fit(as_stated, found.speech_fit)
        return rise > _SURE_RISE or gain > _COST_OF_MOVING * (moved - _FREE_FRAMES)


def _with_far_neighbours_as_gaps(matches: Sequence[Match], text: ClipText) -> list[Match]:
    """Keep one word of the neighbours on each side, which is enough to time the boundary."""
    indices = [i for i, match in enumerate(matches) if match.said.token in text.spoken_here]
    kept = range(indices[0] - 1, indices[-1] + 2)
    return [m if i in kept else m._replace(said=Said(0)) for i, m in enumerate(matches)]
