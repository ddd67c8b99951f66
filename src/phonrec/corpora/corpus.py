"""What every corpus reader hands to the later stages."""

import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from phonrec._errors import UserError
from phonrec._options import Options, option
from phonrec.formats.datadir import Utterance, write_data_dir
from phonrec.formats.files import copy_file, remove, write_lines

log = logging.getLogger(__name__)
_AUDIO_SUFFIXES = (".wav", ".flac", ".ogg", ".sph")


@dataclass(frozen=True)
class CorpusOptions(Options):
    corpus: Path | None = option(None, "the corpus's folder; downloaded if unset")
    download_dir: Path = option(Path("downloads"), "where a download is kept")


def walk(root: Path) -> Iterator[Path]:
    """Every file under `root`, through links but not round in circles, less hidden ones."""
    if not root.is_dir():
        raise UserError(f"{root} is not a folder; give the corpus's folder with --corpus")
    seen = set()
    for folder, children, names in os.walk(root, followlinks=True):
        repeated = (real := Path(folder).resolve()) in seen
        seen.add(real)
        children[:] = [] if repeated else sorted(c for c in children if not c.startswith("."))
        if not repeated:
            yield from (Path(folder, name) for name in sorted(names) if not name.startswith("."))


def is_audio(path: Path) -> bool:
    return path.suffix.lower() in _AUDIO_SUFFIXES


def write_corpus(
    data_root: Path,
    sets: Mapping[str, Sequence[Utterance]],
    notes: Sequence[str],
    lexicon: Path | None = None,
    lm: Path | None = None,
) -> None:
    """`sets` holds the training set, the dev set and the test sets, in that order."""
    if empty := [name for name, utterances in sets.items() if not utterances]:
        raise UserError(f"the corpus is too small to fill its {empty[0]} set; check --corpus")
    facts = data_root / "local/corpus"
    remove(facts, "sets", "lexicon.txt", "lm.arpa")
    sizes = []
    for name, utterances in sets.items():
        write_data_dir(data_root / name, utterances)
        speakers = len({utterance.speaker for utterance in utterances})
        sizes.append(
            f"{name}: {len(utterances)} utterances, {speakers} speaker{'s' * (speakers > 1)}"
        )
        log.info("%s", sizes[-1])
    for source, name in ((lexicon, "lexicon.txt"), (lm, "lm.arpa")):
        if source:
            copy_file(source, facts / name)
    write_lines(facts / "notes", [*notes, "; ".join(sizes) + "."])
    write_lines(facts / "sets", sets)
