"""Finding a text in a recording that is long, or that departs from the text."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from phonrec.aligner.text_search import FrameScores, TextPath, TextSearch
from phonrec.search.texts import GAP, Choice, Said

_WINDOW = 4500  # frames that are searched at once
_WINDOW_TOKENS = 250  # more than anyone says in a window
_STEP_TOKENS = 200  # when the place in the text is lost, it is looked for at every so many tokens
_UNSURE = 400  # frames at a window's end, whose alignment has had too little to confirm it
_ANCHOR, _FAR_ANCHOR = 15.0, 60.0  # the evidence of some four words, and of fifteen


class Match(NamedTuple):
    """The frames of a word of the text, or of a gap, which is speech that the text lacks."""

    said: Said
    start: int
    end: int
    evidence: float = 0.0  # how much better it fits than any speech would, summed over its frames

    @property
    def is_gap(self) -> bool:
        return self.said.token == GAP


Run = list[Match]  # words with no gap between them, or else one gap


def matches_of(
    path: TextPath, speech_fit: float, first_frame: int, first_token: int = 0
) -> Iterator[Match]:
    """Yield the words and gaps of a path that begins at this frame and this token of its clip."""
    for said, span in zip(path.words, (span for span in path.spans if span.word), strict=True):
        evidence = float((path.fits[span.start : span.start + span.length] - speech_fit).sum())
        said = said if said.token == GAP else said._replace(token=said.token + first_token)
        start = first_frame + span.start
        yield Match(said, start, start + span.length, evidence)


def _runs(matches: Iterator[Match]) -> list[Run]:
    runs: list[Run] = []
    for match in matches:
        if not runs or match.is_gap or runs[-1][-1].is_gap:
            runs.append([])
        runs[-1].append(match)
    return runs


def _evidence(matches: Sequence[Match]) -> float:
    return sum(match.evidence for match in matches if not match.is_gap)


def mean_fit(matches: Sequence[Match], speech_fit: float) -> float:
    """Return the mean fit of the words' frames."""
    frames = sum(match.end - match.start for match in matches if not match.is_gap)
    return speech_fit + _evidence(matches) / frames if frames else 1.0


def _in_order(runs: Sequence[Run]) -> set[int]:
    """Choose the best matches that keep the text's order, and return their first frames.

    A reader who goes back says some words twice, and the later saying wins a tie.
    """
    first_words = [
        (match, _evidence(run))
        for run in runs
        for match in run
        if not (match.is_gap or match.said.place)
    ]
    tokens = np.array([match.said.token for match, _ in first_words])
    totals = np.zeros(len(first_words) + 1)  # the last total is that of choosing no token
    previous: list[int] = []
    for index, (match, support) in enumerate(first_words):
        earlier = np.flatnonzero(tokens[:index] < match.said.token)[::-1]
        previous.append(earlier[totals[earlier].argmax()] if len(earlier) else -1)
        totals[index] = totals[previous[-1]] + 1 + max(support, 0) / _FAR_ANCHOR
    kept, index = set(), int(totals.argmax()) if first_words else -1
    while index >= 0:
        kept.add(first_words[index][0].start)
        index = previous[index]
    return kept


def _trusted(runs: list[Run], is_last_window: bool, follows_a_word: bool) -> list[Match]:
    """Turn into gaps the words that are out of order, or that nothing later confirms."""
    num_confirmed = 0
    for count, run in enumerate(runs, 1):
        is_at_an_edge = count == len(runs) or (follows_a_word and count == 1)
        if not run[0].is_gap and (is_last_window or is_at_an_edge or _evidence(run) >= _ANCHOR):
            num_confirmed = count
    kept_starts, matches, is_kept = _in_order(runs[:num_confirmed]), [], False
    for match in (match for run in runs for match in run):
        if not match.said.place:  # a token's later words go with its first
            is_kept = match.start in kept_starts and not match.is_gap
        matches.append(match if is_kept else match._replace(said=Said(0)))
    return matches


def _is_lost(runs: Sequence[Run]) -> bool:
    """Whether a window has much speech, and none of the words that were looked for."""
    unexplained = sum(run[0].end - run[0].start for run in runs if run[0].is_gap)
    return unexplained > 2 * _UNSURE and max(map(_evidence, runs)) < _ANCHOR


def _search_window(
    search: TextSearch,
    scores: FrameScores,
    choices: Sequence[Choice],
    first_frame: int,
    is_last_window: bool,
    first_token: int,
) -> list[Run]:
    tokens = choices[first_token : first_token + _WINDOW_TOKENS]
    path = search.leniently(scores, tokens, may_end_anywhere=not is_last_window)
    return _runs(matches_of(path, scores.speech_fit, first_frame, first_token)) if path else []


def find_text(
    search: TextSearch,
    score: Callable[[int, int], FrameScores],
    frames: range,
    choices: Sequence[Choice],
) -> list[Match]:
    """Return the words that are said and the gaps between them, searching a window at a time.

    `score(start, end)` scores a part of `frames`, and `choices` has the readings of each token.
    """
    matches, start, next_token, times_lost = list[Match](), frames.start, 0, 0
    while start < frames.stop:
        is_last = frames.stop - start < _WINDOW + 2 * _UNSURE
        end = frames.stop if is_last else start + _WINDOW
        search_from = partial(_search_window, search, score(start, end), choices, start, is_last)
        runs = search_from(next_token)
        times_lost = times_lost + 1 if _is_lost(runs) else 0
        # The text may have a long part that is not said. Looking further on is slow, so it is
        # done only for the 1st, 2nd, 4th, 8th ... lost window in a row.
        if times_lost.bit_count() == 1:
            later_tokens = range(next_token + _STEP_TOKENS, len(choices), _STEP_TOKENS)
            for later_runs in map(search_from, later_tokens):
                if max(map(_evidence, later_runs), default=0) >= _FAR_ANCHOR:
                    runs, times_lost = later_runs, 0
                    break
        window = _trusted(runs, is_last, follows_a_word=bool(matches) and not matches[-1].is_gap)
        limit = frames.stop if is_last else _next_start(window, start, end - _UNSURE)
        matches += [m._replace(end=min(m.end, limit)) for m in window if m.start < limit]
        last_tokens = (match.said.token for match in matches[-len(window) :])
        start, next_token = limit, max([next_token - 1, *last_tokens]) + 1
    return matches


def _next_start(window: Sequence[Match], start: int, limit: int) -> int:
    """Return the end of the last whole token before `limit`, where the next window begins.

    Failing one, it begins at the first word or at `limit`.
    """
    words = [match for match in window if not match.is_gap]
    ends = [
        word.end
        for word, following in pairwise([*words, None])
        if word and word.end <= limit and not (following and following.said.place)
    ]
    if ends:
        return ends[-1]
    return min(limit, words[0].start) if words and words[0].start > start else limit
