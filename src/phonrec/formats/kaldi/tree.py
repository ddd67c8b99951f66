"""Kaldi's `tree` file, node for node."""

from pathlib import Path
from typing import NamedTuple

from phonrec._arrays import Array
from phonrec.formats.kaldi.places import content_of, output_to
from phonrec.formats.kaldi.stream import Reader, Writer, reading

PDF_CLASS_KEY = -1  # any other key is a place in the window of phones


class Split(NamedTuple):
    key: int
    members: Array
    yes: "Node"
    no: "Node"


class Table(NamedTuple):
    key: int
    children: "list[Node | None]"  # by the key's value


Node = Split | Table | int  # a leaf is its pdf


class KaldiTree(NamedTuple):
    width: int  # of the window of phones
    centre: int
    top: Node


def _read_node(reader: Reader) -> Node:
    kind = reader.token()
    if kind == "CE":
        return reader.integer()
    if kind == "SE":
        key, members = reader.integer(), reader.integer_set()
        reader.expect("{")
        split = Split(key, members, _read_node(reader), _read_node(reader))
        reader.expect("}")
        return split
    if kind != "TE":
        raise ValueError(f"found {kind} in place of a node")
    key, size = reader.integer(), reader.count()
    reader.expect("(")
    children: list[Node | None] = []
    for _ in range(size):
        if reader.peek() == "NULL":
            reader.token()
            children.append(None)
        else:
            children.append(_read_node(reader))
    reader.expect(")")
    return Table(key, children)


def read_tree(source: str | Path) -> KaldiTree:
    with content_of(source) as content, reading(source, "tree"):
        reader = Reader(content)
        reader.expect("ContextDependency")
        width, centre = reader.integer(), reader.integer()
        reader.expect("ToPdf")
        top = _read_node(reader)
        reader.expect("EndContextDependency")
    return KaldiTree(width, centre, top)


def _write_node(writer: Writer, node: Node | None) -> None:
    if node is None:
        writer.tokens("NULL")
    elif isinstance(node, int):
        writer.tokens("CE")
        writer.integers([node])
    elif isinstance(node, Split):
        writer.tokens("SE")
        writer.integers([node.key])
        writer.integer_set(node.members)
        writer.tokens("{")
        _write_node(writer, node.yes)
        _write_node(writer, node.no)
        writer.line("}")
    else:
        writer.tokens("TE")
        writer.integers([node.key])
        writer.integers([len(node.children)], signed=False)
        writer.tokens("(")
        for child in node.children:
            _write_node(writer, child)
        writer.line(")")


def write_tree(target: str | Path, tree: KaldiTree, binary: bool = True) -> None:
    writer = Writer(binary)
    writer.tokens("ContextDependency")
    writer.integers([tree.width, tree.centre])
    writer.tokens("ToPdf")
    _write_node(writer, tree.top)
    writer.tokens("EndContextDependency")
    with output_to(target) as stream:
        stream.write(writer.content)
