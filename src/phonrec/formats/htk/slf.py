"""HTK's Standard Lattice Format."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import NamedTuple

from phonrec._errors import UserError
from phonrec.formats.htk.quoting import htk_name, unescaped
from phonrec.formats.kaldi.places import output_to
from phonrec.formats.text import Line, read_lines

_NULL = "!NULL"
_FIELD = re.compile(
    r"""(\w+)=(?:"((?:\\.|[^"\\])*)"|'((?:\\.|[^'\\\s])+)'|((?:\\.|\S)*))(?:\s+|$)"""
)
_SHORT_NAMES = {"NODES": "N", "LINKS": "L", "START": "S", "END": "E", "WORD": "W"}
_SHORT_NAMES |= {"time": "t", "acoustic": "a", "language": "l"}


class Link(NamedTuple):
    source: int
    target: int
    word: str  # empty for none
    acoustic: float  # natural logs, unscaled
    language: float

    def between(self, source: int, target: int) -> "Link":
        return Link(source, target, self.word, self.acoustic, self.language)


class Slf(NamedTuple):
    """Every node lies on a path from node 0 to the last. Links lead upwards, sorted by source.

    A path scores acoustic + lm_scale * language, and `penalty` for each word.
    """

    links: list[Link]
    times: list[float] | None  # by node, in seconds
    lm_scale: float = 1.0
    penalty: float = 0.0


class _Fields(dict[str, str]):
    def __init__(self, line: Line) -> None:
        self.line, at = line, 0
        while at < len(line.text):
            if not (match := _FIELD.match(line.text, at)):
                raise line.error("expected SLF fields such as J=0; give a lattice in text form")
            name, *value = match.groups("")
            self[_SHORT_NAMES.get(name, name)], at = "".join(value), match.end()

    def number(self, name: str, default: float) -> float:
        value = self.line.number_in(self[name], f"{name}=") if name in self else default
        if math.isinf(value):
            raise self.line.error(f"{name}= must be finite; correct it")
        return value

    def index(self, name: str, limit: int = 1 << 31) -> int:
        if not (re.fullmatch(r"\d{1,10}", self.get(name, "")) and int(self[name]) < limit):
            raise self.line.error(f"{name}= must be a whole number below {limit}; correct it")
        return int(self[name])

    @property
    def word(self) -> str:
        return "" if self.get("W", _NULL) == _NULL else unescaped(self["W"].encode())


def _sections(
    path: Path, lines: Iterable[Line]
) -> tuple[dict[str, _Fields], dict[int, _Fields], list[_Fields]]:
    """The line of each header field, the nodes and the links."""
    header, nodes, links = dict[str, _Fields](), {}, []
    for fields in map(_Fields, lines):
        if "SUBLAT" in fields or ("I" in fields and "L" in fields):
            raise fields.line.error("sub-lattices are not read; expand them with HBuild -x")
        if "I" in fields:
            nodes[fields.index("I")] = fields
        elif "J" in fields:
            links.append(fields)
        elif "N" in fields and "N" in header:
            raise fields.line.error("a second lattice begins; give each a file of its own")
        else:
            header |= dict.fromkeys(fields, fields)
    if "N" not in header or "L" not in header:
        raise UserError(f"{path} has no line with N= and L=; give an SLF lattice")
    sizes = [header[name].index(name) for name in "NL"]
    if len(links) != sizes[1] or len(nodes) not in (0, sizes[0]):
        raise header["N"].line.error(
            f"{len(nodes)} nodes and {len(links)} links follow; the file is cut short or edited"
        )
    return header, nodes, links


def _log(fields: _Fields, name: str, base: float) -> float:
    if base:
        return fields.number(name, 0) * (math.log(base) or 1)  # to HTK, base 1 is base e
    if (likelihood := fields.number(name, 1)) <= 0:
        raise fields.line.error(f"with base=0, {name}= must be above 0; correct it")
    return math.log(likelihood)


def _on_paths(path: Path, links: list[Link], start: int | None, end: int | None) -> list[int]:
    """The nodes between the start and the end, in an order in which links lead forwards."""
    before, after = defaultdict(list), defaultdict(list)
    for link in links:
        before[link.target].append(link.source)
        after[link.source].append(link.target)
    starts = after.keys() - before.keys() if start is None else {start}
    ends = before.keys() - after.keys() if end is None else {end}
    try:
        order = list(TopologicalSorter(before).static_order())
    except CycleError:
        raise UserError(f"{path} has a loop, as a grammar does; give a decoder's lattice") from None
    if len(starts) == len(ends) == 1:
        for reached, nodes, neighbours in ((starts, order, before), (ends, order[::-1], after)):
            reached.update(node for node in nodes if not reached.isdisjoint(neighbours[node]))
        if len(order := [node for node in order if node in starts and node in ends]) > 1:
            return order
    raise UserError(f"{path} needs a path from one start node to one end node; write it again")


def read_slf(path: Path) -> Slf:
    lines = list(read_lines(path))
    header, nodes, rows = _sections(path, (line for line in lines if line.text[0] != "#"))

    def setting(name: str, default: float, positive: bool = False) -> float:
        value = header[name].number(name, default) if name in header else default
        if positive and value <= 0:
            raise header[name].line.error(f"{name}= must be above 0; correct it")
        return value

    base = setting("base", math.e, positive=setting("base", 1) != 0)
    lm_scale, acoustic_scale = abs(setting("lmscale", 1)) or 1, setting("acscale", 1, positive=True)
    weights = {"l": setting("lmscale", 1) / lm_scale, "r": setting("prscale", 1) / lm_scale}
    # PocketSphinx puts a word on the node where it begins, and HTK on that where it ends.
    begins = any(line.text[0] == "#" and "pocketsphinx" in line.text.lower() for line in lines)
    size, links = header["N"].index("N"), []
    words = defaultdict(str, {number: node.word for number, node in nodes.items()})
    for row in rows:
        source, target = row.index("S", size), row.index("E", size)
        word = row.word if "W" in row else words[source if begins else target]
        language = sum(weight * _log(row, name, base) for name, weight in weights.items())
        links.append(Link(source, target, word, _log(row, "a", base), language))
    start, end = (header[n].index(n, size) if n in header else None for n in ("start", "end"))
    order = _on_paths(path, links, start, end)
    timed = all("t" in nodes.get(node, ()) for node in order)
    times = [setting("tscale", 1) * nodes[node].number("t", 0) for node in order if timed]
    # No link carries the word of that outer node, so it gets one.
    if word := words[order[-1 if begins else 0]]:
        links.append(Link(*((order[-1], size) if begins else (size, order[0])), word, 0, 0))
        order, times = (
            ([*order, size], times + times[-1:]) if begins else ([size, *order], [0, *times])
        )
    rank = {node: index for index, node in enumerate(order)}
    kept = (
        link.between(rank[link.source], rank[link.target])
        for link in links
        if link.source in rank and link.target in rank
    )
    scales = lm_scale / acoustic_scale, setting("wdpenalty", 0) / acoustic_scale
    return Slf(sorted(kept), times if timed else None, *scales)


def _lines(key: str, slf: Slf) -> Iterator[str]:
    """HTK keeps words on nodes, so a node that several words enter gets one before it for each."""
    entering: dict[int, dict[str, None]] = defaultdict(dict, {0: {"": None}})
    for link in slf.links:
        entering[link.target][link.word] = None
    number: dict[tuple[int, str], int] = {}
    leaving, joins = {}, []
    for node, words in sorted(entering.items()):
        own = [*filter(None, words), ""] if len(words) > 1 else list(words)
        number |= {(node, word): index for index, word in enumerate(own, len(number))}
        leaving[node] = number[node, own[-1]]
        joins += [(number[node, word], leaving[node], 0.0, 0.0) for word in own[:-1]]
    links = [(leaving[a], number[b, word], *scores) for a, b, word, *scores in slf.links] + joins
    yield from ("VERSION=1.0", f"UTTERANCE={htk_name(key)}")
    yield f"lmscale={slf.lm_scale:.9g} wdpenalty={slf.penalty:.9g}"
    yield f"N={len(number)} L={len(links)}"
    for (node, word), index in number.items():
        time = f" t={slf.times[node]:.9g}" if slf.times else ""
        yield f"I={index}{time} W={htk_name(word or _NULL)}"
    for index, row in enumerate(sorted(links)):
        yield "J={} S={} E={} a={:z.9g} l={:z.9g}".format(index, *row)


def write_slf(path: Path, key: str, slf: Slf) -> None:
    """Gzipped if the name ends in .gz."""
    content = "".join(f"{line}\n" for line in _lines(key, slf)).encode()
    with output_to(path) as stream:
        stream.write(content)
