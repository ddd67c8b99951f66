import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
from hypothesis import given
from hypothesis import strategies as st

from phonrec.features.pipeline import apply_affine
from phonrec.gmm import fmllr
from phonrec.gmm.mixtures import Gmm
from phonrec.gmm.transforms import lda, update_rows, weighted_scatters


def test_lda_solves_the_generalised_eigenproblem():
    random = np.random.default_rng(0)
    classes = random.integers(6, size=3000)
    frames = random.normal(0, 2, (6, 5))[classes] + random.normal(size=(3000, 5)) @ random.random(
        (5, 5)
    )
    sums = np.array([frames[classes == c].sum(axis=0) for c in range(7)])  # class 6 is unseen
    counts = np.bincount(classes, minlength=7)
    centres = (sums[:6] / counts[:6, None])[classes]
    within, between = (np.cov(x.T, bias=True) for x in (frames - centres, centres))
    expected = scipy.linalg.eigh(between, within)[1][:, ::-1][:, :3].T
    np.testing.assert_allclose(
        abs(lda(counts, sums, frames.T @ frames, 3)), abs(expected), rtol=1e-3
    )


@given(st.integers(1, 41), st.sampled_from([0, 1, 128, 300]))
def test_weighted_scatters_equal_einsum(dim, rows):
    random = np.random.default_rng(dim)
    vectors, weights = random.normal(size=(rows, dim)).astype("f"), random.random((rows, 3), "f")
    expected = np.einsum("tk,ti,tj->kij", weights, vectors, vectors)
    np.testing.assert_allclose(weighted_scatters(vectors, weights), expected, atol=1e-3)


def test_row_updates_reach_the_optimum_that_scipy_finds():
    random = np.random.default_rng(1)
    factors = random.normal(size=(3, 4, 20))
    scatters, linear = (
        factors @ factors.transpose(0, 2, 1),
        15 * np.eye(3, 4) + random.random((3, 4)),
    )

    def loss(flat):
        w = flat.reshape(3, 4)
        quadratic = np.einsum("ij,ijk,ik", w, scatters, w) / 2
        return quadratic - (w * linear).sum() - 20 * np.linalg.slogdet(w[:, :3])[1]

    expected = scipy.optimize.minimize(loss, np.eye(3, 4).ravel()).x
    found = update_rows(np.eye(3, 4), scatters, 20, 200, linear)
    np.testing.assert_allclose(found.ravel(), expected, atol=2e-3)


@pytest.mark.parametrize("num_frames", [fmllr.MIN_FRAMES - 1, 20000])
def test_fmllr_undoes_a_planted_distortion_if_it_has_frames_enough(num_frames):
    random = np.random.default_rng(2)
    gmm = Gmm.of_single_gaussians(random.normal(0, 3, (12, 4)), random.uniform(0.5, 2, (12, 4)))
    pdfs = random.integers(12, size=num_frames, dtype=np.int32)
    clean = random.normal(gmm.means[pdfs], np.sqrt(gmm.variances[pdfs]))
    distortion = fmllr.identity(4) + random.normal(0, 0.2, (4, 5))
    start = (fmllr.identity(4) + random.normal(0, 0.1, (4, 5))).astype(np.float32)
    frames = apply_affine(apply_affine(clean, distortion), start).astype(np.float32)
    evidence = fmllr.Evidence(frames, np.arange(num_frames), pdfs, np.ones(num_frames, np.float32))
    expected = fmllr.invert(distortion) if num_frames >= fmllr.MIN_FRAMES else start
    np.testing.assert_allclose(fmllr.refine(start, [evidence], gmm, gmm), expected, atol=0.04)
