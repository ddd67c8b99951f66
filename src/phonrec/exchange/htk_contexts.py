"""Between a decision tree and HTK's list of triphones."""

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import product

import numpy as np

from phonrec._arrays import Array
from phonrec.search.tree import LEAF, LEFT, PDF_CLASS, RIGHT, Tree

UNLISTED = -1


def possible_triphones(pronunciations: Iterable[Sequence[int]]) -> Array:
    """Rows of left, centre and right, over all strings of these words. 0 is an utterance's edge."""
    words = set(map(tuple, pronunciations))
    firsts, lasts = ({0, *(word[end] for word in words)} for end in (0, -1))
    found = {word[i : i + 3] for word in words for i in range(len(word) - 2)}
    found |= {(left, *head) for head in {w[:2] for w in words if w[1:]} for left in lasts}
    found |= {(*tail, right) for tail in {w[-2:] for w in words if w[1:]} for right in firsts}
    found.update(product(lasts, (word[0] for word in words if len(word) == 1), firsts))
    return np.array(sorted(found, key=lambda row: (row[1], row)))


def _best_question(table: Array) -> tuple[int, Array]:
    """An axis, and the part of it that leaves the fewest pdfs on both sides."""
    pdfs, index = np.unique(table, return_inverse=True)
    index, best = index.reshape(table.shape), (np.inf, 0, np.empty(0, bool))
    for axis, lines in enumerate((index, index.T)):
        has = np.zeros((len(lines), len(pdfs)), bool)
        has[np.arange(len(lines))[:, None], lines] = True
        has = has[:, pdfs != UNLISTED]
        # The lines that have one pdf; and the first line alone, so that there always is a question.
        sets = np.vstack([has.T[:: len(pdfs) // 64 + 1], np.arange(len(lines)) == 0])
        sets = sets[~sets.all(axis=1)]
        inside, outside = (
            (side @ has.astype(np.float32) > 0).sum(axis=1) for side in (sets, ~sets)
        )
        if (
            len(sets)
            and (costs := inside + outside + np.maximum(inside, outside) / 1e6).min() < best[0]
        ):
            best = costs.min(), axis, sets[costs.argmin()]
    return best[1:]


def tree_of(tables: Sequence[Array]) -> Tree:
    """`tables` has each phone's pdfs by state, left phone and right phone, from phone 1 on.

    A context that is UNLISTED gets the pdf of some other.
    """
    size = max(max(table.shape) for table in tables)
    nodes: list[list] = []

    def add(key: int, values: Sequence[int] | Array = (), yes: int = 0, no: int = 0) -> int:
        members = np.zeros(size, bool)
        members[list(values)] = True
        nodes.append([key, members, yes, no])
        return len(nodes) - 1

    def grow(table: Array, lefts: Array, rights: Array) -> int:
        listed = table != UNLISTED
        if (table[listed] == table.max()).all():
            return add(LEAF, yes=table.max())
        rows, columns = listed.any(axis=1), listed.any(axis=0)
        table, lefts, rights = table[rows][:, columns], lefts[rows], rights[columns]
        axis, inside = _best_question(table)
        sides = (inside, ~inside)
        if axis == 0:
            return add(LEFT, lefts[inside], *(grow(table[s], lefts[s], rights) for s in sides))
        return add(RIGHT, rights[inside], *(grow(table[:, s], lefts, rights[s]) for s in sides))

    roots = []
    for table in tables:
        *earlier, root = (grow(one, *map(np.arange, one.shape)) for one in table)
        for state, node in reversed(list(enumerate(earlier))):
            root = add(PDF_CLASS, [state], node, root)
        roots.append(root)
    keys, members, yes, no = ([node[column] for node in nodes] for column in range(4))
    as_ints = partial(np.array, dtype=np.int32)
    return Tree(
        as_ints([roots[0], *roots]), as_ints(keys), np.array(members), as_ints(yes), as_ints(no)
    )
