"""All the files of a data dir, held in memory to be renamed, joined and written elsewhere."""

import logging
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from phonrec._errors import UserError, some
from phonrec.formats.files import copy_file, is_present, remove, walk, write_bytes
from phonrec.formats.kaldi.datadir import (
    FRONT_END_FILES,
    PAUSES,
    PHONE_LABELS,
    READINGS,
    SPEECH_CMVN,
    TIMING_FILES,
    TYPED_TEXT,
    WORD_LABELS,
    ZEROS,
)
from phonrec.formats.kaldi.lang import FOLDING
from phonrec.formats.kaldi.places import anchored
from phonrec.formats.ratings import GROUPS, RATINGS
from phonrec.formats.text import read_lines, split_key

log = logging.getLogger(__name__)
UTTERANCE_TABLES = (
    *("utt2spk", "text", "segments", "feats.scp", "vad.scp", "utt2dur", "utt2num_frames"),
    *("utt2uniq", "utt2lang", TYPED_TEXT, READINGS, PAUSES, ZEROS),
    *(PHONE_LABELS, WORD_LABELS, RATINGS),
)
SPEAKER_TABLES = ("spk2gender", "cmvn.scp", SPEECH_CMVN, GROUPS)
RECORDING_TABLES = ("wav.scp", "reco2dur", "reco2file_and_channel")
TABLES = (*UTTERANCE_TABLES, *SPEAKER_TABLES, *RECORDING_TABLES)
FEATURE_NAMES = "feature_names"
SCORING_FILES = ("stm", "glm", "ctm")
_WHOLE_FILES = (*TIMING_FILES, FEATURE_NAMES, FOLDING, *SCORING_FILES)

Entries = dict[str, list[str]]  # by id: the rest of each of its lines, of which a CTM has several


def read_entries(path: Path) -> Entries:
    entries = defaultdict(list)
    for key, line in map(split_key, read_lines(path)):
        if not key.startswith(";;"):  # a CTM's comment
            entries[key].append(line.text)
    return dict(entries)


def table_lines(entries: Entries) -> list[str]:
    return [f"{key} {text}".rstrip() for key in sorted(entries) for text in entries[key]]


def new_backup_dir(data_dir: Path) -> Path:
    """Return DATA_DIR/.backup, or .backup.2 and so on if that is taken."""
    names = (data_dir / (f".backup.{n}" if n > 1 else ".backup") for n in count(1))
    return next(path for path in names if not path.exists())


def _valid_in(entries: Entries, source: Path, target: Path) -> Entries:
    """Spell out the relative paths of an scp file that would not lead to the same file."""
    texts = {text: text for lines in entries.values() for text in lines}
    before, after = anchored(texts, source), anchored(texts, target)
    return {
        key: [text if before[text] == after[text] else before[text] for text in lines]
        for key, lines in entries.items()
    }


@dataclass
class DataTables:
    """Features and recordings are not held: the scp files go on pointing to them."""

    tables: dict[str, Entries]  # by file name; spk2utt is made from utt2spk
    files: dict[str, Path]  # by their names in the data dir: those that are copied whole

    @classmethod
    def read(cls, source: Path, target: Path, more_tables: Iterable[str] = ()) -> "DataTables":
        """Read the data dir `source`, so that its scp files will work in `target`."""
        if not (source / "utt2spk").is_file():
            raise UserError(f"{source / 'utt2spk'} is missing; name a data dir")
        if source.resolve() == target.resolve():
            raise UserError(f"{target} is also an input; name a new data dir for the output")
        names = [name for name in (*TABLES, *more_tables) if is_present(source / name)]
        tables = {name: read_entries(source / name) for name in names}
        for name in names:
            if name.endswith(".scp"):
                tables[name] = _valid_in(tables[name], source, target)
        paths = [source / name for name in _WHOLE_FILES if is_present(source / name)]
        paths += walk(source / "conf") if (source / "conf").is_dir() else []
        return cls(tables, {path.relative_to(source).as_posix(): path for path in paths})

    def _contents(self) -> dict[str, bytes]:
        utterances = defaultdict(list)
        for key, (speaker, *_) in sorted(self.tables["utt2spk"].items()):
            utterances[speaker].append(key)
        spk2utt = {speaker: [" ".join(keys)] for speaker, keys in utterances.items()}
        return {name: path.read_bytes() for name, path in self.files.items()} | {
            name: "".join(f"{line}\n" for line in table_lines(entries)).encode()
            for name, entries in {**self.tables, "spk2utt": spk2utt}.items()
        }

    def write(self, target: Path, sources: Sequence[Path]) -> None:
        """Make `target` this data dir, leaving `sources` as they are.

        Its data-dir files that would change or go are kept in a backup. Its other files stay.
        """
        if target.exists() and not target.is_dir():
            raise UserError(f"{target} is a file; name a folder for the output")
        contents = self._contents()
        names = dict.fromkeys([*contents, *TABLES, *_WHOLE_FILES, *FRONT_END_FILES])
        earlier = {
            name: (target / name).read_bytes() for name in names if (target / name).is_file()
        }
        changed = [name for name in names if earlier.get(name) != contents.get(name)]
        replaced = [name for name in changed if name in earlier]
        _check_is_not_shared(target, changed, sources, names)
        if replaced:
            backup = new_backup_dir(target)
            for name in replaced:
                copy_file(target / name, backup / name)
            log.warning("%s had its own %s; see %s", target, some(replaced), backup)
        for name in changed:
            if name in contents:
                write_bytes(target / name, contents[name])
            else:
                remove(target, name)


def _check_is_not_shared(
    target: Path, changed: Iterable[str], sources: Sequence[Path], names: Collection[str]
) -> None:
    """Refuse to change a file that, through a link, is a source's or lies in another folder."""
    inputs = {(source / name).resolve() for source in sources for name in names}
    for name in changed:
        place = (target / name).parent.resolve() / Path(name).name
        if place in inputs or target.resolve() not in place.parents:
            raise UserError(
                f"writing {target / name} would change another folder, through a link; name a new "
                "data dir for the output"
            )
