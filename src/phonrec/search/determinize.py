"""From the search's lattice to a word lattice: one path, the best, for each word string.

Pruned determinisation (Povey et al., 2012). A new state stands for a set of old nodes, each
with the costs and labels that are still owed to it because they differ within the set.
"""

import heapq
from typing import NamedTuple

import numpy as np

from phonrec._arrays import Array, offsets_of, ranges
from phonrec._kernels import i32, i64, kernel, kernel_only
from phonrec.formats.kaldi.lattice import Lattice
from phonrec.search.hashing import mix, mix_cost
from phonrec.search.paths import arc_costs, costs_to_end

_ROUNDING = 1e-3
_STATES_PER_FRAME = 10  # past this the beam closes, and only best continuations are added

# Old node, graph cost, acoustic cost, and where its labels start and end in the pool.
Member = tuple[int, float, float, int, int]


class _Closure(NamedTuple):
    """By old node: the best wordless path to it from the members of one state."""

    owner: Array  # the state that the other columns hold for
    graph: Array
    acoustic: Array
    came_by: Array  # an arc, or -1 - the index of a member


@kernel_only
@kernel
def _word_arcs(
    lattice: Lattice, first: Array, scale: float, state: int, members: list[Member], way: _Closure
) -> list[tuple[int, int, float, int]]:
    """Word, target, cost and arc of each way out of a state, as a heap. Word 0 ends it all."""
    for index, (node, graph, acoustic, _, _) in enumerate(members):
        way.owner[node], way.came_by[node] = state, -1 - index
        way.graph[node], way.acoustic[node] = graph, acoustic
    exits = [(0, 0, 0.0, 0)][:0]
    node, waiting = members[0][0], len(members)
    while waiting:
        if way.owner[node] == state:
            waiting -= 1
            for arc in range(first[node], first[node + 1]):
                target = i64(lattice.target[arc])
                graph = way.graph[node] + lattice.graph_cost[arc]
                acoustic = way.acoustic[node] + lattice.acoustic_cost[arc]
                cost = graph + scale * acoustic
                if lattice.word[arc] or target == lattice.num_nodes - 1:
                    heapq.heappush(exits, (i64(lattice.word[arc]), target, cost, arc))
                    continue
                new = way.owner[target] != state
                if new or cost < way.graph[target] + scale * way.acoustic[target]:
                    waiting += new
                    way.owner[target], way.came_by[target] = state, arc
                    way.graph[target], way.acoustic[target] = graph, acoustic
        node += 1
    return exits


@kernel_only
@kernel
def _spell(
    lattice: Lattice, arc: int, members: list[Member], way: _Closure, pool: list[int], out: Array
) -> int:
    """Write the labels owed after `arc` to `out`, and return how many there are."""
    length = 0
    while arc >= 0:
        if lattice.label_offsets[arc + 1] > lattice.label_offsets[arc]:
            out[length] = lattice.labels[lattice.label_offsets[arc]]
            length += 1
        arc = way.came_by[lattice.source[arc]]
    start, end = members[-1 - arc][3:]
    for index in range(end - 1, start - 1, -1):
        out[length] = pool[index]
        length += 1
    for index in range(length // 2):
        out[index], out[length - 1 - index] = out[length - 1 - index], out[index]
    return length


@kernel_only
@kernel
def _follow(
    lattice: Lattice,
    scale: float,
    arcs: list[int],
    members: list[Member],
    way: _Closure,
    pool: list[int],
    spelled: Array,
) -> tuple[list[Member], int, Member]:
    """The state that `arcs` reach, its hash, and what its members have in common."""
    reached = members[:0]
    shared, best = len(spelled), (np.inf, 0.0, 0.0)
    for arc in arcs:
        length, start = _spell(lattice, arc, members, way, pool, spelled), len(pool)
        for index in range(length):
            pool.append(spelled[index])
        graph = way.graph[lattice.source[arc]] + lattice.graph_cost[arc]
        acoustic = way.acoustic[lattice.source[arc]] + lattice.acoustic_cost[arc]
        reached.append((i64(lattice.target[arc]), graph, acoustic, start, len(pool)))
        if graph + scale * acoustic < best[0]:
            best = (graph + scale * acoustic, graph, acoustic)
        same = 0
        while same < min(shared, length) and spelled[same] == pool[reached[0][3] + same]:
            same += 1
        shared = same
    common = (0, best[1], best[2], reached[0][3], reached[0][3] + shared)
    digest = mix(0, len(reached))
    for index, (node, graph, acoustic, start, end) in enumerate(reached):
        graph, acoustic = graph - best[1], acoustic - best[2]
        reached[index] = (node, graph, acoustic, start + shared, end)
        digest = mix_cost(mix_cost(mix(digest, node), graph), acoustic)
        for position in range(start + shared, end):
            digest = mix(digest, pool[position])
    return reached, digest, common


@kernel
def _determinize(
    lattice: Lattice, first: Array, scale: float, remaining: Array, beam: float, num_frames: int
) -> tuple[Array, Array, Array]:
    """Rows of source, target, word, costs and label range; each state's first node; labels."""
    size = lattice.num_nodes
    way = _Closure(np.full(size, -1), np.empty(size), np.empty(size), np.empty(size, np.int64))
    spelled = np.empty(num_frames + 1, np.int32)
    pool = [i32(0)][:0]
    rows = [0.0][:0]
    states, spent, expanded = [[(0, 0.0, 0.0, 0, 0)]], [0.0], [False]
    known = {0: 0}
    # Best first, with the exact cost to the end: `spent` is final when a state is popped.
    queue = [(remaining[0], 0)]
    while queue:
        state = heapq.heappop(queue)[1]
        if expanded[state] or states[state][0][0] == size - 1:
            continue
        expanded[state] = True
        exits = _word_arcs(lattice, first, scale, state, states[state], way)
        limit = np.inf
        for _, target, cost, _ in exits:
            limit = min(limit, spent[state] + cost + remaining[target] + _ROUNDING)
        if len(states) < _STATES_PER_FRAME * num_frames + 1000:
            limit = max(limit, remaining[0] + beam)
        while exits:
            word, arcs, total, previous = exits[0][0], [0][:0], np.inf, -1
            while exits and exits[0][0] == word:
                _, target, cost, arc = heapq.heappop(exits)
                if target != previous:
                    arcs.append(arc)
                    total = min(total, spent[state] + cost + remaining[target])
                previous = target
            if total > limit:
                continue
            members, digest, common = _follow(
                lattice, scale, arcs, states[state], way, pool, spelled
            )
            if digest in known:
                del pool[common[4] :]
            else:
                known[digest] = len(states)
                states.append(members)
                spent.append(np.inf)
                expanded.append(False)
            target, cost = known[digest], spent[state] + common[1] + scale * common[2]
            if cost < spent[target]:
                spent[target] = cost
                heapq.heappush(queue, (total, target))
            rows.extend((float(state), float(target), float(word), common[1], common[2]))
            rows.extend((float(common[3]), float(common[4] - common[3])))
    first_nodes = np.array([members[0][0] for members in states])
    return np.array(rows).reshape(-1, 7), first_nodes, np.array(pool)


def word_lattice(lattice: Lattice, acoustic_scale: float, beam: float) -> Lattice:
    """Every word string within `beam` of the best, each with its best alignment."""
    remaining = costs_to_end(lattice, arc_costs(lattice, acoustic_scale))
    lengths = np.diff(lattice.label_offsets).astype(np.float64)
    num_frames = int(costs_to_end(lattice, lengths)[0])
    lattice = lattice.reordered(np.argsort(lattice.source, kind="stable"))
    first = offsets_of(np.bincount(lattice.source, minlength=lattice.num_nodes))
    rows, first_nodes, pool = _determinize(
        lattice, first, float(acoustic_scale), remaining, float(beam), num_frames
    )
    # A state's first node comes after that of any state before it, which sorts the states.
    rank = np.argsort(np.argsort(first_nodes, kind="stable")).astype(np.int32)
    source, target, word, starts, lengths = rows[:, [0, 1, 2, 5, 6]].T.astype(np.int64)
    graph, acoustic = (rows[:, index].astype(np.float32) for index in (3, 4))
    strings = offsets_of(lengths), pool[ranges(starts, lengths)]
    arcs = rank[source], rank[target], word.astype(np.int32), graph, acoustic
    return Lattice(len(rank), *arcs, *strings).reordered(np.argsort(arcs[0], kind="stable"))
