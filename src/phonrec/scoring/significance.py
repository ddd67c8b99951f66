"""How far an error rate can be trusted."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from phonrec.scoring.comparison import who_is_right
from phonrec.scoring.errors import Alignments, ErrorCounts

FEWEST_SPEAKERS = 8  # with fewer, resampling them gives intervals that are far too narrow
_DRAWS_AT_ONCE = 100_000  # this bounds memory


def by_unit(alignments: Alignments, speaker_of: Mapping[str, str]) -> tuple[list[ErrorCounts], str]:
    """The counts to resample, and what they are of: speakers, if there are enough."""
    spoken = defaultdict(list)
    for key in sorted(alignments):
        spoken[speaker_of.get(key)].append(ErrorCounts.of(alignments[key]))
    if len(spoken) >= FEWEST_SPEAKERS and None not in spoken:
        return list(map(ErrorCounts.total_of, spoken.values())), "speakers"
    return [ErrorCounts.of(alignments[key]) for key in sorted(alignments)], "utterances"


def _ratio_interval(pairs: Sequence[tuple[int, int]], replications: int) -> tuple[float, float]:
    """For the sum of the first of each pair, in per cent of that of the second."""
    columns, random = np.array(pairs).T, np.random.default_rng(0)
    at_once = max(1, _DRAWS_AT_ONCE // len(pairs))
    counts = (min(at_once, replications - done) for done in range(0, replications, at_once))
    draws = (random.integers(len(pairs), size=(count, len(pairs))) for count in counts)
    parts, wholes = np.hstack([columns.take(draw, axis=1).sum(axis=2) for draw in draws])
    low, high = np.percentile(100 * parts / np.maximum(wholes, 1), [2.5, 97.5])
    return float(low), float(high)


def bootstrap_interval(
    units: Sequence[ErrorCounts], replications: int = 1000
) -> tuple[float, float]:
    """A 95% interval for the error rate, by resampling (Bisani and Ney, 2004)."""
    return _ratio_interval([(counts.errors, counts.total) for counts in units], replications)


class Gain(NamedTuple):
    """In per cent of the first system's errors."""

    before: int
    after: int
    low: float
    high: float
    p: float


def gain_of(first: Alignments, second: Alignments, speaker_of: Mapping[str, str]) -> Gain:
    before, after = ([n.errors for n in by_unit(one, speaker_of)[0]] for one in (first, second))
    saved = [(a - b, a) for a, b in zip(before, after, strict=True)]
    interval = _ratio_interval(saved, 1000)
    return Gain(sum(before), sum(after), *interval, paired_bootstrap(before, after))


def paired_bootstrap(
    first: Sequence[int], second: Sequence[int], replications: int = 10_000
) -> float:
    """The two-sided p-value of a difference in errors, given by unit, by resampling those."""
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
