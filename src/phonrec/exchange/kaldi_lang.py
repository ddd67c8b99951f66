"""Lang directories on their way to Kaldi and from it."""

from collections.abc import Sequence
from pathlib import Path

from phonrec.formats.dictionary import Dictionary, Pronunciation
from phonrec.formats.files import copy_file, write_lines
from phonrec.formats.kaldi.lang import Lang, base_phone, read_symbols

LANG_FILES = ("*.txt", "*.int", "L.fst", "L_disambig.fst", "G.fst", "topo", "phones/*")


def copy_lang(source: Path, target: Path, patterns: Sequence[str] = LANG_FILES) -> None:
    for path in (path for pattern in patterns for path in source.glob(pattern)):
        if path.is_file():
            copy_file(path, target / path.relative_to(source))


def write_phone_lists(directory: Path) -> None:
    """Add the lists that Kaldi's scripts read and ours do not."""
    lang = Lang(directory)
    marks = range(len(lang.phones), len(read_symbols(lang.file("phones.txt"))))
    lists = {
        "silence.csl": [":".join(map(str, lang.silence))],
        "disambig.int": list(map(str, marks)),
    }
    if (directory / "phones/optional_silence.int").exists():
        lists["optional_silence.csl"] = [str(lang.optional_silence)]
    for name, lines in lists.items():
        if not (directory / "phones" / name).exists():
            write_lines(directory / "phones" / name, lines)


def dictionary_of(lang: Lang) -> Dictionary:
    """The dict directory that `lang` was made from, less its probabilities and questions."""
    by_position = (lang.path / "phones/word_boundary.int").exists()
    names = [base_phone(phone) if by_position else phone for phone in lang.phones]
    lexicon = [
        Pronunciation(lang.words[word], tuple(names[phone] for phone in phones))
        for word, variants in sorted(lang.pronunciations.items())
        for phones in variants
        if word
    ]
    silence: list[list[str]] = []
    speech: list[list[str]] = []
    for group in lang.phone_groups("sets"):
        own = list(dict.fromkeys(names[phone] for phone in group))
        (silence if group[0] in lang.silence else speech).append(own)
    return Dictionary(lexicon, silence, speech, names[lang.optional_silence], [])
