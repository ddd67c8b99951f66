"""Searching a model's scores for a text, strictly or leniently, and how well each frame then fits.

A frame's fit is on one scale for all models: 1 for its best state, and 0 for its median state.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phonrec._arrays import Array, offsets_of
from phonrec.formats.kaldi.fst import Fst
from phonrec.formats.kaldi.lang import Lang, base_phone
from phonrec.gmm.aligner import VITERBI_SCALE
from phonrec.search.chains import mean_bounds, search_chain
from phonrec.search.graph import make_graph
from phonrec.search.hmms import HmmSet
from phonrec.search.paths import arc_costs, best_path
from phonrec.search.texts import Choice, Leniency, Said, text_of
from phonrec.search.transcript_graph import TranscriptCompiler
from phonrec.search.trellis import Beams, Searcher
from phonrec.search.word_times import WordSpan, word_spans

ANY_SPEECH = 0.65  # the fit that is granted to speech whose words are not known
_LENIENCY = Leniency(gap=6.0, skip=7.0, jump=20.0)  # costs, in frames of full fit
_SAMPLED_STATES = 47  # the median is taken over so many
_PAUSE_IN_SPEECH = 0.05  # the fit that unknown speech loses against silence, in a pause
_SCALE = 0.3  # of log-likelihoods. At training's 0.1 a short pause seldom pays for itself
# Each list holds the beams to try in turn, until a path reaches the end.
_STRICT_BEAMS = [Beams(_SCALE, beam, 0.0, 3000) for beam in (36.0, 1200.0)]
_LENIENT_BEAMS = [Beams(1.0, beam, 0.0, 8000) for beam in (32.0, 200.0)]
# For a text with several readings: losing the right one would not show as a failure.
_WIDE_BEAMS = [Beams(_SCALE, 180.0, 0.0, 3000), _STRICT_BEAMS[-1]]
_BOUNDARY_BEAMS = Beams(_SCALE, 60.0, 4.0)


class TextPath(NamedTuple):
    """The best path through a text."""

    words: list[Said]
    spans: list[WordSpan]  # the frames of those words, and of the pauses between them
    labels: Array  # (num_frames,): transition ids
    fits: Array  # (num_frames,)

    @property
    def is_doubtful(self) -> bool:
        """Whether any part of it fits so badly that a lenient search might leave it."""
        shortfall = np.append(0, np.cumsum(ANY_SPEECH - self.fits))
        return bool((shortfall - np.minimum.accumulate(shortfall)).max() > _LENIENCY.skip / 2)


class FrameScores:
    """A model's log-likelihoods, with two more columns: one for any speech, one for any pause.

    `table` has the shape (num_frames, num_pdfs + 2). Any speech is granted the fit `speech_fit`.
    """

    def __init__(self, scores: Array, silent_pdfs: Array, speech_fit: float) -> None:
        sample = scores[:, np.linspace(0, scores.shape[1] - 1, _SAMPLED_STATES).astype(int)]
        self._median = np.sort(sample, axis=1)[:, _SAMPLED_STATES // 2]
        self._range = np.maximum(scores.max(axis=1) - self._median, 1e-3)
        pause = scores[:, silent_pdfs].max(axis=1)
        speech = np.maximum(
            self._median + speech_fit * self._range, pause - _PAUSE_IN_SPEECH * self._range
        )
        self.table, self.speech_fit = np.column_stack([scores, speech, pause]), speech_fit

    def as_fits(self, log_likelihoods: Array) -> Array:
        """Convert log-likelihoods whose first axis is the frame."""
        return np.maximum(((log_likelihoods.T - self._median) / self._range).T, -1)


class TextSearch:
    """Compiles texts into graphs over one model's HMMs, and searches them."""

    def __init__(self, hmms: HmmSet, lang: Lang) -> None:
        self.hmms, self.lang, self._searcher = hmms, lang, Searcher()
        self.phone_names = list(map(base_phone, lang.phones))
        self.noise_phones = {phone for phones in lang.phone_strings[lang.oov] for phone in phones}
        costs, labels = hmms.costs(1.0, VITERBI_SCALE), hmms.labels
        self._compiler = TranscriptCompiler(lang.read_lexicon_fst(), hmms, costs)
        is_pause = labels.phone == lang.optional_silence
        is_noise = np.isin(labels.phone, list(self.noise_phones - {lang.optional_silence}))
        self._silent_pdfs = np.unique(labels.pdf[is_pause])
        # These give each transition id its column of `FrameScores.table`.
        self._columns = np.where(is_noise, hmms.tree.num_pdfs, labels.pdf)
        self._lenient_columns = np.where(is_pause, hmms.tree.num_pdfs + 1, self._columns)
        self._loop_probs = np.bincount(labels.tied_state, np.exp(hmms.log_probs) * hmms.is_loop)

    def scores(self, log_likelihoods: Array, speech_fit: float = ANY_SPEECH) -> FrameScores:
        return FrameScores(log_likelihoods, self._silent_pdfs, speech_fit)

    def fits_of(self, scores: FrameScores, label: int) -> Array:
        """Return how well each frame fits the state of one transition id."""
        return scores.as_fits(scores.table[:, self._columns[label]])

    def _search(
        self, fst: Fst, outputs: Sequence[Said], scores: FrameScores, tries: list[Beams]
    ) -> TextPath | None:
        is_lenient = tries is _LENIENT_BEAMS
        table = scores.as_fits(scores.table) if is_lenient else scores.table
        if not len(table):
            return None
        columns = self._lenient_columns if is_lenient else self._columns
        graph = make_graph(fst, columns[fst.ilabel])
        for beams in tries:
            if (result := self._searcher.search(graph, table, beams)) and result.complete:
                arcs = best_path(result.lattice, arc_costs(result.lattice, beams.acoustic_scale))
                words = [outputs[number - 1] for number in result.lattice.words_of(arcs)]
                labels = result.lattice.labels_of(arcs)
                spans = word_spans(labels, [said.word for said in words], self.hmms, self.lang)
                path_scores = scores.table[np.arange(len(labels)), self._columns[labels]]
                return TextPath(words, spans, labels, scores.as_fits(path_scores))
        return None

    def strictly(self, scores: FrameScores, choices: Sequence[Choice]) -> TextPath | None:
        """Find every token, in one of its readings. None if they are too many for the frames."""
        text, outputs = text_of(choices)
        tries = _WIDE_BEAMS if any(len(readings) > 1 for readings in choices) else _STRICT_BEAMS
        fst = self._compiler.compile_text(text)
        path = self._search(fst, outputs, scores, tries)
        if path and path.is_doubtful:  # a narrow beam loses its way in words that fit badly
            return self._search(fst, outputs, scores, tries[-1:]) or path
        return path

    def leniently(
        self, scores: FrameScores, choices: Sequence[Choice], may_end_anywhere: bool
    ) -> TextPath | None:
        """Tokens may be passed over, and other speech may come between them as the unknown word."""
        text, outputs = text_of(choices, _LENIENCY, self.lang.oov)
        fst = self._compiler.compile_text(text)
        if may_end_anywhere:
            fst = fst._replace(final=np.zeros_like(fst.final))
        return self._search(fst, outputs, scores, _LENIENT_BEAMS)

    def phone_bounds(self, scores: FrameScores, labels: Array) -> Array:
        """Return the boundaries of a path's phones, in frames that need not be whole.

        Each is the mean over all the timings of the path's states, weighted by their likelihoods.
        """
        visits = np.flatnonzero(~self.hmms.is_loop[labels])
        loop_probs = self._loop_probs[self.hmms.labels.tied_state[labels[visits]]].clip(0.01, 0.99)
        bounds = offsets_of(self.hmms.phone_spans(labels)[1])
        columns, beams = self._columns[labels[visits]], _BOUNDARY_BEAMS
        if chain := search_chain(self._searcher, scores.table, columns, loop_probs, beams):
            return mean_bounds(chain, beams.acoustic_scale)[visits.searchsorted(bounds)]
        return bounds
