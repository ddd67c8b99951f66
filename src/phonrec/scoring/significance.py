"""How far an error rate can be trusted."""

from collections.abc import Sequence

import numpy as np

from phonrec.scoring.comparison import who_is_right
from phonrec.scoring.errors import Alignments, ErrorCounts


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


def paired_bootstrap(
    first: Sequence[int], second: Sequence[int], replications: int = 10_000
) -> float:
    """The two-sided p-value of a difference in errors, given by utterance, by resampling those."""
    gaps = np.subtract(first, second)
    values, counts = np.unique(gaps, return_counts=True)
    totals = (
        np.random.default_rng(0).multinomial(len(gaps), counts / len(gaps), replications) @ values
    )
    rarer = min((totals <= 0).sum(), (totals >= 0).sum())
    return min(1.0, 2 * (int(rarer) + 1) / (replications + 1))


def mcnemar(first: Alignments, second: Alignments) -> tuple[int, int, float]:
    """The reference tokens that only the first has right, only the second, and the exact p-value.

    Insertions are left out (Gillick and Cox, 1989).
    """
    _, (_, only_second, _), (_, only_first, _), *_ = who_is_right(first, second, "", "")
    total = only_first + only_second
    # The binomial tail, in logs.
    counts = np.arange(1, min(only_first, only_second) + 1)
    ways = np.append(0, np.cumsum(np.log((total - counts + 1) / counts)))
    tail = np.exp(np.logaddexp.reduce(ways) - total * np.log(2))
    return only_first, only_second, min(1.0, 2 * float(tail))
