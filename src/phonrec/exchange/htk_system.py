"""Which of its HMMs HTK would give a phone in context.

Contexts that stop at a word's ends need phones marked by their place in the word. A model that
cross-word contexts pass over, such as sp, becomes the tail of the phone before it.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from phonrec._arrays import Array
from phonrec._errors import UserError, some
from phonrec.exchange.htk_contexts import UNLISTED
from phonrec.formats.htk.hmm_list import split_triphone, triphone_name
from phonrec.formats.htk.mmf import Hmm, Mmf
from phonrec.formats.kaldi.lang import base_phone
from phonrec.formats.spellings import Spellings

_FUSED = "+"  # which no phone of HTK's has in its name


def _joined(first: Hmm, second: Hmm) -> Hmm:
    size = len(first.states)
    matrix = np.zeros((size + len(second.transitions),) * 2, np.float32)
    matrix[size + 1 :, size:] = second.transitions[1:]
    matrix[: size + 1, : size + 2] = first.transitions[:-1]
    return Hmm(first.states + second.states, matrix)


class HtkSystem:
    def __init__(
        self,
        mmf: Mmf,
        physical: Mapping[str, str],
        path: Path,
        silence: str,
        cross_word: bool | None,
    ) -> None:
        if missing := sorted(set(physical.values()) - mmf.hmms.keys()):
            raise UserError(f"{path} lists {some(missing)}, which no MMF defines; give every file")
        self.mmf, self._path = mmf, path
        self._listed: dict[str, dict[tuple[str, str], str]] = defaultdict(dict)
        for logical, name in physical.items():
            left, centre, right = split_triphone(logical)
            self._listed[centre][left, right] = name
        self.phones = set(self._listed)
        pairs = {pair for own in self._listed.values() for pair in own}
        self._sides = [{pair[side] for pair in pairs} - {""} for side in (0, 1)]
        self._contexts = self._sides[0] | self._sides[1]
        self._context_index = {name: i for i, name in enumerate(["", *sorted(self._contexts)])}
        if not (found := Spellings(self.phones).find(silence)):
            raise UserError(f"{path} has no HMM named {silence}; name its silence with --silence")
        self.silence = found
        self.tees = {phone: skip for phone in self._listed if (skip := self._skipping(phone))}
        crosses = found in self._contexts if cross_word is None else cross_word
        self._is_cross_word = bool(self._contexts) and crosses
        self.is_word_internal = bool(self._contexts) and not crosses
        if self._is_cross_word and found not in self._contexts:
            raise UserError(f"{path}: {found} is nobody's context; leave out --cross-word")

    @property
    def description(self) -> str:
        if not self._contexts:
            return "monophones"
        return "cross-word triphones" if self._is_cross_word else "word-internal triphones"

    def _skipping(self, phone: str) -> float:
        """The probability of passing through a tee model without a frame."""
        listed = self._listed[phone]
        matrices = [self.mmf.hmms[name].transitions for name in set(listed.values())]
        skip = max(float(matrix[0, -1]) for matrix in matrices)
        if any(matrix[0, 2:-1].any() or not matrix[0, 1] for matrix in matrices):
            raise UserError(
                f"{self._path}: {phone} can begin in a state other than its first, which "
                "phonrec's HMMs cannot; give it one entry state"
            )
        if skip and (len(listed) > 1 or phone in self._contexts - {self.silence}):
            raise UserError(
                f"{self._path}: phonrec has tee models only outside all contexts; "
                f"list {phone} bare, and as no other HMM's neighbour"
            )
        return skip

    def fused(self, phones: Sequence[str], word: str) -> tuple[str, ...]:
        joined: list[str] = []
        for phone in phones:
            if not self._is_cross_word or phone in self._contexts:
                joined.append(phone)
            elif joined and self._listed[phone].keys() == {("", "")}:
                joined[-1] += _FUSED + phone
            else:
                raise UserError(
                    f"{word} has {phone}, which is nobody's context in {self._path}; phonrec takes "
                    "that only bare and after another phone of its word, so change the dictionary"
                )
        return tuple(joined)

    def _parts(self, symbol: str) -> list[str]:
        return (base_phone(symbol) if self.is_word_internal else symbol).split(_FUSED)

    def _neighbours(self, symbols: Sequence[str], centre: str, side: int) -> list[str]:
        """What HTK calls each of our phones, on one side of this one."""
        inner = ("_I", "_B" if side else "_E")
        if not self._sides[side] or (self.is_word_internal and not centre.endswith(inner)):
            return [""] * len(symbols)
        names = ["", *(self._parts(symbol)[0] for symbol in symbols[1:])]
        return [name if name in self._contexts else "" for name in names]

    def _table(self, phone: str) -> tuple[list[str], Array]:
        """A phone's physical HMMs, and which goes with each left and right context."""
        listed, index = self._listed[phone], self._context_index
        numbers = {name: number for number, name in enumerate(dict.fromkeys(listed.values()))}
        table = np.full((len(index),) * 2, UNLISTED)
        if ("", "") in listed and (not self._is_cross_word or len(listed) == 1):
            table[:] = numbers[listed["", ""]]
        for (left, right), name in listed.items():
            table[index[left], index[right]] = numbers[name]
        # HTK's utterances begin and end in silence. Ours need not, and count an edge as one.
        for lines, side in zip((table, table.T), self._sides, strict=True):
            if self._is_cross_word and side:
                lines[0] = np.where(lines[0] == UNLISTED, lines[index[self.silence]], lines[0])
        return list(numbers), table

    def tables(self, symbols: Sequence[str]) -> Iterator[tuple[list[Hmm], Array]]:
        """For each of our phones from 1 on: its HMMs, and which goes with each left and right."""
        for symbol in symbols[1:]:
            phone, *tail = self._parts(symbol)
            names, table = self._table(phone)
            sides = (self._neighbours(symbols, symbol, side) for side in (0, 1))
            table = table[np.ix_(*([self._context_index[name] for name in s] for s in sides))]
            hmms = [self.mmf.hmms[name] for name in names]
            for part in tail:
                hmms = [_joined(hmm, self.mmf.hmms[self._listed[part]["", ""]]) for hmm in hmms]
            yield hmms, table

    def lacks(self, symbols: Sequence[str], left: int, centre: int, right: int) -> UserError:
        sides = [self._neighbours(symbols, symbols[centre], side) for side in (0, 1)]
        name = triphone_name(sides[0][left], self._parts(symbols[centre])[0], sides[1][right])
        return UserError(
            f"{self._path} lacks {name}, which the dictionary needs for {self.description}; "
            "add unseen triphones with HHEd's AU, or correct --cross-word"
        )
