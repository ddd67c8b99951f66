"""The search and its lattices, against enumeration of every path in small random graphs."""

from collections import Counter
from itertools import islice

import kaldialign
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.special import logsumexp
from support import every_path

from phonrec._errors import UserError
from phonrec.formats.kaldi.fst import make_fst
from phonrec.formats.kaldi.lattice import read_lattices, write_lattices
from phonrec.search.determinize import word_lattice
from phonrec.search.editing import oracle_path, word_confidences
from phonrec.search.graph import make_graph
from phonrec.search.paths import arc_costs, arc_posteriors, best_path, best_paths, label_posteriors
from phonrec.search.trellis import Beams, Searcher

SCALE = 0.5
MOST_PATHS = 20_000  # a rare graph has millions
seeds = st.integers(0, 10**6)
searcher = Searcher()  # shared, so that stale buffers would show


class Case:
    def __init__(self, seed):
        random = np.random.default_rng(seed)
        size, frames = random.integers(2, 6), random.integers(1, 6)
        arcs = []
        for _ in range(random.integers(5, 12)):
            source, target = random.integers(size, size=2)
            label = 0 if source < target and random.random() < 0.5 else random.integers(1, 4)
            arcs.append((source, target, label, random.choice([0, 0, 1, 2]), random.uniform(-1, 3)))
        self.fst = make_fst(arcs, {size - 1: random.random(), random.integers(size): 1.0})
        self.scores = random.normal(-5, 2, (frames, 4)).astype(np.float32)
        self.graph = make_graph(self.fst, self.fst.ilabel)
        paths = list(islice(every_path(self.fst, frames), MOST_PATHS))
        assume(len(paths) < MOST_PATHS)
        self.paths = sorted(
            (cost - SCALE * float(self.scores[range(frames), labels].sum()), labels, words)
            for labels, words, cost in paths
        )

    def lattice(self, lattice_beam=np.inf):
        assume(self.paths)
        found = searcher.search(self.graph, self.scores, Beams(SCALE, lattice_beam=lattice_beam))
        assert found.complete
        return found.lattice

    def best_by_words(self):
        return {words: (cost, labels) for cost, labels, words in reversed(self.paths)}


@given(seeds, st.sampled_from([0.0, 2.0, np.inf]))
def test_viterbi_finds_the_cheapest_path(seed, lattice_beam):
    case = Case(seed)
    lattice = case.lattice(lattice_beam)
    costs = arc_costs(lattice, SCALE)
    path = best_path(lattice, costs)
    assert costs[path].sum() == pytest.approx(case.paths[0][0], abs=1e-4)
    tied = [one[1:] for one in case.paths if one[0] < case.paths[0][0] + 1e-4]
    assert (tuple(lattice.labels_of(path)), tuple(lattice.words_of(path))) in tied


@given(seeds)
def test_forward_backward_sums_every_path(seed):
    case = Case(seed)
    lattice = case.lattice()
    costs = arc_costs(lattice, SCALE)
    total = -logsumexp([-cost for cost, _, _ in case.paths])
    assert arc_posteriors(lattice, costs)[1] == pytest.approx(total, abs=1e-4)
    expected = Counter()
    for cost, labels, _ in case.paths:
        for cell in enumerate(labels):
            expected[cell] += np.exp(total - cost)
    frame, label, weight = label_posteriors(lattice, costs)
    found = {(t, x): w for t, x, w in zip(frame, label, weight, strict=True)}
    assert found == pytest.approx(dict(expected), abs=1e-4)


@given(seeds, st.sampled_from([1.0, 3.0, 100.0]))
def test_word_lattice_holds_each_string_in_the_beam_once_at_its_best_cost(seed, beam):
    case = Case(seed)
    lattice = word_lattice(case.lattice(beam), SCALE, beam)
    costs, expected = arc_costs(lattice, SCALE), case.best_by_words()
    paths = best_paths(lattice, costs, 10**4)
    found = {tuple(lattice.words_of(path)): path for path in paths}
    assert len(found) == len(paths)
    assert set(found) <= set(expected)
    assert (np.diff([costs[path].sum() for path in paths]) > -1e-6).all()
    for words, (cost, _) in expected.items():
        if cost < case.paths[0][0] + beam - 0.01:
            path = found[words]
            assert costs[path].sum() == pytest.approx(cost, abs=0.01)
            acoustic = -case.scores[range(len(case.scores)), lattice.labels_of(path)].sum()
            assert lattice.acoustic_cost[path].sum() == pytest.approx(acoustic, abs=0.01)


@given(seeds, st.integers(1, 4))
def test_short_nbest_lists_are_the_head_of_the_full_one(seed, count):
    case = Case(seed)
    lattice = word_lattice(case.lattice(), SCALE, 100)
    costs = arc_costs(lattice, SCALE)
    expected = sorted(cost for cost, _ in case.best_by_words().values())[:count]
    found = [costs[path].sum() for path in best_paths(lattice, costs, count)]
    assert found == pytest.approx(expected, abs=0.01)


@given(seeds, st.lists(st.sampled_from([-1, 1, 2]), max_size=4))
def test_oracle_has_the_fewest_errors(seed, reference):
    case = Case(seed)
    lattice = word_lattice(case.lattice(), SCALE, 100)

    def errors(words):
        return kaldialign.edit_distance([0, *reference], [0, *map(int, words)])["total"]

    found = lattice.words_of(oracle_path(lattice, np.array(reference)))
    assert tuple(found) in case.best_by_words()
    assert errors(found) == min(map(errors, case.best_by_words()))


@given(seeds)
def test_lattices_survive_their_archive(tmp_path, seed):
    lattice = word_lattice(Case(seed).lattice(), SCALE, 100)
    write_lattices(tmp_path / "lat.gz", [("é", lattice), ("second", lattice)])

    def content(one):
        costs = arc_costs(one, SCALE)
        paths = best_paths(one, costs, 10**4)
        return {(*one.words_of(p), -1, *one.labels_of(p)): costs[p].sum() for p in paths}

    loaded = dict(read_lattices(tmp_path / "lat.gz"))
    assert list(loaded) == ["é", "second"]
    assert content(loaded["second"]) == content(lattice)


def search(arcs, final, frames, **beams):
    fst = make_fst(arcs, final)
    graph, scores = make_graph(fst, np.zeros_like(fst.ilabel)), np.zeros((frames, 1))
    return searcher.search(graph, scores, Beams(1, **beams))


def test_confidence_is_the_posterior_of_the_word():
    slots = [[(1, 0.7), (2, 0.3)], [(3, 0.6), (0, 0.4)], [(4, 1.0)]]
    arcs = [(i, i + 1, 1, word, -np.log(p)) for i, slot in enumerate(slots) for word, p in slot]
    lattice = word_lattice(search(arcs, {3: 0}, 3).lattice, 1, 100)
    found = word_confidences(lattice, arc_costs(lattice, 1), np.array([1, 3, 4]))
    assert found == pytest.approx([0.7, 0.6, 1.0], abs=1e-4)


@pytest.mark.parametrize(
    ("beams", "word"), [({}, 2), ({"beam": 4}, 1), ({"beam": 6}, 2), ({"max_active": 1}, 1)]
)
def test_pruning_drops_a_path_that_starts_badly(beams, word):
    arcs = [(0, 1, 1, 1, 0), (1, 3, 1, 0, 9), (0, 2, 1, 2, 5), (2, 3, 1, 0, 0)]
    lattice = search(arcs, {3: 0}, 2, **beams).lattice
    assert list(lattice.words_of(best_path(lattice, arc_costs(lattice, 1)))) == [word]


def test_too_few_or_too_many_frames_are_told_apart():
    arcs = [(0, 1, 1, 0, 0), (1, 2, 1, 0, 0)]
    assert not search(arcs, {2: 0}, 1).complete
    assert search(arcs, {2: 0}, 2).complete
    assert search(arcs, {2: 0}, 3) is None


def test_an_epsilon_cycle_is_refused():
    with pytest.raises(UserError, match="cycle"):
        search([(0, 1, 0, 0, 1), (1, 0, 0, 0, 1)], {1: 0}, 1)
