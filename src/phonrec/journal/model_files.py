"""Which files in a folder such as exp/tri3 are its trained model, and which are results."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

OUT_OF_DATE_FILE = "OUT_OF_DATE"  # the scripts of steps/recipe/ look for this too
PREVIOUS_MODEL_DIR = "previous_model"

# The names, in a model's folder, of what the report shows or later steps make from the model.
_RESULT = re.compile(r"decode.*|(pruned|features|lists|ali)_.*|evidence\.json")
_MODEL_FILES = ("model.npz", "g2p.npz", "combination.json")
_SUPPORT_DIRS = ("conf", "lexicon", "graph")
_TUNING_RECORDS = ("result.json", "decode.step.json")  # a model's weights are those of its dev set


def system_dir(name: str) -> str:
    """Return the first two parts of a file's name, as exp/tri3 for exp/tri3/graph/HCLG.fst."""
    return "/".join(name.split("/")[:2])


def is_result(name: str) -> bool:
    """Whether a file of the recipe holds what a model made of some data.

    A folder such as exp/tri1_ali is all results: its model.npz is only a copy.
    """
    is_alignment = system_dir(name).endswith("_ali")
    return is_alignment or any(_RESULT.fullmatch(part) for part in name.split("/")[2:])


def is_model_file(name: str) -> bool:
    """Whether a file of the recipe holds trained parameters."""
    return name.startswith("exp/") and Path(name).name in _MODEL_FILES and not is_result(name)


def is_model_part(name: str) -> bool:
    """Whether a file of the recipe is a model's parameters, front end, lexicon or graph."""
    parts = name.split("/")
    is_support = parts[0] == "exp" and len(parts) > 3 and parts[2] in _SUPPORT_DIRS
    return is_model_file(name) or (is_support and not is_result(name))


def _may_hold_model_parts(subfolder: str) -> bool:
    is_hidden = subfolder.startswith(".")
    return not (
        is_hidden or subfolder in ("log", PREVIOUS_MODEL_DIR) or _RESULT.fullmatch(subfolder)
    )


def files_of_model(folder: Path) -> Iterator[Path]:
    """Yield the files that a copy of `folder` needs to work as a model, as paths within it."""
    for parent, children, names in os.walk(folder):
        children[:] = filter(_may_hold_model_parts, children)
        for name in names:
            if not name.startswith(".") and name != OUT_OF_DATE_FILE:
                yield Path(parent, name).relative_to(folder)
    for name in _TUNING_RECORDS:
        yield from (path.relative_to(folder) for path in folder.glob(f"decode*/{name}"))


def parameter_files(folder: Path) -> list[Path]:
    """List the files in `folder` that hold trained parameters, as paths within it."""
    return [path for path in files_of_model(folder) if path.name in _MODEL_FILES]
