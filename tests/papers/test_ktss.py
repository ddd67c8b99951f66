from collections import Counter
from itertools import product

import kaldifst
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phonrec._errors import UserError
from phonrec.papers.ktss.accuracy import phoneme_outcomes
from phonrec.papers.ktss.automaton import Ktss
from phonrec.papers.ktss.lower import automaton_model, automaton_scores
from phonrec.papers.ktss.train_nn import weighted_targets
from phonrec.phonology.feature_groups import FeatureGroups
from phonrec.phonology.tables import DATA
from phonrec.search.classifier_graph import Segmenter, chain

samples = st.lists(st.lists(st.integers(0, 2), max_size=6), max_size=6)


def infer(strings, k, size=3):
    symbols = np.array([symbol for string in strings for symbol in string], int)
    return Ktss.infer(symbols, np.array(list(map(len, strings)), int), k, size)


def log_prob(model, string):
    """By walking the automaton."""
    state, total = np.array([model.start]), 0.0
    for symbol in string:
        total += model.log_prob(state, symbol)[0]
        state = model.following(state, np.array([symbol]))
    return total + model.log_prob(state, model.end)[0]


def backed_off(strings, history, symbol):
    """The smoothing, written out."""
    padded = [("^", *string, 3) for string in strings]
    seen = Counter(
        one[at]
        for one in padded
        for at in range(1, len(one))
        if one[:at][at - len(history) :] == history
    )
    if not history:
        return (seen[symbol] + 1 / 4) / (seen.total() + 1)
    kept = len(seen) % 4
    if symbol in seen:
        return seen[symbol] / (seen.total() + kept)
    shorter = {
        other: backed_off(strings, history[1:], other) for other in range(4) if other not in seen
    }
    return (kept / (seen.total() + kept) if seen else 1) * shorter[symbol] / sum(shorter.values())


def test_strings_counted_in_batches_give_the_same_automaton(monkeypatch):
    random = np.random.default_rng(0)
    strings = [random.integers(3, size=size).tolist() for size in random.integers(1, 6, 11)]
    whole = infer(strings, k=3, size=3)
    monkeypatch.setattr("phonrec.papers.ktss.automaton._STRINGS_AT_ONCE", 4)
    np.testing.assert_equal(vars(infer(strings, k=3, size=3)), vars(whole))


def test_figure_1():
    sample = ["ABC", "ABCD", "BCD", "EFG"]
    model = infer([[ord(letter) - 65 for letter in string] for string in sample], k=3, size=7)

    def name(state):
        return "".join("λABCDEFG"[symbol + 1] for symbol in model.spell(int(state)))

    arcs = {}
    for event, score in zip(model.events, model.log_probs, strict=True):
        state, symbol = divmod(event, 9)
        if len(name(state)) == 2 or name(state) == "λ":  # the rest are for backing off
            (target,) = model.following(np.array([state]), np.array([symbol - 1]))
            arcs[name(state), "end" if symbol == 8 else name(target)] = np.exp(score)
    assert set(arcs) == {
        *[("λ", "λA"), ("λ", "λB"), ("λ", "λE"), ("λA", "AB"), ("λB", "BC"), ("λE", "EF")],
        *[("AB", "BC"), ("BC", "CD"), ("EF", "FG"), ("BC", "end"), ("CD", "end"), ("FG", "end")],
    }
    assert [arcs["λ", "λA"], arcs["BC", "CD"], arcs["BC", "end"]] == pytest.approx(
        [2 / 7, 2 / 5, 1 / 5]
    )


@given(samples, st.integers(1, 4))
def test_each_states_probabilities_sum_to_one(strings, k):
    model = infer(strings, k)
    total = sum(np.exp(model.log_prob(model.states, symbol)) for symbol in range(4))
    np.testing.assert_allclose(total, 1)


@given(samples, st.integers(1, 4), st.lists(st.integers(0, 2), max_size=5))
def test_a_strings_probability_is_that_of_the_smoothing_written_out(strings, k, string):
    padded = ("^", *string, 3)
    steps = [(padded[max(0, at - k + 1) : at], padded[at]) for at in range(1, len(padded))]
    expected = sum(np.log(backed_off(strings, *one)) for one in steps)
    assert log_prob(infer(strings, k), string) == pytest.approx(expected)


def test_history_stops_at_a_segment_boundary():
    model = infer([[0, 1], [2, 0]], k=3)
    assert all(model.spell(int(state))[-2:] != (1, 2) for state in model.states)
    a, b = (automaton_scores([model], np.array([first, 2, 0])).reshape(3, 3, 2) for first in (0, 1))
    assert (a[1, 0] == b[1, 0]).all()  # a segment that begins at frame 1
    assert (a[2, 1] == b[2, 1]).all()
    assert (a[1, 1] != b[1, 1]).all()  # one that began at frame 0


def segmentations(length, classes=2):
    for cuts in product([False, True], repeat=length - 1):
        bounds = [0, *(np.flatnonzero(cuts) + 1).tolist(), length]
        for labels in product(range(classes), repeat=len(bounds) - 1):
            yield labels, bounds


def check_against_exhaustive_search(upper, models, scores, segment_score):
    def total(labels, bounds):
        return log_prob(upper, labels) + 0.7 * sum(map(segment_score, labels, bounds, bounds[1:]))

    found = Segmenter(upper.to_fst(), models, 0.7).segment(scores)
    best = max(total(*one) for one in segmentations(len(scores)))
    assert total(found.classes, [0, *np.cumsum(found.lengths)]) == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize(("seed", "k"), [(0, 1), (1, 2), (2, 3), (3, 3)])
def test_discrete_decoding_equals_exhaustive_search(seed, k):
    random = np.random.default_rng(seed)
    upper = infer(random.integers(2, size=(4, 4)), k, size=2)
    lower = [infer(random.choice(3, (5, 2), p=p), k) for p in ([0.7, 0.2, 0.1], [0.1, 0.3, 0.6])]
    codewords, models = np.array([0, 0, 2, 2, 1, 0]), [automaton_model(i, k) for i in range(2)]
    check_against_exhaustive_search(
        upper,
        models,
        automaton_scores(lower, codewords),
        lambda c, a, b: log_prob(lower[c], codewords[a:b]),
    )


@pytest.mark.parametrize("seed", range(3))
def test_continuous_decoding_equals_exhaustive_search(seed):
    random = np.random.default_rng(seed)
    upper, scores = infer(random.integers(2, size=(4, 4)), 3, size=2), random.normal(0, 3, (7, 4))

    def best_timing(c, start, end):
        stays = [
            (t, (t - start - 1) * np.log(0.3) + (end - t - 1) * np.log(0.6))
            for t in range(start + 1, end)
        ]
        paths = (
            scores[start:t, 2 * c].sum() + scores[t:end, 2 * c + 1].sum() + own for t, own in stays
        )
        return max(paths, default=-np.inf) + np.log(0.7 * 0.4)

    models = [chain([2 * c, 2 * c + 1], [0.3, 0.6]) for c in range(2)]
    check_against_exhaustive_search(upper, models, scores, best_timing)


def test_openfst_reads_the_export_and_finds_a_seen_string_at_its_cost():
    model = infer([[0, 1, 2], [0, 1], [0, 1, 2]], k=3)
    text = "\n".join(model.openfst_lines(["1", "2", "3"])).replace("<eps>", "0")
    fst = kaldifst.compile(text + "\n")
    state, cost = fst.start, 0.0
    for label in (1, 2, 3):
        (arc,) = (a for a in kaldifst.ArcIterator(fst, state) if a.ilabel == label)
        state, cost = arc.nextstate, cost + arc.weight.value
    assert fst.num_states == len(model.states)
    assert cost + fst.final(state).value == pytest.approx(-log_prob(model, [0, 1, 2]), abs=1e-4)


def test_five_decisions_name_the_right_phoneme_another_or_none():
    table = FeatureGroups.read(DATA / "groups_es.txt")
    p, b, m, noise = table.features_of(["p", "b", "m", "spn"], DATA)
    voiceless_m = np.append(p[0], m[1:])
    said, heard = np.array([p, p, p, m, noise]), np.array([p, p, b, voiceless_m, p])
    assert phoneme_outcomes(said, heard, table.features).tolist() == [2, 1, 1]


def test_the_spanish_table_is_the_papers_and_the_english_has_its_groups():
    spanish, english = (FeatureGroups.read(DATA / f"groups_{code}.txt") for code in ("es", "en"))
    assert list(map(len, spanish.groups.values())) == [2, 5, 5, 9, 8]
    assert list(spanish.groups) == list(english.groups)
    (features,) = spanish.features_of(["CH"], DATA)
    names = [own[index] for own, index in zip(spanish.groups.values(), features, strict=True)]
    assert names == ["unvoiced", "consonantal", "consonantal", "affricate", "alveolar"]
    assert len(english.phones) == 63 + 4 + 3  # TIMIT, cl and vcl; BEEP; sil, sp and spn


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("h x", "write a group"),
        ("g z a", "'a' is x already"),
        ("h x c", "not in the first"),
        ("h x a", "lacks b"),
    ],
)
def test_a_bad_table_names_its_line(tmp_path, line, message):
    (tmp_path / "table").write_text(f"g x a\ng y b\n{line}\n")
    with pytest.raises(UserError, match=f"table:3: .*{message}"):
        FeatureGroups.read(tmp_path / "table")


def test_a_balanced_loss_gives_each_feature_the_same_total_weight():
    grouping, frames = [(np.array([0, 0, 1, -1]), 2)], np.array([50, 40, 10, 7])
    assert frames @ weighted_targets(grouping, frames, 1) == pytest.approx([50, 50])
    assert frames @ weighted_targets(grouping, frames, 0) == pytest.approx([90, 10])
