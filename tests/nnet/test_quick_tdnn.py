"""The quick forward pass, against the plain one."""

import pickle

import numpy as np
import pytest

from phonrec.nnet.quick_tdnn import QuickTdnn
from phonrec.nnet.residual_tdnn import ResidualTdnn

NETWORK = ResidualTdnn(input_dim=5, width=16, depth=3)


def random_weights(seed):
    random = np.random.default_rng(seed)
    weights = NETWORK.initial_weights({}, random)
    return {k: w + random.normal(0, 0.1, w.shape).astype(np.float32) for k, w in weights.items()}


def frames_of(length):
    return np.random.default_rng(length).normal(size=(length, 5)).astype(np.float32)


def padded(frames):
    return np.pad(frames, ((NETWORK.reach, NETWORK.reach), (0, 0)), "edge")


@pytest.mark.parametrize("stride", [1, 3])
@pytest.mark.parametrize("is_prepared", [False, True])
def test_it_equals_the_plain_pass_at_every_length(stride, is_prepared):
    weights, clips = random_weights(0), [frames_of(length) for length in range(1, 27)]
    quick = QuickTdnn.of(NETWORK, weights)
    quick.prepare([frames_of(0), *clips] if is_prepared else [])
    for x in map(padded, clips):
        expected = NETWORK.hidden(weights, x, stride)
        np.testing.assert_allclose(quick.hidden(weights, x, stride), expected, atol=1e-4)


def test_a_prepared_clip_is_not_computed_again():
    weights = random_weights(0)
    quick = QuickTdnn.of(NETWORK, weights)
    quick.prepare([frames_of(20), frames_of(31)])
    first, second = (quick.hidden(weights, padded(frames_of(31)), 3) for _ in range(2))
    assert first is second


def test_preparing_a_clip_alone_does_not_even_change_the_rounding():
    network = NETWORK._replace(width=256)
    weights = network.initial_weights({}, np.random.default_rng(0))
    quick, frames = QuickTdnn.of(network, weights), frames_of(70)
    before = quick.hidden(weights, padded(frames), 1)
    quick.prepare([frames])
    np.testing.assert_array_equal(quick.hidden(weights, padded(frames), 1), before)


def test_other_weights_are_not_taken_for_its_own():
    quick, other, x = QuickTdnn.of(NETWORK, random_weights(0)), random_weights(1), frames_of(20)
    quick.prepare([x])
    expected = NETWORK.hidden(other, padded(x), 3)
    np.testing.assert_array_equal(quick.hidden(other, padded(x), 3), expected)


def test_it_reaches_a_spawned_worker():
    weights, x = random_weights(0), padded(frames_of(20))
    quick = QuickTdnn.of(NETWORK, weights)
    sent, sent_weights = pickle.loads(pickle.dumps((quick, weights)))
    np.testing.assert_array_equal(sent.hidden(sent_weights, x, 1), quick.hidden(weights, x, 1))
