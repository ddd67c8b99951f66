"""A model directory of any kind, whose parts are read when first needed."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from phonrec._errors import UserError
from phonrec.combine.combination import COMBINATION_FILE, Combination
from phonrec.features.cepstra import Mfcc
from phonrec.formats.kaldi.folders import has_kaldi_model
from phonrec.formats.store import MODEL_FILE
from phonrec.inference.clips import Clip
from phonrec.inference.speech import Speech, hearing
from phonrec.inference.system import System
from phonrec.text.numbers import language_of_numbers

T = TypeVar("T")


class ModelDir:
    def __init__(
        self,
        path: Path,
        graph: Path | None = None,
        lang: Path | None = None,
        language: str | None = None,
    ) -> None:
        self.path, self._graph, self._lang = path.absolute(), graph, lang
        self._language = language
        self._systems: dict[Path, System] = {}
        self._loaded: dict[tuple[Any, Path], Any] = {}
        is_combined = (path / COMBINATION_FILE).exists()
        if not (is_combined or (path / MODEL_FILE).exists() or has_kaldi_model(path)):
            raise UserError(f"{path} holds no model; give a folder such as exp/best or exp/tri3")
        if is_combined and graph:
            raise UserError(f"{path} combines systems that each have a graph; leave out --graph")
        self.combination = Combination.read(path) if is_combined else None
        folders = (
            [self.path / part.path for part in self.combination.parts]
            if self.combination
            else [self.path]
        )
        self.systems = list(map(self._system, folders))

    def _system(self, directory: Path) -> System:
        if (key := directory.resolve()) not in self._systems:
            is_own = key == self.path.resolve()
            self._systems[key] = System(
                directory, self._system, self._graph if is_own else None, self._lang
            )
        return self._systems[key]

    @property
    def aligning_system(self) -> System:
        """Of several, the first that needs no other to make its features."""
        return min(self.systems, key=lambda system: bool(system.derivation))

    @cached_property
    def language(self) -> str:
        """In which numbers in transcripts are read."""
        return self._language or language_of_numbers(self.aligning_system.lexicon.spellings)

    @cached_property
    def _config(self) -> Mfcc | None:
        path = self.systems[0].mfcc_config
        return Mfcc.read(path) if path.exists() else None

    def hear(self, clips: Sequence[Clip]) -> AbstractContextManager[Speech]:
        if self._config is None and self.systems[0].derivation:
            raise UserError(f"{self.systems[0].mfcc_config} is missing; copy the recipe's there")
        return hearing(clips, self._config, self.path)

    def loaded(self, load: Callable[[Path], T], directory: Path) -> T:
        if (load, directory) not in self._loaded:
            self._loaded[load, directory] = load(directory)
        return self._loaded[load, directory]
