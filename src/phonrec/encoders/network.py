"""A pretrained speech encoder, from samples to its layers' frames.

It runs on windows of up to 26 s, with 1 s of context on each side, and stops at the last layer that
is wanted. Whisper gets the clip and half a second of silence, and is not padded to its usual 30 s.
"""

import importlib
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from phonrec._arrays import Array
from phonrec._errors import UserError, some
from phonrec.encoders.files import WHISPER, Pretrained, family_of
from phonrec.features.timing import FrameTiming
from phonrec.jobs.forking import is_safe_to_fork
from phonrec.jobs.workers import JobOptions

_WINDOW, _OVERLAP = 1300, 50  # frames that a window gives, and that it hears on each side of them
_TAIL = 25  # frames of silence after the sound: Whisper has always heard some
_FULL_SCALE = 32768


def import_for_workers(options: JobOptions) -> None:
    """Import PyTorch and transformers before workers are forked, so that each of them need not.

    Whisper's module brings in nearly all that any encoder needs.
    """
    if options.is_local and is_safe_to_fork():
        importlib.import_module("transformers.models.whisper.modeling_whisper")
        importlib.import_module("transformers.models.auto.feature_extraction_auto")


def load_weights(folder: Path, load: Callable[..., Any]) -> tuple[Any, Any]:
    """Return a folder's feature extractor, and its model, on the GPU if PyTorch has one.

    `load` is the `from_pretrained` of the model's class. No code from the folder is run.
    """
    import torch
    import transformers

    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    with reading_model(folder):
        prepare = transformers.AutoFeatureExtractor.from_pretrained(folder, trust_remote_code=False)
        model, loading = load(folder, dtype="float32", output_loading_info=True, weights_only=True)
    # Whatever is missing would be drawn by chance. Only training uses the mask.
    if missing := sorted(set(loading["missing_keys"]) - {"masked_spec_embed"}):
        raise UserError(f"{folder} lacks the weights {some(missing, 3)}; give a whole model")
    return prepare, model.eval().to("cuda" if torch.cuda.is_available() else "cpu")


@contextmanager
def reading_model(folder: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # each format of weights has errors of its own
        cause = str(error).partition("\n")[0][:120]
        raise UserError(f"{folder} cannot be read ({cause}); fetch it again") from None


class Encoder:
    """Layer 1 is the output of the first transformer block."""

    def __init__(self, folder: Path) -> None:
        self._lock = threading.Lock()  # all threads share one encoder, which hooks into its model
        self._is_whisper = family_of(folder) == WHISPER
        self._prepare, model = load_weights(folder, self._load)
        self._model, self._device = model, model.device
        self._blocks = model.layers if self._is_whisper else model.encoder.layers
        self.rate, self.num_layers = int(self._prepare.sampling_rate), len(self._blocks)
        self._hop, self._field = self._geometry()

    def _load(self, folder: Path, **given: Any) -> tuple[Any, Any]:
        import transformers
        from transformers.models.whisper.modeling_whisper import WhisperEncoder

        if self._is_whisper:  # without its decoder, which is the larger half
            renamed = {r"^(model\.)?encoder\.": ""}
            loaded: Any = WhisperEncoder.from_pretrained(folder, key_mapping=renamed, **given)
            return loaded
        return transformers.AutoModel.from_pretrained(folder, **given)

    def _geometry(self) -> tuple[int, int]:
        """Samples from frame to frame, and twice those before the first frame's centre."""
        if self._is_whisper:
            return self._prepare.hop_length * self._model.conv2.stride[0], 0
        hop, field, config = 1, 1, self._model.config
        for kernel, stride in zip(config.conv_kernel, config.conv_stride, strict=True):
            hop, field = hop * stride, field + (kernel - 1) * hop
        return hop, field

    @property
    def timing(self) -> FrameTiming:
        return FrameTiming.of_window(self._hop / self.rate, self._field / self.rate)

    def _whisper_layers(self, inputs: Any, top: int) -> list[Any]:
        """As its own forward pass, which takes nothing but 30 s."""
        from torch.nn.functional import gelu

        model, found = self._model, []
        x = gelu(model.conv2(gelu(model.conv1(inputs)))).transpose(1, 2)
        x = x + model.embed_positions.weight[: x.shape[1]]
        for block in self._blocks[:top]:
            found.append(x := block(x, None))
        return found

    def _wav2vec_layers(self, inputs: Any, top: int) -> list[Any]:
        found: list[Any] = []

        def keep(block: Any, arguments: Any, output: Any) -> None:
            found.append(output[0] if isinstance(output, tuple) else output)

        self._model.encoder.layers = self._blocks[:top]
        hooks = [block.register_forward_hook(keep) for block in self._blocks[:top]]
        try:
            self._model(inputs)
        finally:
            for hook in hooks:
                hook.remove()
        return found

    def _window(self, samples: Array, layers: Sequence[int], in_bfloat16: bool) -> Array:
        import torch

        size = math.ceil(len(samples) / self._hop)
        wanted = (size + _TAIL * self._is_whisper) * self._hop + self._field
        padded = np.pad(samples.astype(np.float32) / _FULL_SCALE, (0, wanted - len(samples)))
        given = {"sampling_rate": self.rate, "padding": "do_not_pad", "return_tensors": "pt"}
        inputs = self._prepare(padded, **given)[self._prepare.model_input_names[0]]
        run = self._whisper_layers if self._is_whisper else self._wav2vec_layers
        precision = torch.autocast(self._device.type, torch.bfloat16, enabled=in_bfloat16)
        with self._lock, torch.inference_mode(), precision:
            found = run(inputs.to(self._device), max(layers))
            return torch.stack([found[n - 1][0, :size] for n in layers], 1).float().cpu().numpy()

    def encode(
        self, samples: Array, layers: Sequence[int], in_bfloat16: bool = False
    ) -> Iterator[Array]:
        """By frame, layer and unit, for one window after another. Samples are on a 16-bit scale."""
        hop, size = self._hop, math.ceil(len(samples) / self._hop)
        bounds = np.linspace(0, size, math.ceil(size / _WINDOW) + 1).astype(int).tolist()
        for start, end in pairwise(bounds):
            first = max(start - _OVERLAP, 0)
            frames = self._window(
                samples[first * hop : (end + _OVERLAP) * hop], layers, in_bfloat16
            )
            yield frames[start - first : end - first]


@lru_cache(maxsize=1)
def load_encoder(pretrained: Pretrained) -> Encoder:
    return Encoder(pretrained.folder)
