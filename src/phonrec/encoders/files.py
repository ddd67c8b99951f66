"""Finding the files of a pretrained encoder, in a folder or on the Hugging Face hub."""

import hashlib
import json
import logging
import shlex
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from phonrec._errors import UserError

log = logging.getLogger(__name__)
WHISPER = "whisper"
_FAMILIES = (WHISPER, "wav2vec2", "hubert", "wavlm")
_CONFIG = "config.json"
# How samples become a model's input. A feature extractor that is saved alone writes the first file,
# and since transformers 5 a whole processor writes only the second.
_INPUT_SETTINGS = ("preprocessor_config.json", "processor_config.json")
# Many models have both kinds, and the first is enough.
_WEIGHTS = (
    ("model.safetensors", "model-*.safetensors", "model.safetensors.index.json"),
    ("pytorch_model.bin", "pytorch_model-*.bin", "pytorch_model.bin.index.json"),
)


class Pretrained(NamedTuple):
    name: str  # on the hub, or a folder's absolute path
    revision: str  # the hub's commit, or a checksum of the folder's weights

    @property
    def folder(self) -> Path:
        """Fetched if this machine lacks it."""
        return _find(self.name, self.revision)[0]

    def __str__(self) -> str:
        return f"{Path(self.name).name if _is_path(self.name) else self.name}@{self.revision[:7]}"


def find_encoder(name: str) -> Pretrained:
    """The present revision of a model on the hub, unless a folder has that name."""
    name = str(Path(name).resolve()) if Path(name).exists() or _is_path(name) else name
    return Pretrained(name, _find(name, "")[1])


def fetch_encoder(encoder: str) -> None:
    """Check that ENCODER, a name on the Hugging Face hub or a folder, can be used, and fetch it.

    It is kept in ~/.cache/huggingface, or under HF_HOME.
    """
    log.info("encoder: %s", find_encoder(encoder))


def family_of(folder: Path) -> str:
    try:
        family = json.loads((folder / _CONFIG).read_bytes())["model_type"]
    except (OSError, ValueError, KeyError, TypeError):
        raise UserError(
            f"{folder} has no readable config.json; give a folder that save_pretrained wrote"
        ) from None
    return str(family)


def _is_path(name: str) -> bool:
    return Path(name).is_absolute() or name.startswith(".") or name.count("/") > 1


def _weights_in(folder: Path) -> list[Path]:
    found = (sorted(p for pattern in own for p in folder.glob(pattern)) for own in _WEIGHTS)
    return next(filter(None, found), [])


def _has_input_settings(folder: Path) -> bool:
    return any((folder / name).exists() for name in _INPUT_SETTINGS)


def _check_family(name: str, folder: Path) -> None:
    if (family := family_of(folder)) not in _FAMILIES:
        raise UserError(f"{name} is a {family} model; give one of: {', '.join(_FAMILIES)}")


@cache
def _find(name: str, revision: str) -> tuple[Path, str]:
    if not all(map(find_spec, ("torch", "transformers", "huggingface_hub"))):
        cure = shlex.join([sys.executable, "-m", "pip", "install", "phonrec[encoders]"])
        raise UserError(f"the encoder {name} needs PyTorch and transformers; run: {cure}")
    if _is_path(name) and not Path(name).is_dir():
        cure = "put it back, or correct the model's conf/derivation.json"
        raise UserError(f"the encoder {name} is not a folder; {cure if revision else 'check it'}")
    folder = Path(name) if _is_path(name) else _from_hub(name, revision)
    _check_family(name, folder)
    if not (weights := _weights_in(folder)):
        raise UserError(f"{name} lacks model.safetensors; give a whole model")
    if not _has_input_settings(folder):
        raise UserError(
            f"{name} has neither {' nor '.join(_INPUT_SETTINGS)}; save the model's processor or "
            "feature extractor there too"
        )
    found = _checksum(weights) if _is_path(name) else folder.name
    # A copy of the hub's files serves a machine that is offline, and has no commit to show.
    if revision and found != revision and len(found) == len(revision):
        raise UserError(f"{name} has changed since the model was trained; put the old one back")
    return folder, found


def _checksum(paths: list[Path]) -> str:
    total = hashlib.sha256()
    for path in paths:
        with path.open("rb") as stream:
            total.update(hashlib.file_digest(stream, "sha256").digest())
    return total.hexdigest()


def _from_hub(name: str, revision: str) -> Path:
    import huggingface_hub as hub
    from huggingface_hub.errors import HFValidationError, RepositoryNotFoundError
    from huggingface_hub.utils.tqdm import disable_progress_bars

    disable_progress_bars()
    logging.getLogger("huggingface_hub").setLevel(logging.ERROR)

    def snapshot(files: tuple[str, ...], revision: str) -> Path:
        return Path(hub.snapshot_download(name, revision=revision or None, allow_patterns=[*files]))

    kept = hub.try_to_load_from_cache(name, _CONFIG, revision=revision) if revision else None
    if isinstance(kept, str):
        folder = Path(kept).parent
        if _weights_in(folder) and _has_input_settings(folder):
            return folder
    try:
        folder = snapshot((_CONFIG, *_INPUT_SETTINGS), revision)
        if (folder / _CONFIG).exists():
            _check_family(name, folder)  # before gigabytes are fetched in vain
        for files in _WEIGHTS:
            if not _weights_in(folder):
                snapshot(files, folder.name)
    except (RepositoryNotFoundError, HFValidationError):
        raise UserError(
            f"{name} is neither a folder nor an open model on the Hugging Face hub; check the "
            "name, or set HF_TOKEN if it is private"
        ) from None
    except UserError:
        raise
    except Exception as error:  # the hub's client has changed its HTTP library more than once
        raise UserError(
            f"cannot fetch {name} ({type(error).__name__}); check the name and the network, "
            "or copy ~/.cache/huggingface from a machine that has it"
        ) from None
    return folder
