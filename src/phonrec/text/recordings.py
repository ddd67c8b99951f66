"""A folder of recordings with a typed transcript beside each, for recipes and commands alike."""

import logging
from collections.abc import Sequence
from pathlib import Path

from phonrec._errors import UserError, some
from phonrec.formats.files import is_audio, walk
from phonrec.formats.kaldi.datadir import Utterance
from phonrec.formats.text import read_text, split_words
from phonrec.text.words import plain_words

log = logging.getLogger(__name__)


def read_recordings(
    folder: Path, language: str, others: Sequence[Path] = (), given_as: str = "the path"
) -> list[Utterance]:
    """A recording's speaker is the folder that it lies in. The folders `others` are left out."""
    files = [path for path in walk(folder) if not any(other in path.parents for other in others)]
    texts = {(p.parent, p.stem.lower()): p for p in files if p.suffix.lower() in (".txt", ".lab")}
    utterances, lacking = [], []
    for path in filter(is_audio, files):
        text = texts.get((path.parent, path.stem.lower()))
        if words := plain_words(read_text(text), language) if text else []:
            parts = path.parent.relative_to(folder).parts or (folder.resolve().name,)
            speaker, name = ("_".join(split_words(one)) for one in (" ".join(parts), path.stem))
            utterances.append(Utterance(f"{speaker}-{name}", speaker, path, words))
        else:
            lacking.append(path.name)
    if not utterances:
        raise UserError(
            f"{folder} has no wav.scp, nor audio with a .txt or .lab beside it; check {given_as}"
        )
    if lacking:
        log.warning("%s: left out for lack of a transcript: %s", folder, some(lacking))
    return utterances
