"""Edit distance between a lattice and a word string: the oracle, and votes on words."""

import numpy as np

from phonrec._arrays import Array
from phonrec._kernels import kernel, kernel_only
from phonrec.formats.kaldi.lattice import Lattice
from phonrec.search.paths import costs_from_start

_MATCH, _INSERT, _DELETE = 0, 1, 2
_TIE = 1e-3  # so that rounding, which depends on the order of the arcs, decides no alignment


@kernel_only
@kernel
def _extend(row: Array, word: int, reference: Array, out: Array, moves: Array) -> None:
    """One row of the edit-distance table, after `word`. Word 0 is free to skip."""
    for column in range(len(row)):
        out[column], moves[column] = row[column] + (word != 0), _INSERT
        if column:
            if out[column - 1] + 1 < out[column] - _TIE:
                out[column], moves[column] = out[column - 1] + 1, _DELETE
            matched = row[column - 1] + (word != reference[column - 1])
            if word != 0 and matched <= out[column] + _TIE:
                out[column], moves[column] = matched, _MATCH


@kernel
def _oracle(lattice: Lattice, reference: Array) -> Array:
    width = len(reference) + 1
    table = np.full((lattice.num_nodes, width), np.inf, np.float32)
    for column in range(width):
        table[0, column] = column
    came_by = np.zeros((lattice.num_nodes, width), np.int32)
    row, moves = np.empty(width, np.float32), np.empty(width, np.int8)
    for arc in range(len(lattice.source)):
        _extend(table[lattice.source[arc]], lattice.word[arc], reference, row, moves)
        for column in range(width):
            if row[column] < table[lattice.target[arc], column]:
                table[lattice.target[arc], column] = row[column]
                came_by[lattice.target[arc], column] = arc
    path = [0][:0]
    node, column = lattice.num_nodes - 1, width - 1
    while node:
        arc = came_by[node, column]
        node = lattice.source[arc]
        _extend(table[node], lattice.word[arc], reference, row, moves)
        while moves[column] == _DELETE:
            column -= 1
        column -= moves[column] == _MATCH
        path.append(arc)
    return np.array(path[::-1])


def oracle_path(lattice: Lattice, reference: Array) -> Array:
    """The arcs of the path with the fewest errors. Give unknown reference words as -1."""
    return _oracle(lattice, reference.astype(np.int32))


@kernel
def _votes(lattice: Lattice, share: Array, reference: Array, num_words: int) -> Array:
    width = len(reference) + 1
    expected = np.zeros((lattice.num_nodes, width), np.float32)
    for column in range(width):
        expected[0, column] = column
    row, moves = np.empty(width, np.float32), np.empty(width, np.int8)
    for arc in range(len(share)):
        _extend(expected[lattice.source[arc]], lattice.word[arc], reference, row, moves)
        for column in range(width):
            expected[lattice.target[arc], column] += share[arc] * row[column]
    mass = np.zeros((lattice.num_nodes, width), np.float32)
    mass[-1, -1] = 1
    voted = np.zeros_like(mass)  # the part that has put a word in this gap, and gets no more votes
    votes = np.zeros((2 * width - 1, num_words))
    for arc in range(len(share) - 1, -1, -1):
        source, word = lattice.source[arc], lattice.word[arc]
        _extend(expected[source], word, reference, row, moves)
        flow = 0.0
        for column in range(width - 1, -1, -1):
            flow += share[arc] * mass[lattice.target[arc], column]
            if moves[column] == _MATCH:
                mass[source, column - 1] += flow
                votes[2 * column - 1, word] += flow
            elif moves[column] == _INSERT:
                mass[source, column] += flow
                spent = share[arc] * voted[lattice.target[arc], column]
                votes[2 * column, word] += (flow - spent) * (word != 0)
                voted[source, column] += flow if word else spent
            if moves[column] != _DELETE:
                flow = 0.0
    return votes


def word_votes(lattice: Lattice, costs: Array, words: Array, vocabulary: Array) -> Array:
    """The posterior with which paths put each word of `vocabulary` at each place in `words`.

    Rows are the gap before the first word, that word, the next gap, and so on. `vocabulary` is
    sorted, and has 0 and every word of the other two. This is the recursion of Xu, Povey, Mangu
    and Zhu (2011), which needs no word times.
    """
    before = costs_from_start(lattice, costs, summed=True)
    share = np.exp(before[lattice.target] - before[lattice.source] - costs)
    own, reference = (vocabulary.searchsorted(x).astype(np.int32) for x in (lattice.word, words))
    return _votes(lattice._replace(word=own), share, reference, len(vocabulary))


def word_confidences(lattice: Lattice, costs: Array, words: Array) -> Array:
    """For each of `words`, the posterior of the paths that align the same word to it."""
    vocabulary = np.unique(np.concatenate([[0], lattice.word, words]))
    votes = word_votes(lattice, costs, words, vocabulary)[1::2]
    return np.minimum(votes[np.arange(len(words)), vocabulary.searchsorted(words)], 1)
