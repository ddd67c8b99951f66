"""Grammars, pruning and rescoring, against the ARPA format's rule applied word by word."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import make_lang, ngrams_of, probability

from phonrec._errors import UserError
from phonrec.formats.arpa import read_arpa, write_arpa
from phonrec.formats.kaldi.fst import make_fst
from phonrec.formats.kaldi.lattice import Lattice, read_lattices, write_lattices
from phonrec.lm.grammar import grammars
from phonrec.lm.kneser_ney import train_ngram
from phonrec.lm.pruning import pruned
from phonrec.search.paths import arc_costs, best_paths
from phonrec.search.rescoring import Grammar, rescored

WORDS = "abc"
texts = st.lists(st.lists(st.sampled_from(WORDS), max_size=6), min_size=1, max_size=30)


@pytest.fixture(scope="module")
def lang(tmp_path_factory):
    return make_lang(tmp_path_factory.mktemp("lang"), [(word, "P") for word in WORDS])


def arbitrary_model(path, order, random):
    """With no sum to 1, and with n-grams whose parts are missing."""
    sections = []
    for n in range(1, order + 1):
        every = itertools.product(["<s>", *WORDS, "</s>"], repeat=n)
        chosen = [one for one in every if n == 1 or random.random() < 0.3]
        lines = (
            f"{-2 * random.random()} {' '.join(one)} {random.normal(0, 0.5)}" for one in chosen
        )
        sections.append([f"\\{n}-grams:", *lines])
    counts = [f"ngram {n}={len(own) - 1}" for n, own in enumerate(sections, 1)]
    path.write_text("\n".join(["\\data\\", *counts, *itertools.chain(*sections), "\\end\\"]))
    return read_arpa(path)


def exact_cost(ngrams, words):
    text = ("<s>", *words, "</s>")
    return -sum(math.log(probability(ngrams, text[: end + 1])) for end in range(1, len(text)))


def cheapest_cost(fst, words, state):
    """Over every path of G, as a decoder finds it."""
    costs = [math.inf if words else fst.final[state]]
    for arc in np.flatnonzero(fst.source == state):
        if (label := fst.olabel[arc]) == 0 or [label] == words[:1]:
            costs.append(fst.cost[arc] + cheapest_cost(fst, words[bool(label) :], fst.target[arc]))
    return min(costs)


def random_lattice(labels, random, size=5):
    pairs = [(a, b) for a in range(size) for b in (a + 1, a + 1, a + 2) if b < size]
    pairs += [(size - 2, size), (size - 1, size)]
    source, target = np.array(sorted(pairs), np.int32).T.copy()
    word = np.where(target < size, random.choice([0, *labels], len(pairs)), 0).astype(np.int32)
    costs = random.random((2, len(pairs)), np.float32)
    strings = np.arange(len(pairs) + 1), np.arange(1, len(pairs) + 1, dtype=np.int32)
    return Lattice(size + 1, source, target, word, *costs, *strings)


def by_alignment(lattice):
    paths = best_paths(lattice, arc_costs(lattice, 1), 10_000)
    return {tuple(lattice.labels_of(path).tolist()): path for path in paths}


@given(st.integers(1, 3), st.integers(1, 4), st.integers(0, 1000))
def test_every_path_gets_the_new_models_exact_cost(lang, tmp_path, old_order, order, seed):
    random, path = np.random.default_rng(seed), tmp_path / "lm"
    old, new = (arbitrary_model(path, own, random) for own in (old_order, order))
    (before,), (after,) = (grammars(lang, path, model) for model in (old, new))
    lattice = random_lattice(lang.encode(WORDS), random)
    write_lattices(path, [("u", rescored(lattice, Grammar(before), Grammar(after)))])
    ((_, result),) = read_lattices(path)
    found, given = by_alignment(result), by_alignment(lattice)
    assert found.keys() == given.keys()
    for labels, arcs in given.items():
        words = lattice.words_of(arcs).tolist()
        expected = lattice.graph_cost[arcs].sum() - cheapest_cost(before, words, before.start)
        expected += exact_cost(ngrams_of(new), lang.decode(words))
        assert result.words_of(found[labels]).tolist() == words
        assert result.graph_cost[found[labels]].sum() == pytest.approx(expected, abs=2e-3)
        assert result.acoustic_cost[found[labels]].tolist() == lattice.acoustic_cost[arcs].tolist()


def test_paths_that_the_new_grammar_lacks_go_and_an_alien_old_one_is_refused(tmp_path):
    def loop(*words):
        return Grammar(make_fst([(0, 0, word, word, 1.0) for word in words], {0: 0}))

    lattice = random_lattice([1, 2], np.random.default_rng(1), 7)
    kept = {k for k, arcs in by_alignment(lattice).items() if 2 not in lattice.words_of(arcs)}
    write_lattices(tmp_path / "x", [("u", rescored(lattice, loop(1, 2), loop(1)))])
    assert 0 < len(kept) < len(by_alignment(lattice))
    assert by_alignment(dict(read_lattices(tmp_path / "x"))["u"]).keys() == kept
    assert rescored(lattice, loop(1, 2), Grammar(make_fst([(0, 1, 3, 3, 0)], {1: 0}))) is None
    with pytest.raises(UserError, match="cannot have made"):
        rescored(lattice, loop(1), loop(1, 2))


@given(texts, st.integers(2, 4), st.integers(0, 30))
def test_a_pruned_model_sums_to_one_and_keeps_its_probabilities(tmp_path, sentences, order, most):
    model = train_ngram(sentences, order)
    write_arpa(tmp_path / "lm", pruned(model, most=most))
    whole, kept = ngrams_of(model), ngrams_of(read_arpa(tmp_path / "lm"))
    assert sum(map(len, kept[1:])) == min(most, sum(map(len, whole[1:])))
    for ngram, (score, _) in (entry for own in kept for entry in own.items()):
        assert score == pytest.approx(whole[len(ngram) - 1][ngram][0], abs=1e-5)
        assert len(ngram) == 1 or ngram[:-1] in kept[len(ngram) - 2]
    for history in itertools.product(["<s>", *model.vocabulary], repeat=order - 1):
        total = sum(probability(kept, (*history, word)) for word in ["</s>", *model.vocabulary])
        assert total == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("order", [2, 3])
def test_an_ngram_stays_if_its_loss_would_raise_perplexity_by_the_threshold(order):
    random = np.random.default_rng(0)
    sentences = [
        random.choice(list("abcdef"), 4, p=np.arange(1, 7) / 21).tolist() for _ in range(20)
    ]
    ngrams, rises = ngrams_of(model := train_ngram(sentences, order)), {}
    for *history, word in ngrams[-1]:
        every = ["</s>", *model.vocabulary]
        before = np.array([probability(ngrams, (*history, one)) for one in every])
        shorter = np.array([probability(ngrams, (*history[1:], one)) for one in every])
        stays = np.array([one != word and (*history, one) in ngrams[-1] for one in every])
        after = np.where(stays, before, shorter * before[~stays].sum() / shorter[~stays].sum())
        seen = probability(ngrams, (history[0].replace("<s>", "</s>"),))
        seen *= probability(ngrams, tuple(history)) if order == 3 else 1
        rises[*history, word] = np.expm1(seen * before @ np.log(before / after))
    for threshold in np.quantile(list(rises.values()), [0.2, 0.5, 0.9]) * 1.001:
        expected = {ngram for ngram, rise in rises.items() if rise >= threshold}
        assert ngrams_of(pruned(model, threshold))[order - 1].keys() == expected
