"""Reading what earlier releases stored. Every provision for their files is in this module."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from phonrec._arrays import Array
from phonrec.formats.store import MODEL_FILE, OUTPUT_RECORD, fingerprint, read_record
from phonrec.jobs.step import STEP_SUFFIX
from phonrec.phonology.feature_table import FeatureTable

_LIST_OF_NAMES = "list of converted files"
_FILE_OF_COMMAND = {"align": "aligned.mlf", "assess": "utterances.tsv"}  # only it writes that
_FIRST_BUILTIN = "ad43104b892d082c"  # the fingerprint of that model, which had an extractor
# What the code itself knew of the paper's features, before a table could declare its own.
_UNDECLARED_SYSTEM = {
    "fed_by": {"manner": ["source"], "place": ["manner"], "vowel": ["manner"]},
    "omitted": ["unvoiced", "no-activation"],
    "deciding_group": "manner",
}


def stored_feature_table(record: Mapping[str, Any], arrays: Mapping[str, Array]) -> FeatureTable:
    """Return a model's feature table. The earliest records list only its features and phones."""
    return FeatureTable.from_stored({**_UNDECLARED_SYSTEM, **record}, arrays)


def front_end_kind(record: Mapping[str, Any]) -> str:
    """Return the kind in a conf/derivation.json. The earliest ones do not state it."""
    return str(record.get("front_end") or ("tandem" if "network" in record else "phf"))


def file_of_model(directory: Path, name: str, name_in_recipe: str) -> Path:
    """Find a file of a model's conf/ or lexicon/, of which the earliest models kept no copy.

    If such a model still lies in its recipe, the file is `name_in_recipe` in one of the folders
    that its trainer was given. The path that is returned may not exist.
    """
    step_record = directory / f"train{STEP_SUFFIX}"
    if (directory / name).exists() or not step_record.exists():
        return directory / name
    recipe, command = directory.resolve().parent.parent, read_record(step_record, "step")["command"]
    candidates = (recipe / word / name_in_recipe for word in command[1:] if len(word) < 256)
    return next(filter(Path.exists, candidates), directory / name)


def output_record(folder: Path) -> dict[str, Any] | None:
    """Read an output folder's record if it only lists names, and return it in today's form.

    Such a record says nothing of the files' contents. So its TextGrids count as edited, and its
    other files may be replaced, but only with a backup. Each subfolder had a list of its own.
    """
    if not _is_list_of_names(folder / OUTPUT_RECORD):
        return None
    names = [
        (path.parent / name).relative_to(folder).as_posix()
        for path in [folder / OUTPUT_RECORD, *lists_in_subfolders(folder)]
        for name in read_record(path, _LIST_OF_NAMES)["files"]
        if Path(name).name == name
    ]
    commands = [command for command, name in _FILE_OF_COMMAND.items() if name in names]
    files = {name: {"is_replaceable": not name.endswith(".TextGrid")} for name in names}
    return {"command": commands[0] if len(commands) == 1 else "", "files": files}


def lists_in_subfolders(folder: Path) -> list[Path]:
    """Return the lists of names that `output_record` takes in, which are then obsolete."""
    paths = (folder / subfolder / OUTPUT_RECORD for subfolder in ("textgrid", "recordings"))
    return list(filter(_is_list_of_names, paths))


def _is_list_of_names(path: Path) -> bool:
    return path.is_file() and f'"kind": "{_LIST_OF_NAMES}"'.encode() in path.read_bytes()[:100]


def aligner_has_extractor(directory: Path, record: Mapping[str, Any]) -> bool:
    """Whether a packed aligner was given a phf/. Its earliest pronouncing.json does not say."""
    if "has_extractor" in record:
        return bool(record["has_extractor"])
    return fingerprint(directory / MODEL_FILE) == _FIRST_BUILTIN
