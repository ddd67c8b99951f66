"""A context-free grammar of syllable structure, and its parser."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from phonrec._errors import UserError
from phonrec.formats.text import Line, is_count
from phonrec.phonology.tables import table_lines

WORD, ONSET = "Word", "Init-Onset"
_ARROWS = ("->", "+>")
Phones = tuple[str, ...]


class Tree(NamedTuple):
    label: str
    children: tuple["Tree", ...] = ()  # none under a phone
    size: int = 1  # phones covered

    def __str__(self) -> str:
        return (
            f"({self.label} {' '.join(map(str, self.children))})" if self.children else self.label
        )


def _is_optional(symbol: str) -> bool:
    return symbol.startswith("[") and symbol.endswith("]")


class Grammar:
    def __init__(self, path: Path, phones: Sequence[str]) -> None:
        self._rules: dict[str, list[tuple[list[str], Line]]] = {}
        self._codas: dict[str, int] = {}
        declarations = []
        for line in table_lines(path):
            name, arrow, *rest = [*line.text.replace("|", " | ").replace(",", " ").split(), "", ""]
            if name.lower() == "codas" and is_count(arrow):
                declarations += [(symbol, line) for symbol in rest if symbol]
                self._codas |= dict.fromkeys(rest, int(arrow))
                continue
            alternatives = [part.split() for part in " ".join(rest).split("|")]
            if arrow not in _ARROWS or any(all(map(_is_optional, one)) for one in alternatives):
                raise line.error("write NAME -> SYMBOLS | SYMBOLS, none of them wholly optional")
            self._rules.setdefault(name, []).extend((one, line) for one in alternatives)
        self._check(path, set(phones), declarations)
        self._alphabet = {name: self._reachable(name) for name in self._rules}
        self._parses = cache(self._find_parses)

    def _check(self, path: Path, phones: set[str], declared: list[tuple[str, Line]]) -> None:
        if missing := [name for name in (WORD, ONSET) if name not in self._rules]:
            raise UserError(f"{path} has no rule for {missing[0]}; add one")
        rules = [rule for own in self._rules.values() for rule in own]
        for symbol, line in declared + [(s.strip("[]"), line) for one, line in rules for s in one]:
            if symbol not in self._rules and symbol.lower() not in phones:
                raise line.error(f"'{symbol}' has no rule, and is no phone of the feature table")
        for name in self._rules:
            self._refuse_left_recursion(name, (name,))

    def _refuse_left_recursion(self, name: str, above: tuple[str, ...]) -> None:
        for symbols, line in self._rules.get(name, ()):
            leading = len(list(takewhile(_is_optional, symbols))) + 1
            for first in (symbol.strip("[]") for symbol in symbols[:leading]):
                if first in above:
                    raise line.error(f"{first} may begin with itself; put a phone before it")
                self._refuse_left_recursion(first, (*above, first))

    def _reachable(self, name: str) -> set[str]:
        found, pending = {name}, [name]
        while pending:
            rules = self._rules.get(pending.pop(), ())
            new = {symbol.strip("[]") for symbols, _ in rules for symbol in symbols} - found
            found |= new
            pending += new
        return {symbol.lower() for symbol in found - self._rules.keys()}

    def _prefixes(self, name: str, phones: Phones) -> dict[int, Tree]:
        """The first tree for each length that `name` can cover at the start of `phones`."""
        if name not in self._rules:
            return {1: Tree(phones[0])} if phones[:1] == (name.lower(),) else {}
        # Cut down to what the rule can read, a cluster is parsed once for all words.
        return self._parses(name, tuple(takewhile(self._alphabet[name].__contains__, phones)))

    def _find_parses(self, name: str, phones: Phones) -> dict[int, Tree]:
        trees: dict[int, Tree] = {}
        for symbols, _ in self._rules[name] if phones else ():
            for size, children in self._sequences(symbols, phones):
                trees.setdefault(size, Tree(name, children, size))
        return trees

    def _sequences(
        self, symbols: Sequence[str], phones: Phones
    ) -> Iterator[tuple[int, tuple[Tree, ...]]]:
        if not symbols:
            yield 0, ()
            return
        for size, tree in self._prefixes(symbols[0].strip("[]"), phones).items():
            for more, rest in self._sequences(symbols[1:], phones[size:]):
                yield size + more, (tree, *rest)
        if _is_optional(symbols[0]):
            yield from self._sequences(symbols[1:], phones)

    def parse(self, phones: Phones, name: str = WORD) -> Tree | None:
        return self._prefixes(name, phones).get(len(phones))

    def coda_sizes(self, tree: Tree, start: int = 0) -> dict[int, int]:
        """For each cluster that has a coda, by where it begins, how long that is."""
        if tree.label in self._codas:
            return {start: self._codas[tree.label]}
        sizes: dict[int, int] = {}
        for child in tree.children:
            sizes |= self.coda_sizes(child, start)
            start += child.size
        return sizes
