"""Who is right where, for two systems (table 4 of Stouten and Martens, 2006)."""

from collections.abc import Iterator
from difflib import SequenceMatcher

from phonrec.scoring.errors import Alignments, Pair


def _shared(one: list[Pair], other: list[Pair]) -> Iterator[tuple[Pair, Pair]]:
    """Two systems may have been scored against different alternatives of a reference."""
    first, second = ([said for said, _ in own] for own in (one, other))
    blocks = [(0, 0, len(one))]
    if first != second:
        blocks = [*SequenceMatcher(None, first, second, autojunk=False).get_matching_blocks()]
    for i, j, size in blocks:
        yield from zip(one[i : i + size], other[j : j + size], strict=True)


def who_is_right(
    first: Alignments, second: Alignments, first_name: str, second_name: str, unit: str = "word"
) -> list[tuple[str, int, float]]:
    """Rows of a label, a count of reference words and a percentage. Insertions are left out."""
    labels = [
        "both correct",
        f"{first_name} wrong, {second_name} correct",
        f"{first_name} correct, {second_name} wrong",
        "both wrong, different errors",
        "both wrong, same error",
    ]
    counts = [0] * len(labels)
    for key in first:
        one, other = (
            [pair for pair in system[key] if pair[0] is not None] for system in (first, second)
        )
        for (said, a), (_, b) in _shared(one, other):
            counts[(a != said) + 2 * (b != said) + (a == b != said)] += 1
    rows = [*zip(labels, counts, strict=True), (f"all {unit}s", sum(counts))]
    return [(label, count, 100 * count / max(sum(counts), 1)) for label, count in rows]
