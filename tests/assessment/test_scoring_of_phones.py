import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import pearsonr

from phonrec.assessment.agreement import agreement
from phonrec.assessment.rivals import REACH, SCALE, Odds, Rivals
from phonrec.assessment.scorer import forward, initial_weights
from phonrec.formats.kaldi.fst import arc_offsets, make_fst
from phonrec.formats.store import BUILTIN
from phonrec.models.registry import open_model
from phonrec.phonology.differences import differences, in_plain_words
from phonrec.phonology.feature_table import phf_table
from phonrec.search.expand import expand


def best_cost(model, phones, scores):
    """Plain Viterbi through one string of phones."""
    chain = make_fst([(n, n + 1, p, 0, 0.0) for n, p in enumerate(phones)], {len(phones): 0.0})
    fst = expand(chain, arc_offsets(chain), model.hmms, model.transition_costs(1.0, SCALE))
    arcs = list(zip(fst.source, fst.target, fst.ilabel, fst.cost, strict=True))

    def closed(costs):
        for a, b, _, cost in [arc for arc in arcs if not arc[2]] * 3:
            costs[b] = min(costs[b], costs[a] + cost)
        return costs

    costs = closed(np.where(np.arange(len(fst.final)) == fst.start, 0, np.inf))
    for row in scores:
        later = np.full(len(costs), np.inf)
        for a, b, label, cost in (arc for arc in arcs if arc[2]):
            later[b] = min(later[b], costs[a] + cost - SCALE * row[model.hmms.labels.pdf[label]])
        costs = closed(later)
    return (costs + fst.final).min()


def test_each_rivals_odds_are_those_of_a_search_of_its_own():
    system = open_model(BUILTIN)
    model, rivals = system.frame_scorer, Rivals(system.frame_scorer, system.lexicon)
    scores = (
        np.random.default_rng(0).normal(0, 8, (18, model.hmms.tree.num_pdfs)).astype(np.float32)
    )
    left, own, right = rivals.pause, rivals.phone("K", "B"), rivals.phone("AE", "I")
    odds = Odds.of(rivals.odds(scores, [left], own, "B", [right])[None])
    found, costs = [odds.dropped[0]], [best_cost(model, [left, right], scores)]
    for number, symbol in list(enumerate(rivals.symbols))[::4]:
        first, inner = rivals.phone(symbol, "B"), rivals.phone(symbol, "I")
        found += [one[0, number] for one in (odds.instead, odds.after, odds.before)]
        costs += [
            best_cost(model, [left, *p, right], scores)
            for p in ([first], [own, inner], [first, own])
        ]
    assert min(found) > -REACH
    np.testing.assert_allclose(np.subtract(found, found[0]), costs[0] - np.array(costs), atol=1e-3)


@pytest.mark.parametrize(
    ("expected", "heard", "words"),
    [
        ("z", "s", ["unvoiced"]),
        ("th", "t", ["a stop", "made just behind the teeth"]),
        ("ao", "aa", ["tongue low", "lips not rounded"]),
        ("l", "ow", ["a vowel"]),
        ("iy", "ih", ["lax"]),
        ("sh", "ch", ["an affricate"]),
    ],
)
def test_differences_in_plain_words(expected, heard, words):
    table = phf_table()
    found = differences(table, table.phones.index(expected), table.phones.index(heard))
    assert list(map(in_plain_words, found)) == words


def test_any_two_of_the_packages_phones_differ_in_something():
    system, table = open_model(BUILTIN), phf_table()
    rows = table.rows_of(Rivals(system.frame_scorer, system.lexicon).symbols, BUILTIN)
    assert all(bool(differences(table, a, b)) == (a != b) for a in rows for b in rows)


@given(st.integers(1, 12), st.integers(1, 9), st.integers(0, 99))
def test_padding_changes_no_score(length, padding, seed):
    random = np.random.default_rng(seed)
    weights, x = initial_weights(5, 8, random), random.normal(size=(1, length + padding, 5))
    words = np.append(np.sort(random.integers(4, size=length)), [-1] * padding)[None]
    alone = forward(weights, x[:, :length], words[:, :length])
    np.testing.assert_allclose(forward(weights, x, words)[:, :length], alone)


@given(st.lists(st.integers(3, 30), min_size=1, max_size=6), st.integers(0, 99))
def test_agreement_is_scipys(sizes, seed):
    speakers = [np.random.default_rng([seed, n]).random((size, 2)) for n, size in enumerate(sizes)]
    found, (scores, ratings) = agreement(speakers), np.concatenate(speakers).T
    assert found["r"] == pytest.approx(pearsonr(scores, ratings).statistic)
    assert found["mse"] == pytest.approx(np.mean((scores - ratings) ** 2))
    assert -1.001 <= found["interval"][0] <= found["interval"][1] <= 1.001
