"""sclite's networks of words: { this / that / @ } is a choice, and (uh) may be left out."""

import re
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from phonrec.scoring.errors import Pair, Penalties

_MARKS = re.compile(r"([{}])")
_TAGS = re.compile(r"(?<=[^\\]);.*")  # word;tag;tag
_OPTIONAL = re.compile(r"\((.+)\)")
# sclite lets a null word cost next to nothing, and an optional word's absence less than a gap.
_SCALE, _NULL_COST, _OPTIONAL_SHARE = 3000, 1, 2 / 3


class Arc(NamedTuple):
    source: int  # the arcs that enter a node are listed with it
    word: str | None
    is_optional: bool = False


Network = list[list[Arc]]  # node 0 is the start, and the last is the end


def has_marks(words: Sequence[str]) -> bool:
    return any(
        "{" in word or ";" in word or word == "@" or _OPTIONAL.fullmatch(word) for word in words
    )


def _tokens(words: Sequence[str]) -> list[str]:
    """Marks need no spaces round them. Outside braces, a slash is part of its word."""
    tokens, depth = list[str](), 0
    for part in (part for word in words for part in _MARKS.split(word) if part):
        depth += (part == "{") - (part == "}")
        tokens += filter(None, re.split("(/)", part)) if depth > 0 else [part]
    return tokens


def chain_of(words: Sequence[str]) -> Network:
    return [[], *([Arc(index, word)] for index, word in enumerate(words))]


def network_of(words: Sequence[str]) -> Network:
    """Raises ValueError if its braces do not match."""
    nodes: Network = [[]]
    opened: list[tuple[int, list[Arc]]] = []  # where each choice began, and its finished branches
    here = 0
    for token in _tokens(words):
        if token == "{":
            opened.append((here, []))
        elif token == "}" or (token == "/" and opened):
            if not opened:
                raise ValueError("a } has no { before it")
            start, branches = opened[-1]
            branches += nodes[here] if here != start else [Arc(start, None)]
            here = start
            if token == "}":
                nodes.append(opened.pop()[1])
                here = len(nodes) - 1
        else:
            token = _TAGS.sub("", token).replace("\\;", ";")
            optional = _OPTIONAL.fullmatch(token)
            word = optional[1] if optional else None if token == "@" else token
            nodes.append([Arc(here, word, bool(optional))])
            here = len(nodes) - 1
    if opened:
        raise ValueError("a { has no } after it")
    return nodes


def align_networks(reference: Network, hypothesis: Network, penalties: Penalties) -> list[Pair]:
    """The cheapest alignment of any two paths. An optional word that is absent counts as right."""

    def alone(arc: Arc) -> float:
        share = _OPTIONAL_SHARE if arc.is_optional else 1
        return _NULL_COST if arc.word is None else round(_SCALE * penalties.gap * share)

    best: dict[tuple[int, int], tuple[float, tuple[int, int], Pair]] = {}
    best[0, 0] = 0, (0, 0), (None, None)
    for (i, said), (j, heard) in product(enumerate(reference), enumerate(hypothesis)):
        pairs = [
            (
                _SCALE * penalties.substitution * (a.word != b.word),
                (a.source, b.source),
                (a.word, b.word),
            )
            for a, b in product(said, heard)
            if a.word and b.word
        ]
        deleted = [
            (alone(a), (a.source, j), (a.word, a.word if a.is_optional else None)) for a in said
        ]
        added = [
            (alone(b), (i, b.source), (b.word if b.is_optional else None, b.word)) for b in heard
        ]
        steps = (
            [*pairs, *deleted, *added] if penalties.deletion_wins else [*pairs, *added, *deleted]
        )
        if steps:
            totals = ((cost + best[before][0], before, pair) for cost, before, pair in steps)
            best[i, j] = min(totals, key=lambda step: step[0])
    path, place = [], (len(reference) - 1, len(hypothesis) - 1)
    while place != (0, 0):
        _, place, pair = best[place]
        path += [pair] if any(pair) else []
    return path[::-1]
