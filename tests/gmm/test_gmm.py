import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp, softmax
from scipy.stats import norm
from support import every_path, make_lang

from phonrec._arrays import offsets_of
from phonrec.formats.kaldi.fst import read_fst
from phonrec.gmm.aligner import AlignOptions, GmmAligner
from phonrec.gmm.clustering import log_likelihood
from phonrec.gmm.estimation import UpdateRule, allocate, reestimate, split
from phonrec.gmm.mixtures import ClassTransforms, Gmm, Moments
from phonrec.gmm.tree_building import ContextMoments, build_tree, monophone_tree
from phonrec.search.hmms import HmmSet
from phonrec.search.transcript_graph import TranscriptCompiler
from phonrec.search.tree import find_pdf


def random_gmm(random, sizes, dim, spread=2.0, classes=None):
    weights = np.concatenate([random.dirichlet(np.full(size, 5)) for size in sizes])
    shape = (len(weights), dim)
    arrays = weights, random.normal(0, spread, shape), random.uniform(0.5, 2, shape)
    return Gmm(offsets_of(sizes), *(array.astype(np.float32) for array in arrays), classes)


def by_gaussian(gmm, frames):
    densities = norm.logpdf(frames[:, None], gmm.means, np.sqrt(gmm.variances.astype(float)))
    return np.log(gmm.weights) + densities.sum(axis=2)


@given(
    st.lists(st.sampled_from([1, 2, 7, 40, 300]), min_size=1, max_size=5),
    st.integers(1, 40),
    st.sampled_from([0, 1, 17, 193, 400]),
    st.sampled_from([0.01, 2.0]),
)
def test_log_likelihoods_equal_scipys(sizes, dim, num_frames, spread):
    random = np.random.default_rng(dim)
    gmm = random_gmm(random, sizes, dim, spread)
    frames = random.normal(0, spread, (num_frames, dim)).astype(np.float32)
    parts = np.hsplit(by_gaussian(gmm, frames), gmm.first[1:-1])
    expected = np.column_stack([logsumexp(part, axis=1) for part in parts])
    np.testing.assert_allclose(gmm.log_likelihoods(frames), expected, atol=5e-4)


@given(st.lists(st.sampled_from([1, 7, 8, 9, 17]), min_size=1, max_size=4), st.integers(1, 42))
def test_shares_of_frames_equal_scipys_posteriors(sizes, dim):
    random = np.random.default_rng(dim)
    gmm, frames = random_gmm(random, sizes, dim, 0.3), random.normal(0, 1, (30, dim)).astype("f")
    pdfs = random.integers(len(sizes), size=30, dtype=np.int32)
    scores = np.where(gmm.pdf_of == pdfs[:, None], by_gaussian(gmm, frames), -np.inf)
    shares, found = gmm.share(frames, pdfs, np.ones(30, np.float32)), np.zeros(scores.shape)
    found[shares.row, shares.gaussian] = shares.weight
    np.testing.assert_allclose(found, softmax(scores, axis=1), atol=0.01)  # the least get nothing
    assert shares.log_likelihood == pytest.approx(logsumexp(scores, axis=1).sum(), abs=0.01)


@given(st.integers(1, 200), st.sampled_from([1e-4, 1.0, 1e4]))
def test_a_clusters_likelihood_equals_scipys(dim, scale):
    frames = np.random.default_rng(dim).normal(0, scale, (20, dim))
    moments = np.concatenate([frames.sum(axis=0), np.square(frames).sum(axis=0), [20]])
    floor = np.full(dim, 0.8 * scale**2)
    deviations = np.sqrt(np.maximum(frames.var(axis=0), floor))
    expected = (norm.logpdf(frames, frames.mean(axis=0), deviations) + np.log(2 * np.pi) / 2).sum()
    assert log_likelihood(moments, floor) == pytest.approx(expected)


def em_step(gmm, frames, smoothing=0.0):
    shares = gmm.share(frames, np.zeros(len(frames), np.int32), np.ones(len(frames), np.float32))
    moments = Moments.zeros(len(gmm.weights), gmm.dim)
    moments.add(frames, *shares[:3])
    return reestimate(gmm, moments, UpdateRule(np.full(gmm.dim, 1e-3), 3, smoothing)), shares


def test_one_update_is_the_textbook_em_step():
    random = np.random.default_rng(1)
    gmm, frames = random_gmm(random, [3], 2, 1.0), random.normal(0, 1.5, (500, 2)).astype("f")
    updated, shares = em_step(gmm, frames)
    gamma = softmax(by_gaussian(gmm, frames), axis=1)
    means = gamma.T @ frames / gamma.sum(axis=0)[:, None]
    variances = gamma.T @ frames**2 / gamma.sum(axis=0)[:, None] - means**2
    assert shares.log_likelihood == pytest.approx(logsumexp(by_gaussian(gmm, frames), 1).sum())
    np.testing.assert_allclose(updated.weights, gamma.mean(axis=0), atol=1e-3)
    np.testing.assert_allclose(updated.means, means, atol=0.01)
    np.testing.assert_allclose(updated.variances, variances, atol=0.02)


def test_splitting_and_em_find_two_planted_clusters():
    random = np.random.default_rng(2)
    frames = np.concatenate([random.normal(-3, 1, (3000, 1)), random.normal(3, 0.5, (1000, 1))])
    frames = frames.astype(np.float32)
    gmm = Gmm.of_single_gaussians(frames.mean(keepdims=True), frames.var(keepdims=True))
    gmm, history = split(gmm, np.array([2]), random), []
    for _ in range(30):
        gmm, shares = em_step(gmm, frames)
        history.append(shares.log_likelihood)
    assert (np.diff(history) > -0.05).all()
    order = gmm.means[:, 0].argsort()
    found = [gmm.weights[order], gmm.means[order, 0], gmm.variances[order, 0]]
    np.testing.assert_allclose(found, [[0.75, 0.25], [-3, 3], [1, 0.25]], atol=0.06)


def test_an_unused_gaussian_goes_and_an_unseen_pdf_stays():
    gmm = Gmm(
        np.array([0, 2, 3]),
        *np.float32([[0.5, 0.5, 1]]),
        *np.float32([[[0], [99], [7]], [[1]] * 3]),
    )
    updated, _ = em_step(gmm, np.full((10, 1), 0.5, np.float32))
    assert list(updated.first) == [0, 1, 2]
    np.testing.assert_allclose(updated.means[:, 0], [0.5, 7])
    np.testing.assert_allclose(updated.variances[:, 0], [1e-3, 1])


def test_gaussians_go_with_a_power_of_the_counts_within_what_the_frames_afford():
    assert list(allocate(np.array([1e4, 16e4, 45, 0]), 33, 0.25)) == [10, 20, 2, 1]


@pytest.mark.parametrize("semi_tied", [False, True])
@pytest.mark.parametrize("soft", [False, True])
def test_the_aligner_equals_brute_force_over_dense_scores(tmp_path, soft, semi_tied):
    lang = make_lang(tmp_path, [("X", "A B"), ("X", "B")], num_nonsil_states=2, num_sil_states=1)
    hmms, random = HmmSet.build(lang.topology, monophone_tree(lang)), np.random.default_rng(3)
    pdfs, classes = np.arange(hmms.tree.num_pdfs), None
    if semi_tied:
        matrices = np.eye(3) + random.normal(0, 0.2, (2, 3, 3))
        classes = ClassTransforms(
            pdfs % 2, matrices, np.ones((2, 3), bool), np.zeros(3), np.eye(3), 3
        )
    gmm = random_gmm(random, pdfs % 3 + 1, 3, 0.7, classes)
    frames, words, scale = (
        random.normal(0, 1, (7, 3)).astype("f"),
        lang.encode(["X"]),
        1 if soft else 0.1,
    )
    compiler = TranscriptCompiler(read_fst(lang.file("L.fst")), hmms, hmms.costs(1, scale))
    scores = gmm.log_likelihoods(frames)[:, hmms.labels.pdf]
    paths = list(every_path(compiler.compile(words), 7))
    totals = np.array([scale * scores[range(7), labels].sum() - cost for labels, _, cost in paths])
    aligned = GmmAligner(hmms, gmm, lang, AlignOptions(), soft).align(frames, words)
    assert tuple(aligned.labels) == paths[totals.argmax()][0]
    expected, found = np.zeros((2, *scores.shape))
    for (labels, _, _), weight in zip(paths, softmax(totals * (1 if soft else 1e6)), strict=True):
        expected[range(7), labels] += weight
    found[aligned.posteriors[:2]] = aligned.posteriors.weight
    np.testing.assert_allclose(found, expected, atol=2e-3)


def test_the_tree_finds_a_planted_context_effect_and_ties_the_rest(tmp_path):
    lang = make_lang(tmp_path, [("W", "A B C D")], position_dependent_phones=False)
    a, b, c, d = phones = [lang.phones.index(name) for name in "ABCD"]
    rows = np.array(list(itertools.product(phones, phones, phones, range(3))))
    # B and C sound alike, and either of them raises the first state of a following A.
    mean = np.select([rows[:, 1] == a, rows[:, 1] == d], [0.0, 30], 60) + 3 * rows[:, 3]
    mean -= 9 * ((rows[:, 1] == a) & np.isin(rows[:, 0], [b, c]) & (rows[:, 3] == 0))
    table = 100 * np.column_stack([mean, mean**2 + 1, np.ones(len(rows))])
    stats = ContextMoments((rows << [48, 32, 16, 0]).sum(axis=1), table)
    tree = build_tree(stats, lang, 30, np.array([0.01]), 10)
    assert tree.num_pdfs == 15  # one for each silence, three for each phone, and the effect
    first = {left: {find_pdf(tree, left, a, right, 0) for right in phones} for left in phones}
    assert first[b] == first[c] != first[a] == first[d]
    assert all(len(pdfs) == 1 for pdfs in first.values())


def test_the_densities_of_chosen_gaussians_equal_scipys():
    random = np.random.default_rng(0)
    gmm, chosen = random_gmm(random, [1, 3, 2], 5), np.array([4, 0, 4, 2])
    frames = random.normal(0, 2, (7, 5)).astype(np.float32)
    expected = by_gaussian(gmm, frames)[:, chosen]
    np.testing.assert_allclose(gmm.weighted_densities(frames, chosen), expected, atol=1e-4)
