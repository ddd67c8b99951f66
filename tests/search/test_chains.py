import itertools

import numpy as np
import pytest

from phonrec.search.chains import mean_bounds, search_chain
from phonrec.search.trellis import Beams, Searcher


@pytest.mark.parametrize(("states", "frames"), [(1, 4), (3, 3), (3, 8), (4, 9)])
@pytest.mark.parametrize("has_first_columns", [False, True])
def test_mean_bounds_are_those_of_every_timing(states, frames, has_first_columns):
    random = np.random.default_rng(states)
    scores, columns = random.normal(0, 2, (frames, 3)), random.integers(3, size=states)
    staying, timings, weights = random.uniform(0.2, 0.8, states), [], []
    first_columns = (columns + 1) % 3 if has_first_columns else None
    for inner in itertools.combinations(range(1, frames), states - 1):
        timings.append(bounds := [0, *inner, frames])
        by_frame = np.repeat(columns, np.diff(bounds))
        if has_first_columns:
            by_frame[bounds[:-1]] = first_columns
        fit = scores[np.arange(frames), by_frame].sum()
        weights.append(np.exp(0.5 * fit) * np.prod(staying ** (np.diff(bounds) - 1)))
    chain = search_chain(Searcher(), scores, columns, staying, Beams(0.5), first_columns)
    expected = np.average(timings, axis=0, weights=weights)
    np.testing.assert_allclose(mean_bounds(chain, 0.5), expected, atol=1e-4)
    assert search_chain(Searcher(), scores[: states - 1], columns, staying, Beams(0.5)) is None
