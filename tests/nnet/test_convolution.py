import jax.numpy as jnp
import numpy as np
import pytest

from phonrec.nnet.convolution import convolve


@pytest.mark.parametrize("array", [np.asarray, jnp.asarray])
@pytest.mark.parametrize("shape", [(12, 5), (12, 2, 5), (11, 2, 5)])
@pytest.mark.parametrize(
    ("taps", "dilation", "stride"), [(1, 1, 1), (3, 1, 1), (3, 3, 1), (3, 1, 3), (9, 1, 3)]
)
def test_each_output_is_the_sum_over_its_taps(array, shape, taps, dilation, stride):
    random = np.random.default_rng(0)
    x, filters = random.normal(size=shape), random.normal(size=(taps, 5, 4))
    expected = [
        sum(x[start + tap * dilation] @ filters[tap] for tap in range(taps))
        for start in range(0, len(x) - (taps - 1) * dilation, stride)
    ]
    found = convolve(array(x), array(filters.reshape(-1, 4)), dilation, stride)
    np.testing.assert_allclose(found, expected, atol=1e-5)
