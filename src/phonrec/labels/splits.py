"""Which split of a corpus, such as train or test-clean, a name stands for."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache, lru_cache
from pathlib import Path

from phonrec.formats.text import read_lines, split_key

TRAIN, DEV, TEST = ROLES = ("train", "dev", "test")
UNCHECKED = "unchecked"


@cache
def _kinds_by_word() -> dict[str, str]:
    lines = read_lines(Path(__file__).parent / "data/splits.txt")
    rows = (split_key(line) for line in lines if not line.text.startswith("#"))
    return {word: kind for kind, line in rows for word in line.fields()}


def _kind_of(word: str) -> str:
    kinds = _kinds_by_word()
    return kinds.get(word) or kinds.get(word.rstrip("0123456789"), "")  # as in eval92


def _words(name: str) -> list[str]:
    """Cut a name into words, and leave out a shard's number."""
    if "." in name:  # a file such as testManifest.json; a folder's name may be a random id
        name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"\.\d+(?=\.)", "", name))
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", name).casefold())


@lru_cache(maxsize=1 << 12)
def split_named(name: str) -> str:
    """Return the split in the name of a file or a folder, or nothing if it has none.

    For libri_supervisions_test_clean.jsonl.gz that is test-clean.
    """
    words = [word for word in _words(name) if _kind_of(word) not in ("filler", "whole")]
    places = [place for place, word in enumerate(words) if _kind_of(word) in ROLES]
    places[1:] = [place for place in places[1:] if _kind_of(words[place - 1]) != "without"]
    if places:
        return "-".join(words[places[-1] :])
    is_last = words and _kind_of(words[-1]) == UNCHECKED
    return words[-1] if is_last and (len(words) == 1 or words[0] == "cv") else ""


def role_of(split: str) -> str:
    """Return TRAIN, DEV, TEST or UNCHECKED for what `split_named` gave, or nothing for no split."""
    return _kind_of(split.partition("-")[0])


def split_of_folders(names: Sequence[str]) -> str:
    """Return the split of the outermost of a path's folders that names one."""
    return next((split for split in map(split_named, names) if role_of(split) in ROLES), "")


def name_less_split(name: str) -> list[str]:
    """Return the words that the names of a corpus's manifests share: all but train and the like."""
    return [word for word in _words(name) if _kind_of(word) not in ROLES]


def is_named_as_manifest(name: str) -> bool:
    return bool(split_named(name)) or any(_kind_of(word) == "whole" for word in _words(name))
