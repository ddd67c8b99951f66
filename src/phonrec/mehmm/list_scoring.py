"""The job of rescoring: a shard's streams, word times where lists lack them, and scores."""

from collections.abc import Sequence
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from phonrec._arrays import Array
from phonrec.features.pipeline import Item
from phonrec.features.timing import FrameTiming
from phonrec.formats.kaldi.lang import Lang
from phonrec.formats.nbest import Hypothesis
from phonrec.gmm.aligner import Aligner, AlignOptions
from phonrec.gmm.model import Model
from phonrec.jobs.workers import tick
from phonrec.mehmm.extractor import GpExtractor
from phonrec.mehmm.model import ALIGNER, EXTRACTOR, LANG, MeHmm
from phonrec.mehmm.ranking import ScoredList
from phonrec.mehmm.regions import Pronunciations, TimedWord, claims, score_hypotheses
from phonrec.search.word_times import word_spans

_UNALIGNED_COST = 1e9


class _WordTimer:
    def __init__(self, model_dir: Path, extractor: GpExtractor, timing: FrameTiming) -> None:
        self._model_dir, self._timing = (
            model_dir,
            timing.as_kaldi,
        )  # as recognisers time their lists
        self._lang = lang = Lang(model_dir / LANG)
        rows = [0, *extractor.table.rows_of(lang.phones[1:], lang.path).tolist()]
        self.silence = rows[lang.optional_silence]

        @cache
        def pronunciations(word: str) -> Pronunciations:
            variants = lang.pronunciations[lang.encode([word])[0]]
            return tuple(dict.fromkeys(tuple(rows[p] for p in phones) for phones in variants))

        self._pronunciations = pronunciations

    @cached_property
    def _model(self) -> Model:
        return Model.load(self._model_dir / ALIGNER).unadapted()

    @cached_property
    def _aligner(self) -> Aligner:
        return Aligner(self._model.hmms, self._model.gmm, self._lang, AlignOptions())

    def _aligned(self, frames: Array, words: Sequence[str]) -> list[tuple[int, int]] | None:
        ids = self._lang.encode(words)
        if (found := self._aligner.align(frames, ids)) is None:
            return None
        spans = word_spans(found.labels, ids, self._model.hmms, self._lang.pronunciations)
        return [(span.start, span.start + span.length) for span in spans if span.word]

    def time(self, item: Item, hypotheses: Sequence[Hypothesis]) -> list[list[TimedWord] | None]:
        """None for a hypothesis that does not fit the audio."""
        frames = cache(lambda: next(self._model.pipeline.load([item]))[1])
        timed: list[list[TimedWord] | None] = []
        for words, times, _, _ in hypotheses:
            if times is None:
                spans = self._aligned(frames(), words)
            else:
                spans = [(self._timing.frames(a), self._timing.frames(b)) for a, b in times]
            pairs = zip(map(self._pronunciations, words), spans or [], strict=spans is not None)
            own = [TimedWord(phones, *span) for phones, span in pairs]
            timed.append(None if spans is None else own)
        return timed


def _recognisers_costs(hypotheses: Sequence[Hypothesis]) -> tuple[Array, Array]:
    """LM and acoustic. Where a list has no scores, its ranks stand in for the acoustic ones."""
    acoustic = [one.acoustic_cost for one in hypotheses]
    known = np.arange(len(acoustic)) if None in acoustic else acoustic
    return np.array([one.lm_cost or 0.0 for one in hypotheses]), np.array(known, np.float64)


def score_lists(
    shard: Sequence[tuple[Item, list[Hypothesis]]],
    model_dir: Path,
    timing: FrameTiming,
    betas: Sequence[float],
    combine: str,
) -> list[ScoredList]:
    model, extractor = MeHmm.load(model_dir), GpExtractor.load(model_dir / EXTRACTOR)
    timer, scored = _WordTimer(model_dir, extractor, timing), []
    extracted = extractor.streams((item for item, _ in shard), model.maxent.has_neighbours)
    for (item, streams), (_, hypotheses) in zip(extracted, shard, strict=True):
        timed = timer.time(item, hypotheses)
        tiled = [claims(words or [], item.num_frames, timer.silence) for words in timed]
        streams = streams if model.soft else np.rint(streams)
        scores = score_hypotheses(tiled, model.maxent, streams, betas, combine)
        scores[[words is None for words in timed]] = -_UNALIGNED_COST
        sizes = np.array([len(one.words) for one in hypotheses])
        scored.append(ScoredList(*_recognisers_costs(hypotheses), sizes, scores))
        tick()
    return scored
