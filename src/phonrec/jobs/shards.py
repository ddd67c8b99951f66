"""Dividing work evenly."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from itertools import groupby
from typing import Generic, NamedTuple, TypeVar

T = TypeVar("T")


def split_evenly(items: Sequence[T], parts: int, size: Callable[[T], float]) -> list[list[T]]:
    """Cut into at most `parts` consecutive runs of about equal size, none of them empty."""
    sizes = [max(size(item), 1e-9) for item in items]
    share, done = sum(sizes) / parts, 0.0
    shards: dict[int, list[T]] = {}
    for item, amount in zip(items, sizes, strict=True):
        shards.setdefault(min(int((done + amount / 2) / share), parts - 1), []).append(item)
        done += amount
    return list(shards.values())


def split_groups(
    items: Iterable[T], parts: int, size: Callable[[T], float], key: Callable[[T], Hashable]
) -> list[list[T]]:
    """Like `split_evenly`, with neighbours that have the same key kept together."""
    groups = [list(group) for _, group in groupby(items, key)]
    shards = split_evenly(groups, parts, lambda group: sum(map(size, group)))
    return [[item for group in shard for item in group] for shard in shards]


class Unit(NamedTuple):
    """A node of a binary tree, by the run of leaves below it."""

    first: int
    size: int  # a power of two


def split_in_halves(
    items: Sequence[T], root: Unit, size: Callable[[T], float]
) -> list[tuple[Unit, list[T]]]:
    """Halve as often as the tree is deep, so that 2, 4 or 8 even jobs each get a whole branch."""
    halves = split_evenly(items, 2, size)
    if root.size == 1 or len(halves) == 1:
        return [(root, list(items))]
    half = root.size // 2
    left, right = Unit(root.first, half), Unit(root.first + half, half)
    return split_in_halves(halves[0], left, size) + split_in_halves(halves[1], right, size)


class Sum(NamedTuple, Generic[T]):
    """Of a unit, or of neighbours that make up a larger one."""

    first: int
    size: int
    value: T


def in_pairs(sums: Iterable[Sum[T]], add: Callable[[T, T], T]) -> list[Sum[T]]:
    """Add neighbours as far as one fixed binary tree over all units allows.

    Floating-point sums depend on their order. Any job may do this to its own run of units, and the
    caller to what the jobs return, and the additions are the same however the units were shared.
    """
    done: list[Sum[T]] = []
    for one in sums:
        while done and done[-1].size == one.size and done[-1].first % (2 * one.size) == 0:
            left = done.pop()
            one = Sum(left.first, 2 * one.size, add(left.value, one.value))
        done.append(one)
    return done


def assign_folds(speaker_of: Mapping[str, str], count: int) -> dict[str, int]:
    """Each utterance's fold. Speakers are dealt out whole, unless there are fewer than folds."""
    if len(set(speaker_of.values())) < count:
        speaker_of = {utterance: utterance for utterance in speaker_of}
    turn = {speaker: index for index, speaker in enumerate(sorted(set(speaker_of.values())))}
    return {utterance: turn[speaker] % count for utterance, speaker in speaker_of.items()}
