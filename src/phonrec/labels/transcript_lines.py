"""Setting a recogniser's words in lines that a person can read and correct."""

from bisect import bisect
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

import regex

from phonrec.labels.intervals import Interval

# All in seconds.
_SHORTEST_LINE, _LONGEST_LINE = 2.0, 15.0
_LONG_PAUSE = 1.0  # which always ends a line
_COMMA_PAUSE = 0.3  # what a comma counts for, where a long line has to be cut
_PADDING = 0.2  # of the pause on each side of a line

_SENTENCE_END = regex.compile(r"\p{Sentence_Terminal}[\p{Pe}\p{Pf}\"']*\s*$")
_SHORT_FORM = regex.compile(r"\p{Lu}\p{Ll}{0,2}\.\s*")  # as Mr. and J., which end no sentence
_CLAUSE_END = regex.compile(r"\p{Terminal_Punctuation}\s*$")
_LETTER = regex.compile(r"[\p{L}\p{N}]")


def _timed_pieces(text: str, words: Sequence[Interval]) -> list[Interval]:
    """Cut a text where each of its words starts. The pieces have their punctuation and spaces.

    The words that a number is said as all have it as `typed`, and make one piece.
    """
    starts, spans, at = list[int](), list[tuple[float, float]](), 0
    for index, word in enumerate(words):
        typed = word.typed or word.label
        start = text.find(typed, at)
        is_further_on = start >= 0 and _LETTER.search(text, at, start)
        if index and (start < 0 or (is_further_on and words[index - 1].typed == typed)):
            spans[-1] = spans[-1][0], word.end
            continue
        starts.append(text.rfind(" ", at, start) + 1 or start)  # with an opening mark
        spans.append((word.start, word.end))
        at = start + len(typed) if start >= 0 else at
    pieces = (text[start:end] for start, end in pairwise([0, *starts[1:], len(text)]))
    return [Interval(piece, *span) for piece, span in zip(pieces, spans, strict=True)]


def _sentences(words: Sequence[Interval]) -> Iterator[Sequence[Interval]]:
    first = 0
    for index, (word, following) in enumerate(pairwise(words), 1):
        ends_sentence = _SENTENCE_END.search(word.label) and not _SHORT_FORM.fullmatch(word.label)
        is_long_enough = word.end - words[first].start >= _SHORTEST_LINE
        if (ends_sentence and is_long_enough) or following.start - word.end >= _LONG_PAUSE:
            yield words[first:index]
            first = index
    yield words[first:]


def _short_lines(words: Sequence[Interval]) -> Iterator[Sequence[Interval]]:
    """Cut a long sentence at its clearest breaks, which lie well inside it."""
    if words[-1].end - words[0].start <= _LONGEST_LINE or len(words) == 1:
        yield words
        return

    def clarity(index: int) -> float:
        pause = words[index].start - words[index - 1].end
        return pause + (_COMMA_PAUSE if _CLAUSE_END.search(words[index - 1].label) else 0)

    edge = len(words) // 5
    cut = max(range(edge + 1, len(words) - edge), key=clarity)
    yield from _short_lines(words[:cut])
    yield from _short_lines(words[cut:])


def timed_lines(
    text: str, words: Sequence[Interval], duration: float, breaks: Sequence[float] = ()
) -> list[str]:
    """Return the lines of an Audacity label file, which hold all of `text`. `words` time it.

    No line runs on over one of the times in `breaks`, which are in order.
    """
    parts = groupby(_timed_pieces(text, words), lambda p: bisect(breaks, (p.start + p.end) / 2))
    sentences = [sentence for _, pieces in parts for sentence in _sentences(list(pieces))]
    lines = [line for sentence in sentences for line in _short_lines(sentence)]
    middles = ((above[-1].end + below[0].start) / 2 for above, below in pairwise(lines))
    rows = []
    for line, (earliest, latest) in zip(lines, pairwise([0, *middles, duration]), strict=True):
        start, end = max(line[0].start - _PADDING, earliest), min(line[-1].end + _PADDING, latest)
        rows.append(f"{start:.2f}\t{end:.2f}\t{''.join(piece.label for piece in line).strip()}")
    return rows


def untimed_lines(text: str) -> list[str]:
    """Return a line for each sentence."""
    return regex.split(r"(?<=\p{Sentence_Terminal}) ", text)
