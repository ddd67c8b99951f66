"""Finding the files of an encoder or of Whisper, in a folder or on the Hugging Face hub."""

import hashlib
import json
import logging
import re
import shlex
import sys
from collections.abc import Iterable, Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from tqdm import tqdm

from phonrec._errors import UserError
from phonrec.jobs.progress import bar_settings

log = logging.getLogger(__name__)
WHISPER = "whisper"
_FAMILIES = (WHISPER, "wav2vec2", "hubert", "wavlm")
CONFIG = "config.json"
# How samples become a model's input. A feature extractor that is saved alone writes the first file,
# and since transformers 5 a whole processor writes only the second.
_INPUT_SETTINGS = ("preprocessor_config.json", "processor_config.json")
# A recogniser's tokens are in either of the first two files. Its special ones may be in the others.
_TOKEN_LISTS = ("tokenizer.json", "vocab.json")
VOCABULARY_FILES = (*_TOKEN_LISTS, "added_tokens.json", "tokenizer_config.json")
_DECODING_FILES = ("merges.txt", "special_tokens_map.json", "generation_config.json")
_PATIENCE = 10  # seconds to wait for the hub's first answer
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
        family = json.loads((folder / CONFIG).read_bytes())["model_type"]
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


def _has_all_weights(folder: Path) -> bool:
    """A download that was killed may have left some shards of a large model, and not others."""
    names = [path.name for path in _weights_in(folder)]
    shards = [match for name in names if (match := re.search(r"-\d+-of-(\d+)\.", name))]
    if shards:
        return len(names) > int(shards[0][1])  # with their index
    return any(not name.endswith(".json") for name in names)


def _has_any(folder: Path, names: Iterable[str]) -> bool:
    return any((folder / name).exists() for name in names)


def _check_family(name: str, folder: Path, families: Sequence[str]) -> None:
    if (family := family_of(folder)) not in families:
        raise UserError(f"{name} is a {family} model; give one of: {', '.join(families)}")


def _require_libraries(user: str) -> None:
    if not all(map(find_spec, ("torch", "transformers", "huggingface_hub"))):
        cure = shlex.join([sys.executable, "-m", "pip", "install", "phonrec[encoders]"])
        raise UserError(f"{user} needs PyTorch and transformers; run: {cure}")


def _check_files(name: str, folder: Path, families: Sequence[str]) -> None:
    _check_family(name, folder, families)
    if not _weights_in(folder):
        raise UserError(f"{name} lacks model.safetensors; give a whole model")
    if not _has_any(folder, _INPUT_SETTINGS):
        raise UserError(
            f"{name} has neither {' nor '.join(_INPUT_SETTINGS)}; save the model's processor or "
            "feature extractor there too"
        )


def find_whisper(name: str) -> Path:
    """Return the folder of a Whisper that can transcribe. `name` is a hub's, or a whole path."""
    _require_libraries(name)
    folder = Path(name) if _is_path(name) else _from_hub(name, "", to_transcribe=True)
    _check_files(name, folder, (WHISPER,))
    if not _has_any(folder, _TOKEN_LISTS):
        raise UserError(
            f"{name} has neither {' nor '.join(_TOKEN_LISTS)}; save the model's processor there "
            "too, or that of the model which it was tuned from"
        )
    _check_is_whole(name, folder)
    return folder


def _check_is_whole(name: str, folder: Path) -> None:
    """Refuse weights that were copied only in part, before any recording is blamed for them."""
    from safetensors import SafetensorError, safe_open

    if not _has_all_weights(folder):
        raise UserError(f"{name} lacks some files of its weights; copy or fetch it again")
    for path in _weights_in(folder):
        try:
            if path.suffix == ".safetensors":
                safe_open(path, "numpy")
        except (SafetensorError, OSError):
            raise UserError(f"{path} is cut short or damaged; copy or fetch it again") from None


@cache
def _find(name: str, revision: str) -> tuple[Path, str]:
    _require_libraries(f"the encoder {name}")
    if _is_path(name) and not Path(name).is_dir():
        cure = "put it back, or correct the model's conf/derivation.json"
        raise UserError(f"the encoder {name} is not a folder; {cure if revision else 'check it'}")
    folder = Path(name) if _is_path(name) else _from_hub(name, revision)
    _check_files(name, folder, _FAMILIES)
    found = _checksum(_weights_in(folder)) if _is_path(name) else folder.name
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


def _in_cache(name: str, revision: str, more_files: Sequence[Sequence[str]]) -> Path | None:
    """Return the folder of a model that this machine has whole, without asking the hub."""
    from huggingface_hub import try_to_load_from_cache

    if not isinstance(
        config := try_to_load_from_cache(name, CONFIG, revision=revision or None), str
    ):
        return None
    folder = Path(config).parent
    has_files = all(_has_any(folder, names) for names in (_INPUT_SETTINGS, *more_files))
    return folder if has_files and _has_all_weights(folder) else None


def _download_bar(name: str, is_large: bool) -> type[tqdm]:
    """Return a class of bar for the hub's client, which shows the bytes fetched as our bars do."""

    class DownloadBar(tqdm):
        def __init__(self, iterable: Iterable[Any] | None = None, **given: Any) -> None:
            # The client has other bars too: one for the files, and one for its transfer protocol.
            is_shown = is_large and given.get("unit") == "B" and "total" in given.get("desc", "")
            settings = bar_settings(log_every=2) | {"total": given.get("total"), "unit": "B"}
            title = f"fetching {name}"
            super().__init__(iterable, title, unit_scale=True, disable=not is_shown, **settings)

        def set_description(self, *_: Any, **__: Any) -> None:
            self.close()  # the client renames a bar when its work is done

        def set_postfix_str(self, *_: Any, **__: Any) -> None:
            """The client would redraw the bar for every block, which in a log is a line each."""

    return DownloadBar


def _from_hub(name: str, revision: str, to_transcribe: bool = False) -> Path:
    """With no `revision`, an encoder is the hub's latest, and a recogniser any that is cached."""
    import huggingface_hub as hub
    from huggingface_hub.constants import HF_HUB_CACHE
    from huggingface_hub.errors import HFValidationError, RepositoryNotFoundError

    logging.getLogger("huggingface_hub").setLevel(logging.ERROR)

    def snapshot(files: Sequence[str], revision: str) -> Path:
        bar = _download_bar(name, is_large=files in _WEIGHTS)
        given: dict[str, Any] = {"allow_patterns": [*files], "tqdm_class": bar}
        return Path(hub.snapshot_download(name, revision=revision or None, **given))

    vocabulary = (*VOCABULARY_FILES, *_DECODING_FILES) if to_transcribe else ()
    try:
        kept = _in_cache(name, revision, [_TOKEN_LISTS] if to_transcribe else [])
        if kept and (revision or to_transcribe):
            return kept
        if not kept:  # a download has no time limit, on a network that never answers
            hub.model_info(name, revision=revision or None, timeout=_PATIENCE)
        folder = snapshot((CONFIG, *_INPUT_SETTINGS, *vocabulary), revision)
        if (folder / CONFIG).exists():  # checked before gigabytes are fetched in vain
            _check_family(name, folder, (WHISPER,) if to_transcribe else _FAMILIES)
        if not _has_all_weights(folder):
            log.info("fetching %s into %s, this once only", name, HF_HUB_CACHE)
        for files in _WEIGHTS:
            if not _has_all_weights(folder):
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
