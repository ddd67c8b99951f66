"""The decision tree that gives each HMM state of a phone in context its pdf."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from phonrec._arrays import Array
from phonrec._kernels import i64, inlined, kernel, leaf_kernel

LEFT, CENTRE, RIGHT, PDF_CLASS = range(4)
LEAF = -1


class Tree(NamedTuple):
    """A node asks whether one of the four keys is in a set. Phone 0 is an utterance's edge."""

    root: Array  # by phone
    key: Array  # by node
    members: Array  # by node and value: the set
    yes: Array  # by node; at a leaf, its pdf
    no: Array

    @property
    def num_pdfs(self) -> int:
        return int(self.yes[self.key == LEAF].max()) + 1

    def nodes_under(self, root: int) -> Iterator[tuple[int, Array]]:
        """Each node, with the values that each key can have there."""
        stack = [(root, np.ones((4, self.members.shape[1]), bool))]
        while stack:
            node, possible = stack.pop()
            yield node, possible
            if self.key[node] != LEAF:
                inside = self.members[node]
                for child, values in ((self.yes[node], inside), (self.no[node], ~inside)):
                    narrowed = possible.copy()
                    narrowed[self.key[node]] &= values
                    stack.append((child, narrowed))


@inlined
@leaf_kernel
def find_pdf(tree: Tree, left: int, centre: int, right: int, pdf_class: int) -> int:
    values = (i64(left), i64(centre), i64(right), i64(pdf_class))
    node = tree.root[centre]
    while tree.key[node] != LEAF:
        node = tree.yes[node] if tree.members[node, values[tree.key[node]]] else tree.no[node]
    return tree.yes[node]


@kernel
def find_pdfs(tree: Tree, contexts: Array) -> Array:
    """The pdf for each row of the four keys."""
    pdfs = np.empty(len(contexts), np.int32)
    for index, row in enumerate(contexts):
        pdfs[index] = find_pdf(tree, row[LEFT], row[CENTRE], row[RIGHT], row[PDF_CLASS])
    return pdfs
