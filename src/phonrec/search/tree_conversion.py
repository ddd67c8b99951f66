"""Our decision trees from Kaldi's, and Kaldi's from ours."""

from collections.abc import Sequence

import numpy as np

from phonrec._arrays import Array
from phonrec.formats.kaldi.tree import PDF_CLASS_KEY, KaldiTree, Node, Split, Table
from phonrec.search.tree import CENTRE, LEAF, LEFT, PDF_CLASS, RIGHT, Tree


def fits_triphones(tree: KaldiTree) -> bool:
    """Monophones and biphones do too."""
    return 0 <= tree.centre <= 1 and 1 <= tree.width - tree.centre <= 2


def _pdfs_under(node: Node | None) -> set[int]:
    if node is None or isinstance(node, int):
        return set() if node is None else {node}
    return set().union(*map(_pdfs_under, node.children if isinstance(node, Table) else node[2:]))


class _Importer:
    def __init__(self, tree: KaldiTree, num_phones: int, width: int) -> None:
        self._keys = {place: place - tree.centre + CENTRE for place in range(tree.width)}
        self._keys[PDF_CLASS_KEY] = PDF_CLASS
        self._values = np.arange(width)
        self.root = np.zeros(num_phones, np.int32)
        self.rows: list[tuple[int, Array, int, int]] = []

    def _key(self, node: Split | Table) -> int:
        if node.key not in self._keys:
            raise ValueError("a question is about a phone outside its window")
        return self._keys[node.key]

    def _row(self, key: int, members: Array | Sequence[int], yes: int, no: int) -> int:
        inside = np.zeros(len(self._values), bool)
        inside[np.intersect1d(members, self._values).astype(np.int64)] = True
        self.rows.append((key, inside, yes, no))
        return len(self.rows) - 1

    def _add(self, node: Node) -> int:
        if isinstance(node, int):
            if node < 0:
                raise ValueError("a leaf has no pdf")
            return self._row(LEAF, [], node, 0)
        if isinstance(node, Split):
            return self._row(self._key(node), node.members, *map(self._add, node[2:]))
        *others, (_, last) = [pair for pair in enumerate(node.children) if pair[1] is not None]
        index = self._add(last or 0)
        for value, child in reversed(others):
            index = self._row(self._key(node), [value], self._add(child or 0), index)
        return index

    def add_roots(self, node: Node | None, phones: Array) -> None:
        """Kaldi's tree first sorts phones into groups that share no pdf; those are our roots."""
        if not len(phones):
            return
        if node is None:
            raise ValueError(f"it has nothing for phone {phones[0]}")
        sorts_phones = not isinstance(node, int) and self._key(node) == CENTRE
        if sorts_phones and isinstance(node, Table):
            children = dict(enumerate(node.children))
            for phone in phones:
                self.add_roots(children.get(phone), np.array([phone]))
        elif (
            sorts_phones
            and isinstance(node, Split)
            and _pdfs_under(node.yes).isdisjoint(_pdfs_under(node.no))
        ):
            inside = np.isin(phones, node.members)
            self.add_roots(node.yes, phones[inside])
            self.add_roots(node.no, phones[~inside])
        else:
            self.root[phones] = self._add(node)


def tree_from_kaldi(tree: KaldiTree, num_phones: int, num_classes: int) -> Tree:
    """`num_phones` counts epsilon. Raises ValueError."""
    importer = _Importer(tree, num_phones, max(num_phones, num_classes))
    importer.add_roots(tree.top, np.arange(1, num_phones))
    key, members, yes, no = map(np.array, zip(*importer.rows, strict=True))
    return Tree(importer.root, key.astype(np.int32), members, *np.array([yes, no], np.int32))


def tree_to_kaldi(tree: Tree) -> KaldiTree:
    centre = int(np.isin(tree.key, (LEFT, RIGHT)).any())

    def node_at(index: int) -> Node:
        if (key := int(tree.key[index])) == LEAF:
            return int(tree.yes[index])
        place = PDF_CLASS_KEY if key == PDF_CLASS else key - CENTRE + centre
        children = node_at(tree.yes[index]), node_at(tree.no[index])
        return Split(place, np.flatnonzero(tree.members[index]), *children)

    def choice_among(roots: Array) -> Node:
        if len(roots) == 1:
            return node_at(roots[0])
        some, others = np.array_split(roots, 2)
        phones = np.flatnonzero(np.isin(tree.root[1:], some)) + 1
        return Split(centre, phones, choice_among(some), choice_among(others))

    roots = np.unique(tree.root[1:])
    if len(roots) < len(tree.root) - 1:
        return KaldiTree(2 * centre + 1, centre, choice_among(roots))
    return KaldiTree(2 * centre + 1, centre, Table(centre, [None, *map(node_at, tree.root[1:])]))
