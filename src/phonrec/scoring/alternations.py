"""sclite's networks of words: { this / that / @ } is a choice, and (uh) may be left out."""

import re
from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

from phonrec.scoring.errors import Pair, Penalties

_MARKS = re.compile(r"([{}])")
_TAGS = re.compile(r"(?<=[^\\]);.*")  # word;tag;tag
_OPTIONAL = re.compile(r"\((.+)\)")
# sclite lets a null word cost next to nothing, and an optional word's absence less than a gap.
_SCALE, _NULL_COST, _OPTIONAL_SHARE = 3000, 1, 2 / 3
Place = tuple[int, int]  # a node of each side


class Node(NamedTuple):
    word: str | None
    before: tuple[int, ...]  # the nodes that may come just before it
    is_optional: bool = False


class Network(NamedTuple):
    nodes: list[Node]  # the first is the start, and has no word
    ends: tuple[int, ...]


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
    nodes = [Node(word, (index,)) for index, word in enumerate(words)]
    return Network([Node(None, ()), *nodes], (len(words),))


def network_of(words: Sequence[str]) -> Network:
    """Raises ValueError if its braces do not match."""
    nodes, ends = [Node(None, ())], tuple[int, ...]([0])
    opened: list[tuple[tuple[int, ...], list[int]]] = []  # each choice's start, and its ends so far
    for token in _tokens(words):
        if token == "{":
            opened.append((ends, []))
        elif token == "}" or (token == "/" and opened):
            if not opened:
                raise ValueError("a } has no { before it")
            opened[-1][1].extend(ends)
            ends = opened[-1][0] if token == "/" else tuple(dict.fromkeys(opened.pop()[1]))
        else:
            token = _TAGS.sub("", token).replace("\\;", ";")
            optional = _OPTIONAL.fullmatch(token)
            word = optional[1] if optional else None if token == "@" else token
            nodes.append(Node(word, ends, bool(optional)))
            ends = (len(nodes) - 1,)
    if opened:
        raise ValueError("a { has no } after it")
    return Network(nodes, ends)


def spelled_out(network: Network, characters_of: Callable[[str], Sequence[str]]) -> Network:
    """Return the network with a node for each character. An optional word's are all optional."""
    nodes, last_of = list[Node](), list[int]()  # for each old node, the last of its new ones
    for node in network.nodes:
        before = tuple(last_of[index] for index in node.before)
        characters: Sequence[str | None] = characters_of(node.word or "")
        for character in characters or [None]:
            nodes.append(Node(character, before, node.is_optional))
            before = (len(nodes) - 1,)
        last_of.append(len(nodes) - 1)
    return Network(nodes, tuple(last_of[index] for index in network.ends))


def align_networks(reference: Network, hypothesis: Network, penalties: Penalties) -> list[Pair]:
    """The cheapest alignment of any two paths. An optional word that is absent counts as right."""

    def alone(node: Node) -> int:
        share = _OPTIONAL_SHARE if node.is_optional else 1
        return _NULL_COST if node.word is None else round(_SCALE * penalties.gap * share)

    best: dict[Place, tuple[int, Place, Pair]] = {(0, 0): (0, (0, 0), (None, None))}
    for (i, a), (j, b) in product(enumerate(reference.nodes), enumerate(hypothesis.nodes)):
        swap = _SCALE * penalties.substitution * (a.word != b.word)
        steps: list[tuple[int, Place, Pair]] = []
        if a.word and b.word:
            steps += [(swap, place, (a.word, b.word)) for place in product(a.before, b.before)]
        deleted = [
            (alone(a), (k, j), (a.word, a.word if a.is_optional else None)) for k in a.before
        ]
        added = [(alone(b), (i, k), (b.word if b.is_optional else None, b.word)) for k in b.before]
        steps += [*deleted, *added] if penalties.deletion_wins else [*added, *deleted]
        if steps:
            totals = ((cost + best[place][0], place, pair) for cost, place, pair in steps)
            best[i, j] = min(totals, key=lambda step: step[0])
    path, place = [], min(product(reference.ends, hypothesis.ends), key=lambda end: best[end][0])
    while place != (0, 0):
        _, place, pair = best[place]
        path += [pair] if any(pair) else []
    return path[::-1]
