"""A lang directory with more words and phones, in memory."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count, pairwise
from typing import Any, NamedTuple

import numpy as np

from phonrec._errors import UserError
from phonrec.formats.dictionary import Pronunciation
from phonrec.formats.kaldi.fst import Arc, Fst, make_fst, select_arcs
from phonrec.formats.kaldi.lang import Lang, base_phone, mark_positions
from phonrec.formats.spellings import Spellings


class NewPhone(NamedTuple):
    ipa: str
    nearest: str  # among the lang directory's phones

    @property
    def name(self) -> str:
        """A name that no phone of a lang directory has, in any letter case."""
        return f"/{self.ipa}/"


@dataclass(frozen=True)
class ExtendedLang(Lang):
    """An added word takes the place of one that is spelled the same.

    The `hidden` words of the lang directory are not found by their spelling, and so are unknown.
    """

    added: tuple[Pronunciation, ...] = ()
    new_phones: tuple[NewPhone, ...] = ()
    hidden: frozenset[str] = frozenset()

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return ExtendedLang, (self.path, self.added, self.new_phones, self.hidden)

    @cached_property
    def spellings(self) -> Spellings:
        added = (entry.word for entry in self.added)
        return Spellings((super().spellings.words - self.hidden).union(added))

    @cached_property
    def words(self) -> list[str]:
        return [*super().words, *dict.fromkeys(entry.word for entry in self.added)]

    @cached_property
    def phones(self) -> list[str]:
        original = Lang(self.path)
        marks = ("_B", "_E", "_I", "_S") if original.marks_positions else ("",)
        added = (phone.name + mark for phone in self.new_phones for mark in marks)
        return [*original.phones, *added]

    @cached_property
    def _nearest(self) -> dict[str, str]:
        return {phone.name: phone.nearest for phone in self.new_phones}

    def nearest(self, phone: str) -> str:
        """Return the lang directory's phone that stands for this one, in the same position."""
        bare = base_phone(phone)
        return self._nearest.get(bare, bare) + phone[len(bare) :]

    @cached_property
    def _phone_ids(self) -> dict[str, int]:
        return {phone: index for index, phone in enumerate(self.phones)}

    def ids_of(self, phones: Sequence[str]) -> tuple[int, ...]:
        marked = mark_positions(phones) if self.marks_positions else phones
        return tuple(map(self._phone_ids.__getitem__, marked))

    @cached_property
    def pronunciations(self) -> dict[int, list[tuple[int, ...]]]:
        added = defaultdict(list)
        for entry in self.added:
            added[self.word_ids[entry.word]].append(self.ids_of(entry.phones))
        return super().pronunciations | added

    def read_lexicon_fst(self) -> Fst:
        """A new word begins and ends where the unknown word does, and so has its pauses."""
        fst = super().read_lexicon_fst()
        if not self.added:
            return fst
        if any(len(phones) > 1 for phones in self.pronunciations[self.oov]):
            raise UserError(f"{self.path}: to add words, give the unknown word a single phone")
        model, new_state = select_arcs(fst, fst.olabel == self.oov), count(len(fst.final)).__next__
        first, last = model.target == model.target[0], model.source == model.source[0]
        entries = list(zip(model.source[first], model.cost[first], strict=True))
        exits = list(zip(model.target[last], model.cost[last] - model.cost[0], strict=True))
        arcs: list[Arc] = []
        for entry in self.added:
            phones, word = self.ids_of(entry.phones), self.word_ids[entry.word]
            states, entry_cost = [new_state() for _ in phones], -math.log(entry.probability)
            arcs += [(at, states[0], phones[0], word, cost + entry_cost) for at, cost in entries]
            arcs += [
                (*ends, p, 0, 0.0) for ends, p in zip(pairwise(states), phones[1:], strict=True)
            ]
            arcs += [(states[-1], target, 0, 0, cost) for target, cost in exits]
        new = make_fst(arcs, {})
        new.final[: len(fst.final)] = fst.final
        return Fst(fst.start, new.final, *map(np.append, fst[2:], new[2:]))
