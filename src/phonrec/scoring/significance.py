"""How far an error rate can be trusted."""

from collections.abc import Sequence

import numpy as np

from phonrec.scoring.errors import ErrorCounts


def bootstrap_interval(
    utterances: Sequence[ErrorCounts], replications: int = 1000
) -> tuple[float, float]:
    """A 95% interval for the error rate, by resampling utterances (Bisani and Ney, 2004)."""
    table = np.array([(counts.errors, counts.total) for counts in utterances])
    random = np.random.default_rng(0)
    draws = (random.integers(len(table), size=len(table)) for _ in range(replications))
    errors, totals = np.array([table[draw].sum(axis=0) for draw in draws]).T
    low, high = np.percentile(100 * errors / np.maximum(totals, 1), [2.5, 97.5])
    return float(low), float(high)
