"""Which phones of a path belong to which word."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from phonrec._arrays import Array, offsets_of
from phonrec.search.hmms import HmmSet


class WordSpan(NamedTuple):
    word: int  # 0 for optional silence
    start: int  # frames
    length: int
    phones: tuple[int, ...]


def word_spans(
    alignment: Array,
    words: Sequence[int],
    hmms: HmmSet,
    pronunciations: Mapping[int, Sequence[tuple[int, ...]]],
) -> list[WordSpan]:
    """Match the words' pronunciations to the aligned phones.

    A path that the beam cut short may stop inside a word. The words that then match nothing
    share the frames that are left.
    """
    phone_array, lengths = hmms.phone_spans(alignment)
    phones, times = tuple(phone_array.tolist()), offsets_of(lengths).tolist()
    came_from: dict[tuple[int, int], tuple[int, int]] = {}  # by words and phones matched
    pending, goal = [(0, 0)], (len(words), len(phones))
    while pending and goal not in came_from:
        done, position = here = pending.pop()
        for word in (0, *words[done : done + 1]):
            for spelled in pronunciations.get(word, ()):
                following = (done + (word > 0), position + len(spelled))
                if phones[position : following[1]] == spelled and following not in came_from:
                    came_from[following] = here
                    pending.append(following)
    here = max(came_from, default=(0, 0))
    unmatched, start = words[here[0] :], times[here[1]]
    share = (times[-1] - start) // max(len(unmatched), 1)
    tail = [WordSpan(word, start + i * share, share, ()) for i, word in enumerate(unmatched)]
    spans = []
    while here != (0, 0):
        (done, begin), end = came_from[here], here[1]
        word = words[done] if here[0] > done else 0
        spans.append(WordSpan(word, times[begin], times[end] - times[begin], phones[begin:end]))
        here = (done, begin)
    return spans[::-1] + tail
