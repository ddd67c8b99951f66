"""Kaldi lang directories, and the part of one that a graph directory repeats."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from phonrec._arrays import Array
from phonrec._errors import UserError, require
from phonrec.formats.files import is_present, write_lines
from phonrec.formats.kaldi.topology import Topology, read_topology
from phonrec.formats.spellings import Spellings
from phonrec.formats.text import is_count, read_lines, read_table

if TYPE_CHECKING:
    from phonrec.formats.kaldi.fst import Fst

LM_NOTE = "lm_note.txt"  # a caveat on the grammar that follows it into every report
NOISE_WORD = "<NOISE>"  # modelled, but never scored
NOISE_PHONES = ("spn", "nsn", "lau", "oov")  # as Kaldi's recipes name them, in either case
FOLDING = "folding.txt"  # the words are phones; this says what each is scored as
LANGUAGE = "language.txt"  # the tag of the language whose library reads the spelling of new words
STRESS_LEXICON = "lexicon_stress.txt"  # the entries as they were given, with any stress
LETTER_RULES = "letter_rules.txt"  # a copy of --letters; it is tried before the library
LEFT_OUT = "-"  # in place of a unit or a class: the phone is not trained, or not scored
LEXICON_DIR = "lexicon"  # in a model's directory: the files that align a transcript
# Where words are graphs and not strings of phones, these two stand in for the align_lexicon.
WORD_STARTS, SILENT_WORDS = "phones/word_starts.int", "phones/silent_words.int"
TIMING_FILES = ("phones/align_lexicon.int", WORD_STARTS, SILENT_WORDS)
LEXICON_FILES = (
    "words.txt",
    "phones.txt",
    "topo",
    "L.fst",
    "oov.int",
    "phones/optional_silence.int",
    "phones/silence.int",
    FOLDING,
    LANGUAGE,
    STRESS_LEXICON,
    LETTER_RULES,
    *TIMING_FILES,
)
KALDI_MARK = "phones/wdisambig.txt"  # only Kaldi's prepare_lang.sh writes it


def read_symbols(path: Path) -> list[str]:
    """A symbol table, as a list indexed by id."""
    by_id = {}
    for symbol, line in read_table(path).items():
        if not is_count(line.text):
            raise line.error("write a symbol and its integer id")
        by_id[int(line.text)] = symbol
    if sorted(by_id) != list(range(len(by_id))):
        raise UserError(f"{path}: ids must run from 0 without gaps; rerun utils/prepare_lang.sh")
    return [by_id[index] for index in range(len(by_id))]


def write_symbols(path: Path, symbols: Iterable[str]) -> None:
    write_lines(path, (f"{symbol} {index}" for index, symbol in enumerate(symbols)))


def read_folding(path: Path) -> dict[str, str]:
    """Read a FOLDING file: the class in scoring of each phone that it lists."""
    return {phone: line.text for phone, line in read_table(path).items()}


def read_language(folder: Path) -> str | None:
    """Return the tag in the LANGUAGE file of a dict or lang directory, if it has one."""
    lines = read_lines(folder / LANGUAGE) if is_present(folder / LANGUAGE) else ()
    return next((line.text for line in lines), None)


def mark_positions(phones: Sequence[str]) -> tuple[str, ...]:
    if len(phones) == 1:
        return (f"{phones[0]}_S",)
    return (f"{phones[0]}_B", *(f"{phone}_I" for phone in phones[1:-1]), f"{phones[-1]}_E")


def base_phone(symbol: str) -> str:
    """A phone without its word-position suffix."""
    return re.sub(r"_[BEIS]$", "", symbol)


@dataclass(frozen=True)
class Lang:
    path: Path

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Lang, (self.path,)  # a job reads what it needs, and is not sent the whole lexicon

    def file(self, name: str) -> Path:
        return require(self.path / name, "stage 1 (utils/prepare_lang.sh)")

    @cached_property
    def words(self) -> list[str]:
        return read_symbols(self.file("words.txt"))

    @cached_property
    def word_ids(self) -> dict[str, int]:
        return {word: index for index, word in enumerate(self.words)}

    @cached_property
    def phones(self) -> list[str]:
        """The real phones by id, after epsilon and without disambiguation symbols."""
        return [p for p in read_symbols(self.file("phones.txt")) if not re.fullmatch(r"#\d+", p)]

    @cached_property
    def marks_positions(self) -> bool:
        return any(phone.endswith("_B") for phone in self.phones)

    def read_lexicon_fst(self) -> "Fst":
        from phonrec.formats.kaldi.fst import read_fst  # imports Numba

        return read_fst(self.file("L.fst"))

    @cached_property
    def topology(self) -> Topology:
        return read_topology(self.file("topo"))

    @cached_property
    def oov(self) -> int:
        return next(read_lines(self.file("oov.int"))).integers()[0]

    @cached_property
    def silence(self) -> list[int]:
        listed = self.path / "phones/silence.csl"  # all that Kaldi's graph directories have
        if listed.exists() and not listed.with_suffix(".int").exists():
            lines = (line._replace(text=line.text.replace(":", " ")) for line in read_lines(listed))
            return [phone for line in lines for phone in line.integers()]
        return [phone for (phone,) in self.phone_groups("silence")]

    @cached_property
    def optional_silence(self) -> int:
        return self.phone_groups("optional_silence")[0][0]

    @cached_property
    def pronunciations(self) -> dict[int, list[tuple[int, ...]]]:
        """Phone ids by word id. Word 0 is the optional silence."""
        lexicon = defaultdict(list)
        for word, _, *phones in self.phone_groups("align_lexicon"):
            lexicon[word].append(tuple(phones))
        return dict(lexicon)

    @cached_property
    def word_starts(self) -> frozenset[int]:
        """The phones that begin a word and occur nowhere else. Empty unless words are graphs."""
        is_marked = (self.path / WORD_STARTS).exists()
        return frozenset(self.phone_groups("word_starts")[0] if is_marked else ())

    @cached_property
    def phone_strings(self) -> dict[int, list[tuple[int, ...]]]:
        """The pronunciations of the words that `word_starts` does not mark."""
        if not self.word_starts:
            return self.pronunciations
        strings = defaultdict(list)
        for word, *phones in self.phone_groups("silent_words"):
            strings[word].append(tuple(phones))
        return dict(strings)

    @property
    def has_word_times(self) -> bool:
        return any((self.path / name).exists() for name in TIMING_FILES)

    @property
    def roots(self) -> list[tuple[bool, bool, list[int]]]:
        """For each tree root: whether its states share it, whether it may split, its phones."""
        rows = ((line.fields(), line) for line in read_lines(self.file("phones/roots.int")))
        return [("shared" in row, "split" in row, line.integers(skip=2)) for row, line in rows]

    @cached_property
    def spellings(self) -> Spellings:
        return Spellings(set(self.words) - {"<eps>", "#0", "<s>", "</s>"})

    @cached_property
    def folding(self) -> dict[str, str]:
        return read_folding(self.path / FOLDING) if self.unit == "phone" else {}

    @property
    def is_kaldis(self) -> bool:
        return (self.path / KALDI_MARK).exists()

    @property
    def unit(self) -> str:
        return "phone" if (self.path / FOLDING).exists() else "word"

    @property
    def note(self) -> str:
        path = self.path / LM_NOTE
        return path.read_text(encoding="utf-8").strip() if path.exists() else ""

    def check_word_ids(self, used_in: Path, strings: Iterable[Array]) -> None:
        if any(((ids < 0) | (ids >= len(self.words))).any() for ids in strings):
            raise UserError(
                f"{used_in} has words that {self.path / 'words.txt'} lacks; give its own graph"
            )

    def decode(self, ids: Iterable[int]) -> list[str]:
        return self.as_scored(self.words[index] for index in ids)

    def as_scored(self, words: Iterable[str]) -> list[str]:
        scored = (w for w in words if w != NOISE_WORD and self.folding.get(w) != LEFT_OUT)
        return [self.folding.get(word, word) for word in scored]

    def phone_groups(self, name: str) -> list[list[int]]:
        return [line.integers() for line in read_lines(self.file(f"phones/{name}.int"))]

    def encode(self, words: Sequence[str]) -> list[int]:
        """Word ids, with the unknown word for those outside the lexicon."""
        found = map(self.spellings.find, words)
        return [self.oov if word is None else self.word_ids[word] for word in found]
