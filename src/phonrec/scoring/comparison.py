"""Who is right where, for two systems (table 4 of Stouten and Martens, 2006)."""

from phonrec.scoring.errors import Alignments


def who_is_right(
    first: Alignments, second: Alignments, first_name: str, second_name: str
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
        sides = (
            [pair for pair in system[key] if pair[0] is not None] for system in (first, second)
        )
        for (said, a), (_, b) in zip(*sides, strict=True):
            counts[(a != said) + 2 * (b != said) + (a == b != said)] += 1
    rows = [*zip(labels, counts, strict=True), ("all words", sum(counts))]
    return [(label, count, 100 * count / max(sum(counts), 1)) for label, count in rows]
