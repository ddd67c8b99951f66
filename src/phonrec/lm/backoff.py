"""Between an ARPA model's lists of n-grams and a tree of them."""

import math
from collections.abc import Sequence

import numpy as np

from phonrec._arrays import Array
from phonrec._ngrams import END, START, Ngrams
from phonrec.formats.arpa import NEVER, Arpa, Section

_LOG_10 = math.log(10)


def as_tree(model: Arpa, symbols: Array, size: int) -> tuple[Ngrams, Array]:
    """With `symbols` for its words, less those with -1; and whether it lists each node."""
    sections = []
    for section in model.orders:
        rows = symbols[section.words]
        can_occur = (rows >= 0).all(axis=1) & (rows[:, 1:] != START).all(axis=1)
        can_occur &= (rows[:, :-1] != END).all(axis=1)
        if can_occur.any():
            scores = section.log_probs[can_occur], section.log_backoffs[can_occur]
            sections.append((rows[can_occur], *(_LOG_10 * own for own in scores)))
    return Ngrams.from_lists(sections, size, _LOG_10 * NEVER)


def as_arpa(tree: Ngrams, words: Sequence[str], is_kept: Array) -> Arpa:
    """In the order of the words' spellings."""
    rank, orders = np.argsort(sorted(range(len(words)), key=words.__getitem__)), []
    scores = np.maximum(np.stack([tree.log_probs, tree.log_backoffs]) / _LOG_10, NEVER)
    scores[0, START + 1] = NEVER
    rows, before = np.empty((1, 0), np.int32), 0
    for level in tree.levels():
        parents, symbols = np.divmod(tree.keys[level], tree.size)
        rows, before = np.column_stack([rows[parents - before], symbols]), level.start
        if (kept := is_kept[level]).any():
            section = Section(rows, *scores[:, level]).select(kept)
            orders.append(section.select(np.lexsort(rank[section.words].T[::-1])))
    return Arpa(list(words), orders)
