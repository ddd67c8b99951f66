"""The graph of all the ways in which one transcript can be spoken."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phonrec._arrays import Array
from phonrec._kernels import i64, kernel
from phonrec.formats.kaldi.fst import Fst, arc_offsets, select_arcs
from phonrec.search.expand import expand
from phonrec.search.hmms import HmmSet

Choice = Sequence[Sequence[int]]  # the readings of one token, likeliest first
_UNLIKELY_COST = 1.0  # of any other reading, on the scale of the lexicon's costs


class _Text(NamedTuple):
    """An acceptor of word strings. Its arcs are listed by source, from `first` on."""

    first: Array
    word: Array
    target: Array
    cost: Array
    final: Array


def _chain(words: Sequence[int]) -> _Text:
    size = len(words)
    first, final = np.minimum(np.arange(size + 2), size), np.append(np.full(size, np.inf), 0)
    return _Text(first, np.array(words, np.int64), np.arange(size) + 1, np.zeros(size), final)


def _with_choices(choices: Sequence[Choice]) -> _Text:
    arcs, ends, size = [], {0: 0.0}, 1  # `ends` has the cost of going on from each state
    for readings in choices:
        joint, size, following = size, size + 1, dict[int, float]()
        for rank, words in enumerate(readings):
            sources = {state: cost + _UNLIKELY_COST * (rank > 0) for state, cost in ends.items()}
            for index, word in enumerate(words, 1):
                target, size = (joint, size) if index == len(words) else (size, size + 1)
                arcs += [(state, word, target, cost) for state, cost in sources.items()]
                sources = {target: 0.0}
            following = sources | following
        ends = following
    table = np.array(sorted(arcs), np.float64).reshape(-1, 4).T.copy()
    final = np.array([ends.get(state, np.inf) for state in range(size)])
    first = np.searchsorted(table[0], np.arange(size + 1))
    return _Text(first, table[1].astype(np.int64), table[2].astype(np.int64), table[3], final)


def readings_of(words: Sequence[int], choices: Sequence[Choice]) -> list[int]:
    """Which reading of each token makes up these words."""
    ways: dict[int, list[int]] = {0: []}  # by the number of words so far
    for readings in choices:
        ways = {
            at + len(own): [*way, rank]
            for rank, own in reversed(list(enumerate(readings)))
            for at, way in ways.items()
            if list(words[at : at + len(own)]) == list(own)
        }
    return ways[len(words)]


@kernel
def _constrain(lexicon: Fst, first: Array, text: _Text) -> tuple[Array, Array]:
    """Compose with a text: rows of source, target, lexicon arc and text arc; and final costs."""
    states = [i64(lexicon.start)]  # the text's state, and in the low 32 bits the lexicon's
    number = {states[0]: 0}
    rows, final = [0][:0], [0.0][:0]
    while len(final) < len(states):
        position, state = divmod(states[len(final)], 1 << 32)
        outputs = lexicon.olabel[first[state] : first[state + 1]]
        for step in range(text.first[position] - 1, text.first[position + 1]):
            stays = step < text.first[position]
            word, reached = (0, position) if stays else (text.word[step], text.target[step])
            index = np.searchsorted(outputs, word)
            while index < len(outputs) and outputs[index] == word:
                arc = first[state] + index
                following = reached << 32 | lexicon.target[arc]
                if following not in number:
                    number[following] = len(states)
                    states.append(following)
                rows.extend((len(final), number[following], arc, -1 if stays else step))
                index += 1
        final.append(lexicon.final[state] + text.final[position])
    return np.array(rows).reshape(-1, 4), np.array(final)


@kernel
def _live_states(rows: Array, final: Array) -> Array:
    """Which states lead on to the end. A lexicon with cross-word states has many that do not."""
    live, changed = final < np.inf, True
    while changed:
        changed = False
        for row in range(len(rows) - 1, -1, -1):
            if live[rows[row, 1]] and not live[rows[row, 0]]:
                live[rows[row, 0]] = changed = True
    return live


class TranscriptCompiler:
    def __init__(self, lexicon: Fst, hmms: HmmSet, label_costs: Array) -> None:
        self._lexicon = select_arcs(lexicon, np.lexsort((lexicon.olabel, lexicon.source)))
        self._first = arc_offsets(lexicon)
        self._hmms, self._label_costs = hmms, label_costs

    def _phones(self, text: _Text) -> Fst:
        rows, final = _constrain(self._lexicon, self._first, text)
        rows = rows[_live_states(rows, final)[rows[:, 1]]]
        source, target = (rows[:, index].astype(np.int32) for index in (0, 1))
        ilabel, olabel, cost = select_arcs(self._lexicon, rows[:, 2])[4:]
        cost = cost + np.append(text.cost, 0)[rows[:, 3]].astype(np.float32)
        return Fst(0, final.astype(np.float32), source, target, ilabel, olabel, cost)

    def _expanded(self, phones: Fst) -> Fst:
        return expand(phones, arc_offsets(phones), self._hmms, self._label_costs)

    def phones(self, words: Sequence[int]) -> Fst:
        return self._phones(_chain(words))

    def compile(self, words: Sequence[int]) -> Fst:
        return self._expanded(self.phones(words))

    def compile_choices(self, choices: Sequence[Choice]) -> Fst:
        return self._expanded(self._phones(_with_choices(choices)))
