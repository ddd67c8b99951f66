"""The one search. Alignment, forward-backward and decoding all read its lattice.

The forward pass keeps only each frame's surviving states and their costs: no back-pointers.
The backward pass then finds the arcs that lie on a path near the best one. Few tokens do,
so following the graph's incoming arcs from those costs far less than recording every link.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phonrec._arrays import Array, offsets_of
from phonrec._kernels import kernel
from phonrec.formats.lattice import Lattice
from phonrec.search.graph import Graph

_INF = np.float32(np.inf)
_BINS = 256
_BEAM_SLACK = np.float32(0.5)
_ROUNDING = 1e-3


@dataclass(frozen=True)
class Beams:
    """Widths are in graph cost plus scaled acoustic cost."""

    acoustic_scale: float
    beam: float = np.inf
    lattice_beam: float = np.inf
    max_active: int = 1 << 30


class _Tokens(NamedTuple):
    """After t frames, states[first[t]:first[t + 1]] are active."""

    first: Array
    states: Array
    costs: Array  # less the sum of shifts[:t + 1], to stay precise in 32 bits
    shifts: Array


class _Scratch(NamedTuple):
    best: Array  # by state; infinite between frames
    reached: Array
    reached_costs: Array
    queue: Array
    histogram: Array


@kernel
def _emit(
    graph: Graph, states: Array, costs: Array, frame: Array, beam: float, scratch: _Scratch
) -> tuple[int, float]:
    """Follow emitting arcs. Returns how many states were reached, and the best cost."""
    first, arcs, best, reached = graph.first_out, graph.outgoing, scratch.best, scratch.reached
    lowest = _INF
    leader = np.argmin(costs)  # its successors give a tight cutoff from the start
    for index in range(first[2 * states[leader]], first[2 * states[leader] + 1]):
        lowest = min(lowest, costs[leader] + arcs[index]["cost"] + frame[arcs[index]["column"]])
    cutoff = lowest + np.float32(beam)
    count = np.uint64(0)
    for token in range(len(states)):
        slot, base = np.uint64(2) * states[token], costs[token]
        for index in range(first[slot], first[slot + np.uint64(1)]):
            arc = arcs[index]
            cost = base + arc["cost"] + frame[arc["column"]]
            # Written without branches: which arcs survive is too random to predict.
            kept = cost if cost < cutoff else _INF
            old = best[arc["other"]]
            reached[count] = arc["other"]
            count += np.uint64((old == _INF) & (cost < cutoff))
            best[arc["other"]] = kept if kept < old else old
            lowest = cost if cost < lowest else lowest
    return np.int64(count), lowest


@kernel
def _prune(
    count: int, lowest: float, beam: float, max_active: int, states: Array, scratch: _Scratch
) -> tuple[int, float]:
    """Copy the survivors to `states`. Returns their number and the beam that they fit in."""
    best, reached, costs = scratch.best, scratch.reached, scratch.reached_costs
    for token in range(count):
        costs[token] = best[reached[token]] - np.float32(lowest)
    width = np.float32(beam)
    if count > max_active:
        width = min(width, costs[:count].max() + np.float32(_ROUNDING))
        histogram, per_cost = scratch.histogram, np.float32(_BINS) / width
        histogram[:] = 0
        for token in range(count):
            histogram[np.uint32(min(costs[token] * per_cost, np.float32(_BINS)))] += 1
        total = histogram[0]
        for index in range(1, _BINS):
            total += histogram[index]
            if total > max_active:
                width = np.float32(index) / per_cost
                break
    kept, room = np.uint64(0), np.uint64(len(states) - 1)
    for token in range(count):
        survives = (costs[token] < width) & (kept < room)
        best[reached[token]] = costs[token] if survives else _INF
        states[kept] = reached[token]
        kept += np.uint64(survives)
    return np.int64(kept), width


@kernel
def _close(
    graph: Graph, states: Array, costs: Array, count: int, cutoff: float, scratch: _Scratch
) -> int:
    """Follow epsilon arcs, then move the frame's costs from the scratch array to `costs`."""
    first, arcs, best, queue = graph.first_out, graph.outgoing, scratch.best, scratch.queue
    tail = 0
    for token in range(count):
        slot = np.uint64(2) * states[token] + np.uint64(1)
        queue[tail] = states[token]
        tail += first[slot] != first[slot + np.uint64(1)]
    # First in, first out, so that a state is rarely improved after it has been expanded.
    head, size = 0, len(queue)
    while head != tail:
        state = queue[head]
        head = 0 if head + 1 == size else head + 1
        base = best[state]
        for index in range(first[2 * state + 1], first[2 * state + 2]):
            target, cost = arcs[index]["other"], base + arcs[index]["cost"]
            if cost < cutoff and cost < best[target]:
                if best[target] == _INF:
                    if count == len(states):
                        continue
                    states[count] = target
                    count += 1
                best[target] = cost
                if first[2 * target + 1] != first[2 * target + 2]:
                    queue[tail] = target
                    tail = 0 if tail + 1 == size else tail + 1
    for token in range(count):
        costs[token] = best[states[token]]
        best[states[token]] = _INF
    return count


@kernel
def _forward(
    graph: Graph, frames: Array, beam: float, max_active: int, tokens: _Tokens, scratch: _Scratch
) -> bool:
    """Fill `tokens`. False if no path is as long as the utterance."""
    first, states, costs = tokens.first, tokens.states, tokens.costs
    room = len(states) // len(first)
    first[0], states[0], tokens.shifts[0] = 0, graph.fst.start, 0
    scratch.best[graph.fst.start] = 0
    first[1] = _close(graph, states[:room], costs[:room], 1, _INF, scratch)
    width = np.float32(beam)
    for t in range(len(frames)):
        begin, end = first[t], first[t + 1]
        reach = min(np.float32(beam), width + _BEAM_SLACK)
        count, lowest = _emit(graph, states[begin:end], costs[begin:end], frames[t], reach, scratch)
        if count == 0:
            return False
        new_states, new_costs = states[end : end + room], costs[end : end + room]
        count, width = _prune(count, lowest, reach, max_active, new_states, scratch)
        tokens.shifts[t + 1] = lowest
        first[t + 2] = end + _close(graph, new_states, new_costs, count, width, scratch)
    return True


@kernel
def _revive(token: int, extra: float, excess: Array, alive: Array, num_alive: int) -> int:
    if excess[token] == _INF:
        alive[num_alive] = token
        num_alive += 1
    excess[token] = min(excess[token], extra)
    return num_alive


@kernel
def _backward(
    graph: Graph, frames: Array, tokens: _Tokens, end_costs: Array, beam: float, place: Array
) -> tuple[Array, int]:
    """Rows of source node, target node, arc and frame, last arc first; and the node count.

    A token's excess is how much worse than the best path its own best path is. Nodes are
    numbered from the end. An arc into node 0 is given as -1 - state.
    """
    first, arcs = graph.first_in, graph.incoming
    room = np.diff(tokens.first[: len(frames) + 2]).max()
    excess = np.full(room, _INF, np.float32)
    node_of = np.empty(room, np.int64)
    alive = np.empty(room, np.int64)
    # The next frame's live tokens.
    later = np.empty(room, np.int64)
    later_excess = np.empty(room, np.float32)
    rows = [0][:0]
    num_nodes, num_later = 1, 0
    for t in range(len(frames), -1, -1):
        states = tokens.states[tokens.first[t] : tokens.first[t + 1]]
        costs = tokens.costs[tokens.first[t] : tokens.first[t + 1]]
        for token in range(len(states)):
            place[states[token]] = token
        num_alive, first_row = 0, len(rows)
        if t == len(frames):
            for token in range(len(states)):
                if end_costs[token] <= beam:
                    num_alive = _revive(token, end_costs[token], excess, alive, num_alive)
                    rows.extend((token, 0, -1 - np.int64(states[token]), t))
        for rank in range(num_later):
            state, reached = tokens.states[later[rank]], tokens.costs[later[rank]]
            for index in range(first[2 * state], first[2 * state + 1]):
                arc = arcs[index]
                token = np.int64(place[arc["other"]])
                if token < len(states) and states[token] == arc["other"]:
                    cost = costs[token] + arc["cost"] + frames[t, arc["column"]]
                    extra = later_excess[rank] + (cost - tokens.shifts[t + 1] - reached)
                    if extra <= beam:
                        num_alive = _revive(token, extra, excess, alive, num_alive)
                        rows.extend((token, num_nodes - num_later + rank, np.int64(index), t))
        # Deepest first: a token's excess is settled before its epsilon arcs are followed back.
        deepest, num_later = 0, 0
        for rank in range(num_alive):
            deepest = max(deepest, graph.depth[states[alive[rank]]])
        for depth in range(deepest, -1, -1):
            for rank in range(num_alive):
                target = alive[rank]
                state = states[target]
                if graph.depth[state] != depth:
                    continue
                node_of[target] = num_nodes
                later[num_later], later_excess[num_later] = tokens.first[t] + target, excess[target]
                for index in range(first[2 * state + 1], first[2 * state + 2]):
                    arc = arcs[index]
                    token = np.int64(place[arc["other"]])
                    if token < len(states) and states[token] == arc["other"]:
                        extra = excess[target] + (costs[token] + arc["cost"] - costs[target])
                        if extra <= beam:
                            num_alive = _revive(token, extra, excess, alive, num_alive)
                            rows.extend((token, num_nodes, np.int64(index), t))
                num_nodes += 1
                num_later += 1
        for row in range(first_row, len(rows), 4):
            rows[row] = node_of[rows[row]]
        for rank in range(num_alive):
            excess[alive[rank]] = _INF
    return np.array(rows).reshape(-1, 4), num_nodes


class Found(NamedTuple):
    lattice: Lattice  # a node per state and frame, and at most one label per arc
    complete: bool  # False if the beam lost every path that ends in a final state


class Searcher:
    """Keeps its buffers from one utterance to the next; fresh memory is slow to touch."""

    def __init__(self) -> None:
        self._states = np.empty(0, np.uint32)
        self._costs = np.empty(0, np.float32)
        self._fit_scratch(0, 0)

    def _fit_scratch(self, num_states: int, num_arcs: int) -> None:
        self._place = np.zeros(num_states, np.uint32)
        self._scratch = _Scratch(
            np.full(num_states, np.inf, np.float32),
            np.empty(num_states + 1, np.uint32),
            np.empty(num_states, np.float32),
            np.empty(num_states + num_arcs + 1, np.uint32),
            np.empty(_BINS + 1, np.int32),
        )

    def _tokens_for(self, graph: Graph, num_frames: int, max_active: int) -> _Tokens:
        num_states, num_arcs = len(graph.depth), len(graph.outgoing)
        if num_states > len(self._place) or num_states + num_arcs >= len(self._scratch.queue):
            self._fit_scratch(num_states, num_arcs)
        # Epsilon arcs add tokens after pruning, so a frame has room for twice max_active.
        size = (num_frames + 2) * (min(num_states, 2 * max_active) + 1)
        if size > len(self._states):
            self._states, self._costs = np.empty(size, np.uint32), np.empty(size, np.float32)
        first, shifts = np.empty(num_frames + 2, np.int64), np.empty(num_frames + 1, np.float32)
        return _Tokens(first, self._states[:size], self._costs[:size], shifts)

    def search(self, graph: Graph, log_likelihoods: Array, beams: Beams) -> Found | None:
        """The paths within the lattice beam of the best, or None if no path fits the frames."""
        frames = np.multiply(log_likelihoods, -beams.acoustic_scale, dtype=np.float32, order="C")
        tokens = self._tokens_for(graph, len(frames), beams.max_active)
        if not _forward(graph, frames, float(beams.beam), beams.max_active, tokens, self._scratch):
            return None
        last = slice(tokens.first[-2], tokens.first[-1])
        end_costs = tokens.costs[last] + graph.fst.final[tokens.states[last]]
        complete = bool(np.isfinite(end_costs).any())
        if not complete:
            end_costs = tokens.costs[last]
        width = min(beams.lattice_beam + _ROUNDING, 1e30)
        excess = end_costs - end_costs.min()
        rows, num_nodes = _backward(graph, frames, tokens, excess, width, self._place)
        return Found(_lattice(graph, log_likelihoods, rows[::-1], num_nodes, complete), complete)


def _lattice(graph: Graph, scores: Array, rows: Array, num_nodes: int, complete: bool) -> Lattice:
    source, target = ((num_nodes - 1 - rows[:, index]).astype(np.int32) for index in (0, 1))
    inner = np.flatnonzero(rows[:, 2] >= 0)
    arcs = graph.incoming_ids[rows[inner, 2]]
    label, word = np.zeros((2, len(rows)), np.int32)
    graph_cost, acoustic_cost = np.zeros((2, len(rows)), np.float32)
    label[inner], word[inner] = graph.fst.ilabel[arcs], graph.fst.olabel[arcs]
    graph_cost[inner] = graph.fst.cost[arcs]
    if complete:
        ends = rows[:, 2] < 0
        graph_cost[ends] = graph.fst.final[-1 - rows[ends, 2]]
    emits = label > 0
    acoustic_cost[emits] = -scores[rows[emits, 3], graph.incoming["column"][rows[emits, 2]]]
    strings = offsets_of(emits), label[emits]
    return Lattice(num_nodes, source, target, word, graph_cost, acoustic_cost, *strings)
