"""A model directory of any kind, whose parts are read when first needed."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, TypeVar

from phonrec._errors import UserError
from phonrec.combine.combination import COMBINATION_FILE, Combination
from phonrec.combine.tandem import TandemFrontEnd
from phonrec.decoding.system import DerivedFrontEnd, FrontEndLoader, System
from phonrec.features.clips import Clip
from phonrec.features.speech import Speech, hearing
from phonrec.formats.kaldi.folders import has_kaldi_model
from phonrec.formats.spellings import Spellings
from phonrec.formats.store import MODEL_FILE
from phonrec.phf.front_end import PhfFrontEnd

T = TypeVar("T")
# Every front end that has a record.
FRONT_ENDS: dict[str, FrontEndLoader] = {
    PhfFrontEnd.kind: PhfFrontEnd.load,
    TandemFrontEnd.kind: TandemFrontEnd.load,
}


class ModelDir:
    def __init__(
        self,
        path: Path,
        graph: Path | None = None,
        lang: Path | None = None,
    ) -> None:
        self.path = path.absolute()
        self._loaded: dict[Callable[[System], Any], Any] = {}
        is_combined = (path / COMBINATION_FILE).exists()
        if not (is_combined or (path / MODEL_FILE).exists() or has_kaldi_model(path)):
            raise UserError(f"{path} holds no model; give a folder such as exp/best or exp/tri3")
        if is_combined and graph:
            raise UserError(f"{path} combines systems that each have a graph; leave out --graph")
        self.combination = Combination.read(path) if is_combined else None
        self._top = System(self.path, FRONT_ENDS, graph, lang)
        parts = self.combination.parts if self.combination else ()
        self.systems = [self.part(part.path) for part in parts] or [self._top]

    def part(self, name: str) -> System:
        return self._top.neighbour(self.path / name)

    @property
    def aligning_system(self) -> System:
        """Of several, the first that needs no other to make its features."""
        return min(self.systems, key=lambda system: isinstance(system.front_end, DerivedFrontEnd))

    @property
    def spellings(self) -> Spellings:
        """Of the words that it can align."""
        return self.aligning_system.lexicon.spellings

    def hear(self, clips: Sequence[Clip]) -> AbstractContextManager[Speech]:
        return hearing(clips, self.systems[0].front_end.analysis)

    def loaded(self, load: Callable[[System], T]) -> T:
        if load not in self._loaded:
            self._loaded[load] = load(self._top)
        return self._loaded[load]
