"""Telling what Whisper invented from what was said."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from phonrec.encoders.whisper.timing import TimedText

_WELL_FOLLOWED = 0.7  # the mean confidence of the words that the aligner placed
# A loop is one run of tokens, so many times in a row and over at least so many tokens.
_LOOP_TURNS, _LOOP_TOKENS = 4, 24


class Decoded(NamedTuple):
    """What Whisper wrote for one window."""

    text: str
    log_prob: float  # the mean over its tokens
    is_cut_short: bool = False  # it looped, or wrote more than could have been said
    repeats: str = ""  # the turns of a loop after the first, which `text` lacks


def loop_start(tokens: Sequence[int]) -> int:
    """If the tokens end in a loop, return where its second turn begins, or else their number."""
    for period in range(1, len(tokens) // _LOOP_TURNS + 1):
        start = len(tokens) - period
        while start and tokens[start - 1] == tokens[start - 1 + period]:
            start -= 1
        if len(tokens) - start >= max(_LOOP_TURNS * period, _LOOP_TOKENS):
            return start + period
    return len(tokens)


def is_invented(decoded: Decoded, no_speech: float, score: float | None) -> bool:
    """Whether a window's whole text is invented. `score` is the aligner's, if it has one."""
    return no_speech > 0.6 and (score or 0) < 0.5


def unsaid_tokens(text: TimedText) -> set[int]:
    """Return the indices of the tokens for which the aligner finds no speech at all.

    That counts only where it follows the rest of the text well. Tokens that it passed over beside
    speech which it cannot explain were misheard, or oddly said, and are no inventions.
    """
    placed = [index for index, token in enumerate(text.tokens) if token.is_placed]
    confidences = [word.confidence or 0 for index in placed for word in text.tokens[index].words]
    if not confidences or fmean(confidences) < _WELL_FOLLOWED:
        return set()
    unsaid = set[int]()
    for before, after in pairwise([-1, *placed, len(text.tokens)]):
        start = text.tokens[before].words[-1].end if before >= 0 else -math.inf
        end = text.tokens[after].words[0].start if after < len(text.tokens) else math.inf
        if not any(start < gap.end and gap.start < end for gap in text.left_out):
            unsaid.update(range(before + 1, after))
    return unsaid
