"""Pairing each recording of a folder with its text, which is never that of another recording."""

import logging
import operator
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache, partial
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from phonrec._errors import UserError
from phonrec.formats.files import is_audio, is_present
from phonrec.formats.store import OUTPUT_RECORD
from phonrec.labels.text_lists import LIST_SUFFIXES, ListedText, is_named_as_list, read_text_list
from phonrec.text.tiers import read_turns
from phonrec.text.transcript_folders import (
    FolderIndex,
    NearbyFolders,
    folded,
    is_audio_folder,
    is_named_as_other,
    is_text_folder,
    mirrored_folder_names,
)

log = logging.getLogger(__name__)
TextSource = Path | ListedText  # a transcript, or a row in a list of names and texts
_LARGEST_LIST = 1 << 30  # bytes


class Pairing(NamedTuple):
    sources: dict[Path, TextSource]  # by recording
    faults: dict[Path, str]  # by recording: why it is not clear which text is its own
    used_files: set[Path]
    audio_folder_names: set[str]  # unusual names of folders that name no speaker


def _absolute(path: Path) -> Path:
    """Unlike Path.resolve, this keeps the names of links, which may be those of speakers."""
    return Path(os.path.abspath(path))  # noqa: PTH100


def _owner(folders: Sequence[str]) -> tuple[str, ...]:
    """Return the folders of a path that tell whose a file is, and not of what kind it is."""
    return tuple(
        folded(name)
        for name in folders
        if not (is_audio_folder(name) or is_text_folder(name) or name in ("", ".", ".."))
    )


def _shared_ending(first: Sequence[str], second: Sequence[str]) -> int:
    """Return the number of folders at the end of two paths that are the same."""
    return sum(takewhile(bool, map(operator.eq, reversed(first), reversed(second))))


@lru_cache  # a list may have millions of cells
def _is_audio_ending(ending: str) -> bool:
    return is_audio(Path(f"name.{ending}"))


def _split_name(name: str) -> tuple[list[str], str, str]:
    """Return the folders, the stem and the ending of a recording's name in a list."""
    *folders, file_name = folded(name).replace("\\", "/").split("/")
    stem, dot, ending = file_name.rpartition(".")
    if stem and _is_audio_ending(ending):
        return folders, stem, dot + ending
    return folders, file_name, ""


class _NamedRecordings:
    """The recordings of the user's folder, found by the names that a list gives them."""

    def __init__(self, folder: Path, recordings: Sequence[Path]) -> None:
        self._by_stem = defaultdict(list)
        self._owners = {path: _owner(path.parent.parts) for path in recordings}
        self._top_owner = _owner(folder.parts)
        for path in recordings:
            self._by_stem[folded(path.stem)].append(path)

    def has(self, name: str) -> bool:
        return 0 < len(name) < 1000 and _split_name(name)[1] in self._by_stem

    def is_unique(self, recording: Path, among: Sequence[Path] = ()) -> bool:
        """Whether no other speaker has a recording of this name."""
        namesakes = among or self._by_stem[folded(recording.stem)]
        return len({self._owners[path] for path in namesakes}) == 1

    def named_by(self, row: ListedText) -> tuple[list[Path], bool]:
        """Return the recordings that a row may mean, and whether it names their folder."""
        folders, stem, suffix = _split_name(row.name)
        paths = self._by_stem[stem]
        paths = [path for path in paths if folded(path.suffix) == suffix] or paths
        home, stated = _owner(row.line.path.parent.parts), _owner(folders)
        if exact := [path for path in paths if self._owners[path] == home + stated]:
            return exact, True
        if stated:
            # The list may come from another machine, so the ends of the paths are compared.
            depths = {path: _shared_ending(self._owners[path], stated) for path in paths}
            if deepest := max(depths.values()):
                return [path for path in paths if depths[path] == deepest], True
            paths = [path for path in paths if self._owners[path] == self._top_owner]
        paths = [path for path in paths if self._owners[path][: len(home)] == home]
        speakers = [path for path in paths if folded(row.speaker) in self._owners[path][-1:]]
        return speakers or paths, bool(speakers)


def _place(source: TextSource) -> str:
    return str(source) if isinstance(source, Path) else f"{source.line.path}:{source.line.number}"


def _letters(source: TextSource, recording: Path) -> str:
    if isinstance(source, Path):
        text = " ".join(turn.text for turn in read_turns(source, recording_name=recording.name))
    else:
        text = source.text
    return re.sub(r"[\s!-/:-@\[-`{-~\u2010-\u2027\u3001\u3002]", "", folded(text))


def _only_text(sources: Sequence[TextSource], recording: Path) -> TextSource:
    """Return the first of a recording's texts, or refuse them if their words differ."""
    first, *rest = sources
    for other in rest:
        if _letters(other, recording) != _letters(first, recording):
            raise UserError(
                f"{_place(first)} and {_place(other)} give {recording.name} different texts; "
                "remove one, or put the right one beside the recording"
            )
    with_speaker = (row for row in sources if isinstance(row, ListedText) and row.speaker)
    return first if isinstance(first, Path) else next(with_speaker, first)


def _shared_text(source: TextSource, recording: Path) -> str:
    return (
        f"{_place(source)} could be the text of {recording.name} in several folders; put it "
        "beside its recording, or give the folder with the name"
    )


def _rows_of_lists(files: Sequence[Path], has: Callable[[str], bool]) -> Iterator[ListedText]:
    for path in files:
        is_candidate = path.suffix.lower() in LIST_SUFFIXES or (
            not path.suffix and is_named_as_list(path)
        )
        # A file that is named as a recording is that one's transcript, or its metadata.
        if not is_candidate or is_named_as_other(path.name) or has(path.stem):
            continue
        try:
            if path.is_file() and path.stat().st_size <= _LARGEST_LIST:
                yield from read_text_list(path, has)
        except UserError as error:
            log.warning("%s", error)


def _pair_from_afar(
    folder: Path,
    recordings: Sequence[Path],
    lacking: Sequence[Path],
    files: Sequence[Path],
    others: Sequence[Path],
) -> Pairing:
    """Find texts for `lacking` in folders of transcripts and in lists. All paths are absolute."""
    audio_folder_names = mirrored_folder_names(folder, recordings, files)
    nearby = NearbyFolders(folder, others, audio_folder_names)
    named = _NamedRecordings(folder, recordings)
    places_for = cache(lambda audio_folder: list(nearby.places_for(audio_folder)))
    sources: dict[Path, list[TextSource]] = defaultdict(list)
    doubts, used = {}, set()
    for recording in lacking:
        for places in places_for(recording.parent):
            for place, is_mirror in places:
                if path := nearby.transcript_in(place, recording):
                    used.add(path)
                    if is_mirror or named.is_unique(recording):
                        sources[recording].append(path)
                    else:
                        doubts[recording] = _shared_text(path, recording)
            if recording in sources:
                break
    is_output = cache(lambda parent: is_present(parent / OUTPUT_RECORD))
    lists = [
        path
        for path in (*files, *nearby.files_above())
        if path not in used
        and not any(is_output(parent) for parent in path.parents if folder in parent.parents)
    ]
    rows: dict[Path, dict[bool, list[ListedText]]] = defaultdict(partial(defaultdict, list))
    for row in _rows_of_lists(lists, named.has):
        paths, names_folder = named.named_by(row)
        for recording in paths:
            if named.is_unique(recording, paths):
                rows[recording][names_folder].append(row)
            else:
                doubts[recording] = _shared_text(row, recording)
    pairing = Pairing({}, {}, used, audio_folder_names)
    for recording in lacking:
        likeliest_rows = rows[recording][True] or rows[recording][False]
        used.update(row.line.path for row in likeliest_rows)
        if candidates := list(dict.fromkeys([*sources[recording], *likeliest_rows])):
            try:
                pairing.sources[recording] = _only_text(candidates, recording)
            except UserError as error:
                pairing.faults[recording] = str(error)
        elif recording in doubts:
            pairing.faults[recording] = doubts[recording]
    return pairing


def pair_texts(
    folder: Path, recordings: Sequence[Path], files: Sequence[Path], others: Sequence[Path]
) -> Pairing:
    """Find each recording's text. A transcript beside it wins over any that lies elsewhere.

    `files` are the folder's other files, and the files and folders `others` are never used.
    """
    files_by_folder = defaultdict(list)
    for path in files:
        files_by_folder[path.parent].append(path)
    index_of = cache(lambda parent: FolderIndex(files_by_folder[parent]))
    beside = {path: text for path in recordings if (text := index_of(path.parent).best_for(path))}
    pairing = Pairing(dict(beside), {}, set(beside.values()), set())
    if lacking := {_absolute(path): path for path in recordings if path not in beside}:
        unused = {_absolute(path): path for path in files if path not in pairing.used_files}
        sources, faults, used, audio_folder_names = _pair_from_afar(
            _absolute(folder),
            [_absolute(path) for path in recordings],
            list(lacking),
            list(unused),
            [_absolute(path) for path in others],
        )
        pairing.sources.update({lacking[path]: source for path, source in sources.items()})
        pairing.faults.update({lacking[path]: fault for path, fault in faults.items()})
        pairing.used_files.update(unused[path] for path in used if path in unused)
        pairing.audio_folder_names.update(audio_folder_names)
    return pairing
