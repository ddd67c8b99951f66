"""Per-phone MLLT with relevancy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import multivariate_normal, special_ortho_group

from phonrec.gmm import semitied
from phonrec.gmm.estimation import UpdateRule, reestimate
from phonrec.gmm.mixtures import ClassTransforms, Gmm, Moments
from phonrec.gmm.transforms import update_rows, weighted_scatters

DIM, PDFS = 4, 8
PDF_CLASS = np.arange(PDFS) // 4
SOME_RELEVANT = np.array([[1, 1, 0, 0], [1, 0, 1, 1]], bool)


class Planted:
    """Two classes of four states. Each class is diagonal after a rotation of its own."""

    def __init__(self, counts=(4000,) * PDFS):
        random = np.random.default_rng(0)
        self.rotations = special_ortho_group.rvs(DIM, 2, random_state=1)
        self.pdfs = np.repeat(np.arange(PDFS, dtype=np.int32), counts)
        deviations = np.exp(random.uniform(-1, 1, (PDFS, DIM)))
        hidden = random.normal(random.normal(0, 2, (PDFS, DIM))[self.pdfs], deviations[self.pdfs])
        frames = np.einsum("tij,ti->tj", self.rotations[PDF_CLASS[self.pdfs]], hidden)
        self.frames, self.weights = frames.astype("f"), np.ones(len(frames), "f")
        self.start = Gmm.of_single_gaussians(np.zeros((PDFS, DIM)), np.ones((PDFS, DIM)))

    def train(self, **changes):
        plan = semitied.Plan(
            PDF_CLASS, np.ones((2, DIM), bool), DIM, False, 40, 100, 100, np.full(DIM, 1e-5)
        )
        plan = plan._replace(**changes)
        scatters = semitied.empty_scatters(self.start, plan)
        semitied.add_frames(scatters, self.start, plan, self.frames, self.pdfs, self.weights)
        return semitied.estimate(self.start, scatters, plan)[0]


@pytest.mark.parametrize("full_global", [False, True])
@pytest.mark.parametrize("relevant", [np.ones((2, DIM), bool), SOME_RELEVANT])
def test_likelihood_is_that_of_the_equivalent_full_covariance_gaussians(relevant, full_global):
    data = Planted()
    gmm = data.train(relevant=relevant, full_global=full_global)
    # As mixtures of two, and as read back from storage.
    classes = replace(gmm.classes, pdf_class=PDF_CLASS[::2])
    gmm = replace(
        gmm, first=np.arange(0, PDFS + 1, 2), weights=np.float32([0.3, 0.7] * 4), classes=classes
    )
    gmm, frames, columns = Gmm.from_arrays(gmm.to_arrays()), data.frames[::997], []
    for index, space in enumerate(PDF_CLASS):
        own, rest = np.ix_(*[relevant[space]] * 2), np.ix_(*[~relevant[space]] * 2)
        back = np.linalg.inv(classes.matrices[space][own].astype(float))
        mean, covariance = classes.global_mean.copy(), np.zeros((DIM, DIM))
        mean[relevant[space]] = back @ gmm.means[index, relevant[space]]
        covariance[own] = back * gmm.variances[index, relevant[space]] @ back.T
        covariance[rest] = classes.global_covariance[rest]
        columns.append(
            np.log(gmm.weights[index]) + multivariate_normal(mean, covariance).logpdf(frames)
        )
    expected = logsumexp(np.reshape(columns, (4, 2, -1)), axis=1).T
    np.testing.assert_allclose(gmm.log_likelihoods(frames), expected, rtol=1e-4, atol=1e-3)


def test_the_objective_never_falls():
    random = np.random.default_rng(1)
    factors = random.normal(size=(10, 6, 9))
    covariances, counts = factors @ factors.transpose(0, 2, 1), random.uniform(10, 100, 10)
    matrix, history = np.eye(6), []
    for _ in range(30):
        history.append(semitied.objective(matrix, covariances, counts))
        matrix = semitied.improve(matrix, covariances, counts, 1)
    assert (np.diff(history) > -1e-8).all()
    assert history[-1] > history[0] + 10


def test_a_planted_rotation_is_recovered():
    data = Planted()
    for matrix, rotation in zip(data.train().classes.matrices, data.rotations, strict=True):
        cosines = abs(matrix / np.linalg.norm(matrix, axis=1, keepdims=True) @ rotation.T)
        assert sorted(cosines.argmax(axis=1)) == list(range(DIM))
        assert cosines.max(axis=1).min() > 0.995


def test_irrelevant_rows_and_columns_stay_identity_and_blocks_stay_apart():
    matrices = Planted().train(relevant=SOME_RELEVANT, block_size=2).classes.matrices
    free = np.zeros((2, DIM, DIM), bool)
    free[0, :2, :2] = free[1, 0, 0] = free[1, 2:, 2:] = True
    np.testing.assert_array_equal(matrices[~free], np.tile(np.eye(DIM), (2, 1, 1))[~free])
    assert min(abs(matrices[0, 0, 1]), abs(matrices[1, 2, 3])) > 0.01


@pytest.mark.parametrize("full_global", [False, True])
def test_the_global_model_is_of_the_frames_where_a_feature_is_irrelevant(full_global):
    data = Planted()
    classes = data.train(relevant=SOME_RELEVANT, full_global=full_global).classes
    first, second = (data.frames[PDF_CLASS[data.pdfs] == c].astype(float) for c in (0, 1))
    expected = np.cov(first[:, 2:].T, bias=True) * (1 if full_global else np.eye(2))
    np.testing.assert_allclose(
        classes.global_mean[1:], [second[:, 1].mean(), *first[:, 2:].mean(0)]
    )
    np.testing.assert_allclose(classes.global_covariance[2:, 2:], expected, atol=1e-4)
    assert classes.global_covariance[1, 2] == 0  # never irrelevant together
    assert classes.num_global_parameters == 6 + full_global


def test_the_full_global_model_is_positive_although_its_entries_see_different_frames():
    random = np.random.default_rng(2)
    wide_and_alike = np.repeat(random.normal(0, 9, (100, 1)), 2, axis=1)
    frames = [wide_and_alike, *random.normal(size=(2, 1000, 2))]
    extended = [np.column_stack([x, np.ones(len(x))]) for x in frames]
    relevant = np.array([[0, 0], [0, 1], [1, 0]], bool)
    plan = semitied.Plan(None, relevant, 2, True, 0, 0, 0, np.zeros(2))
    _, covariance = semitied.global_model(np.array([x.T @ x for x in extended]), plan)
    assert 0.5 < covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1]) < 1


def test_with_everything_relevant_it_is_plain_mllt():
    """Against stage 5's estimate, which goes over frames and knows nothing of relevancy."""
    data = Planted()
    gmm = data.train(
        pdf_class=np.zeros(PDFS, int), relevant=np.ones((1, DIM), bool), outer_iterations=3
    )
    centred = data.frames - data.frames.reshape(PDFS, -1, DIM).mean(axis=1)[data.pdfs]
    matrix = np.eye(DIM)
    for _ in range(3):
        variances = (centred @ matrix.T).reshape(PDFS, -1, DIM).var(axis=1).astype("f")
        matrix = update_rows(
            matrix, weighted_scatters(centred, 1 / variances[data.pdfs]), len(centred), 100
        )
    np.testing.assert_allclose(gmm.classes.matrices[0], matrix, atol=2e-3)
    turned = (data.frames @ matrix.T).astype("f")
    by_pdf = turned.reshape(PDFS, -1, DIM)
    plain = Gmm.of_single_gaussians(by_pdf.mean(axis=1), by_pdf.var(axis=1)).log_likelihoods(turned)
    expected = plain + np.linalg.slogdet(matrix)[1]
    np.testing.assert_allclose(gmm.log_likelihoods(data.frames), expected, rtol=5e-3, atol=5e-3)


def test_later_passes_leave_the_imputed_features_to_the_global_model():
    data = Planted()
    gmm = data.train(relevant=SOME_RELEVANT, full_global=True)
    rows, moments = gmm.project(data.frames + 1, data.pdfs), Moments.zeros(PDFS, DIM)
    moments.add(rows, *gmm.share(rows, data.pdfs, data.weights)[:3])
    updated = reestimate(gmm, moments, UpdateRule(np.full(DIM, 1e-5), 3, 0))
    np.testing.assert_array_equal(updated.means != gmm.means, SOME_RELEVANT[PDF_CLASS])


@pytest.mark.parametrize(("blocks", "size", "count"), [(2, 25, 51_250), (3, 13, 20_787)])
def test_the_papers_parameter_counts(blocks, size, count):
    dim = blocks * size
    matrices, relevant = np.tile(np.eye(dim), (41, 1, 1)), np.ones((41, dim), bool)
    classes = ClassTransforms(np.arange(41), matrices, relevant, np.zeros(dim), np.eye(dim), size)
    assert (classes.num_parameters, classes.num_global_parameters) == (count, 0)


@pytest.mark.parametrize("rare", [(0, 0, 0, 0), (3, 1, 0, 2)])
def test_a_rare_class_keeps_the_identity(rare):
    data = Planted((4000, 4000, 0, 4000, *rare))
    gmm = data.train(relevant=SOME_RELEVANT, full_global=True)
    np.testing.assert_array_equal(gmm.classes.matrices[1], np.eye(DIM))
    assert np.isfinite(gmm.log_likelihoods(data.frames)).all()


@pytest.mark.parametrize("relevant", [np.ones((2, DIM), bool), SOME_RELEVANT])
def test_a_constant_or_repeated_feature_does_no_harm(relevant):
    data = Planted()
    data.frames[:, 1], data.frames[:, 3] = 1, data.frames[:, 2]
    scores = data.train(
        relevant=relevant, full_global=True, ridge=np.full(DIM, 1e-3)
    ).log_likelihoods(data.frames)
    assert np.isfinite(scores).all()
    assert (scores.argmax(axis=1) == data.pdfs).mean() > 0.4
