"""Reading HMM definitions with one stream of diagonal Gaussians, and semi-tied transforms."""

import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from phonrec._arrays import Array
from phonrec._errors import UserError
from phonrec.formats.htk.mmf import Hmm, Mmf, State
from phonrec.formats.htk.mmf_tokens import Tokens
from phonrec.formats.htk.parameters import Kind
from phonrec.formats.htk.quoting import unescaped

_INT = "i"
_BEYOND_US = {
    "full covariances": "<FULLC> <LLTC> <XFORMC> <INVCOVAR> <LLTCOVAR> ~i ~c ~x",
    "discrete or tied-mixture states": "<DISCRETE> <DPROB> <TMIX>",
    "duration models": "<POISSOND> <GAMMAD> <RELD> <GEND> <DURATION> ~d",
    "input transforms": "<INPUTXFORM> <PROJSIZE> ~j",
    "regression trees": "~r",
    "adaptation transforms": "<OFFSET> ~y ~f ~g",
}
_REFUSED = {token: what for what, tokens in _BEYOND_US.items() for token in tokens.split()}
_NAME = r""""(?:\\.|[^"\\])*"|[^\s.,()"]+"""
_ITEM = re.compile(
    rf"\s*(\((?:{_NAME}|[\s,])*+\)|{_NAME})\.state\[([-\d, ]+)\]"
    r"(?:\.stream\[1\])?\.mix\[([-\d, ]+)\]\s*(?:,|$)",
    re.IGNORECASE,
)


class _SemiTied(NamedTuple):
    base_class: str
    matrices: list[Array]  # by class


class _Reader:
    def __init__(self) -> None:
        self.kind: Kind | None = None
        self.dim = 0
        self.semi_tied = ""
        self.macros: dict[str, dict[str, Any]] = {f"~{letter}": {} for letter in "hstmuvwab"}
        self._bodies: dict[str, Callable[[], Any]] = {
            "~h": self._hmm,
            "~s": self._state,
            "~t": self._transitions,
            "~m": self._gaussian,
            "~u": lambda: self._vector("<MEAN>"),
            "~v": lambda: self._vector("<VARIANCE>"),
            "~w": self._stream_weight,
            "~a": self._transform,
            "~b": self._base_class,
        }

    def read(self, path: Path) -> None:
        self._tokens = tokens = Tokens(path)
        while token := self._peek():
            if tokens.skip("~o"):
                self._options()
                continue
            if token == "<BEGINHMM>":  # a lone HMM takes its file's name
                token, name = "~h", path.name
            elif token in self._bodies:
                name = tokens.take() and tokens.string()
            else:
                raise tokens.unexpected("a macro such as ~h")
            if name in self.macros[token]:
                raise tokens.error(f"{token} {name} is defined twice; give each file once")
            self.macros[token][name] = self._bodies[token]()

    def _refusal(self, what: str) -> UserError:
        return self._tokens.error(
            f"phonrec's models have no {what}; give a system from before these were added"
        )

    def _peek(self) -> str:
        if (token := self._tokens.peek()) in _REFUSED:
            self._tokens.take()
            raise self._refusal(_REFUSED[token])
        return token

    def _expect(self, keyword: str) -> None:
        self._peek()
        self._tokens.expect(keyword)

    def _known_name(self, macro: str) -> str:
        if (name := self._tokens.string()) not in self.macros[macro]:
            raise self._tokens.error(f"{macro} {name} is not defined; give the macros' file first")
        return name

    def _part(self, macro: str) -> Any:
        """Given in place, or by a macro's name."""
        if self._tokens.skip(macro):
            return self.macros[macro][self._known_name(macro)]
        return self._bodies[macro]()

    def _check_size(self, size: int) -> None:
        if size != (self.dim or size):
            raise self._tokens.error(f"{size} features here, {self.dim} before; give one system")
        self.dim = size

    def _options(self) -> None:
        tokens = self._tokens
        while token := self._peek():
            if tokens.skip("<STREAMINFO>"):
                if tokens.count() > 1:
                    raise self._refusal("multiple streams")
                self._check_size(tokens.count())
            elif tokens.skip("<VECSIZE>"):
                self._check_size(tokens.count())
            elif tokens.skip("<HMMSETID>"):
                tokens.string()
            elif tokens.skip("<PARENTXFORM>"):
                tokens.expect("~a")
                self.semi_tied = tokens.string()
            elif kind := Kind.named(token[1:-1]):
                self.kind = kind.loaded()
                tokens.take()
            elif not (tokens.skip("<NULLD>") or tokens.skip("<DIAGC>")):
                return

    def _vector(self, keyword: str) -> Array:
        self._expect(keyword)
        self._check_size(self._tokens.count())
        return self._tokens.floats(self.dim)

    def _stream_weight(self) -> None:
        self._expect("<SWEIGHTS>")
        if self._tokens.floats(self._tokens.count()).tolist() != [1]:
            raise self._refusal("stream weights")

    def _gaussian(self) -> tuple[Array, Array]:
        if self._tokens.skip("<RCLASS>"):
            self._tokens.count(least=0)
        mean, variance = self._part("~u"), self._part("~v")
        if variance.min() <= 0:
            raise self._tokens.error("a variance is not above 0; train again with a floor")
        if self._tokens.skip("<GCONST>"):
            self._tokens.floats(1)
        return mean, variance

    def _state(self) -> State:
        tokens, weights, gaussians = self._tokens, [], []
        size = tokens.count() if tokens.skip("<NUMMIXES>") else 1
        if self._peek() in ("<SWEIGHTS>", "~w"):
            self._part("~w")
        if tokens.skip("<STREAM>"):
            tokens.count()
        if size == 1 and self._peek() != "<MIXTURE>":
            weights, gaussians = [1.0], [self._part("~m")]
        while self._peek() == "<MIXTURE>":  # HTK leaves out those that lost their weight
            tokens.take()
            _, weight, gaussian = tokens.count(), tokens.floats(1)[0], self._part("~m")
            if weight > 0:
                weights.append(weight)
                gaussians.append(gaussian)
        if abs(sum(weights) - 1) > 0.01:
            raise tokens.unexpected("mixture weights that add up to 1")
        means, variances = map(np.array, zip(*gaussians, strict=True))
        return State(np.array(weights, np.float32), means, variances)

    def _transitions(self) -> Array:
        self._expect("<TRANSP>")
        size = self._tokens.count(least=3)
        matrix = self._tokens.floats(size * size).reshape(size, size)
        sums = matrix[:-1].sum(axis=1, dtype=np.float64)
        if matrix.min() < 0 or matrix[:, 0].any() or abs(sums - 1).max() > 0.01:
            raise self._tokens.error("each row must add up to 1, with 0 first; correct the matrix")
        return matrix

    def _hmm(self) -> Hmm:
        tokens, states = self._tokens, {}
        self._expect("<BEGINHMM>")
        self._options()
        tokens.expect("<NUMSTATES>")
        size = tokens.count(least=3)
        self._options()
        while tokens.skip("<STATE>"):
            number = tokens.count()
            if tokens.skip("~s"):
                states[number] = self._known_name("~s")
            else:  # under a name that no macro can have
                states[number] = f"\n{len(self.macros['~s'])}"
                self.macros["~s"][states[number]] = self._state()
        matrix = self._part("~t")
        if sorted(states) != list(range(2, size)) or len(matrix) != size:
            raise tokens.error(f"this HMM needs states 2 to {size - 1}, and {size} rows; add them")
        self._expect("<ENDHMM>")
        return Hmm(tuple(states[number] for number in range(2, size)), matrix)

    def _after(self, keyword: str) -> int:
        self._expect(keyword)
        return self._tokens.count(_INT, least=0)

    def _base_class(self) -> list[str]:
        tokens = self._tokens
        for keyword in ("<MMFIDMASK>", "<PARAMETERS>"):
            tokens.expect(keyword)
            tokens.string()
        if tokens.skip("<STREAMINFO>"):
            tokens.numbers(tokens.count(_INT), _INT)
        item_lists = []
        for _ in range(self._after("<NUMCLASSES>")):
            self._after("<CLASS>")
            item_lists.append(tokens.item_list())
        return item_lists

    def _matrix(self) -> Array:
        tokens = self._tokens
        self._after("<LINXFORM>")
        self._check_size(self._after("<VECSIZE>"))
        if tokens.skip("<LOGDET>"):
            tokens.floats(1)
        blocks = []
        for _ in tokens.numbers(self._after("<BLOCKINFO>"), _INT):
            self._after("<BLOCK>")
            tokens.expect("<XFORM>")
            size = tokens.count()
            if tokens.count() != size:
                raise self._refusal("transforms that project")
            blocks.append(tokens.floats(size * size).reshape(size, size))
        self._check_size(sum(map(len, blocks)))
        matrix, start = np.zeros((self.dim, self.dim), np.float32), 0
        for block in blocks:
            matrix[start : start + len(block), start : start + len(block)] = block
            start += len(block)
        if tokens.peek() == "<VARIANCE>":  # a floor, for training
            self._vector("<VARIANCE>")
        return matrix

    def _transform(self) -> _SemiTied:
        tokens, names = self._tokens, []
        for keywords in ("<ADAPTKIND>", "<BASECLASS> ~b", "<XFORMSET> <XFORMKIND>"):
            for keyword in keywords.split():
                tokens.expect(keyword)
            names.append(tokens.string())
        if names[2].upper() != "SEMIT":
            raise self._refusal("adaptation transforms")
        matrices = [self._matrix() for _ in range(self._after("<NUMXFORMS>"))]
        tokens.expect("<XFORMWGTSET>")
        by_class = []
        while tokens.peek() == "<CLASSXFORM>":
            self._after("<CLASSXFORM>")
            if (number := tokens.count(_INT, least=0)) > len(matrices):
                raise tokens.error(f"there is no transform {number}; copy the file again")
            by_class.append(matrices[number - 1] if number else np.eye(self.dim, dtype=np.float32))
        return _SemiTied(names[1], by_class)


def _indices(text: str, limit: int) -> set[int]:
    spans = re.findall(r"(\d+)(?:\s*-\s*(\d+))?", text)
    return {i for low, high in spans for i in range(int(low), min(int(high or low), limit) + 1)}


def _whole_states(item_list: str, mmf: Mmf) -> Iterator[str]:
    """The states of which an item list names every Gaussian."""
    for names, numbers, mixtures in _ITEM.findall(item_list):
        for quoted in re.findall(_NAME, names):
            name = unescaped((quoted[1:-1] if quoted[0] == '"' else quoted).encode())
            pattern = re.sub(r"\\\?|%", ".", re.escape(name).replace(r"\*", ".*"))
            matching = (
                [name] if name in mmf.hmms else filter(re.compile(pattern).fullmatch, mmf.hmms)
            )
            for own in (mmf.hmms[one].states for one in matching):
                for state in (own[i - 2] for i in _indices(numbers, len(own) + 1) if i > 1):
                    size = len(mmf.states[state].weights)
                    if len(_indices(mixtures, size)) >= size:
                        yield state


def _with_transforms(mmf: Mmf, reader: _Reader, path: Path) -> Mmf:
    transform = reader.macros["~a"].get(reader.semi_tied)
    if not transform or not (item_lists := reader.macros["~b"].get(transform.base_class)):
        missing = f"~b {transform.base_class}" if transform else f"~a {reader.semi_tied}"
        raise UserError(f"{path} is semi-tied, but lacks {missing}; give that macro's file too")
    class_of = {s: i for i, items in enumerate(item_lists) for s in _whole_states(items, mmf)}
    used = {state for hmm in mmf.hmms.values() for state in hmm.states}
    if len(item_lists) != len(transform.matrices) or used - class_of.keys():
        raise UserError(
            f"{path}: phonrec has one transform for all the Gaussians of a state; "
            f"give a system whose ~b {transform.base_class} puts every state, whole, in a class"
        )
    states = {name: mmf.states[name]._replace(transform=i) for name, i in class_of.items()}
    return mmf._replace(states=states, transforms=np.array(transform.matrices))


def read_mmf(paths: Sequence[Path]) -> Mmf:
    """The files are read in order, so a macro may be used in a later one."""
    reader = _Reader()
    for path in paths:
        reader.read(path)
    if not reader.macros["~h"]:
        raise UserError(f"{paths[-1]} defines no HMM; give the file with the ~h macros too")
    if reader.kind is None:
        raise UserError(f"{paths[0]} names no parameter kind; give the file with ~o first")
    mmf = Mmf(reader.kind, reader.macros["~s"], reader.macros["~h"])
    return _with_transforms(mmf, reader, paths[0]) if reader.semi_tied else mmf
