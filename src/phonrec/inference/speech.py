"""One speaker's MFCCs, in pieces short enough to search, stored as a model's code reads them."""

import logging
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from itertools import count, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phonrec._arrays import Array
from phonrec._errors import UserError
from phonrec.features.cepstra import Mfcc
from phonrec.features.cmvn import cmvn_stats
from phonrec.features.front_end import with_prior
from phonrec.features.pipeline import Item
from phonrec.formats.audio import read_audio
from phonrec.formats.kaldi.ark import load_matrix, write_ark
from phonrec.formats.kaldi.datadir import MFCC_CONFIG
from phonrec.inference.clips import Clip

log = logging.getLogger(__name__)
_WHOLE = 4000  # frames that are left in one piece
_EARLIEST, _LATEST = 1000, 3000  # of a cut, from the one before
_PAUSE = 30  # frames over which loudness is averaged


def quiet_cuts(loudness: Array) -> list[int]:
    """The bounds of pieces, at the quietest moments that keep them of a length to search."""
    cuts = [0]
    while len(loudness) - cuts[-1] > _WHOLE:
        stretch = loudness[cuts[-1] + _EARLIEST : cuts[-1] + _LATEST]
        quietest = int(np.convolve(stretch, np.ones(_PAUSE), "valid").argmin())
        cuts.append(cuts[-1] + _EARLIEST + quietest + _PAUSE // 2)
    return [*cuts, len(loudness)]


class Piece(NamedTuple):
    clip: int
    start: int  # frames into it
    frames: Array


class Speech:
    def __init__(
        self, clips: Sequence[Clip], config: Mfcc | None, model_dir: Path, scratch: Path
    ) -> None:
        """Without `config`, the clips' stored features are taken to be the model's."""
        self._scratch, self._numbers = scratch, count()
        self.shift = config.frame_shift / 1000 if config else 0.01
        self.transforms: dict[Path, Array] = {}  # by model, once found
        self.whole: list[Array] = []
        self.durations: list[float] = []
        read = lru_cache(maxsize=1)(read_audio)
        for clip in clips:
            if config and clip.source is not None:
                sound, rate = clip.sound(read, config.channel), round(config.sample_frequency)
                if sound.rate < rate:
                    log.warning(
                        "%s is at %d Hz, below the model's %d; expect errors",
                        clip.id,
                        sound.rate,
                        rate,
                    )
                self.whole.append(config.compute(sound.resampled(rate).samples, clip.id))
                self.durations.append(max(sound.duration, len(self.whole[-1]) * self.shift))
            elif clip.features:
                self.whole.append(load_matrix(clip.features))
                self.durations.append(len(self.whole[-1]) * self.shift)
            else:
                raise UserError(
                    f"{model_dir} does not say how its features were made; "
                    f"copy their mfcc.conf to {model_dir / MFCC_CONFIG}"
                )
        energy = -1 if config and config.htk_compat else 0
        self.cut(quiet_cuts(x[:, energy]) if len(x) else [] for x in self.whole)

    def cut(self, bounds: Iterable[Sequence[int]]) -> None:
        """`bounds` are by clip."""
        self.pieces = [
            Piece(clip, start, self.whole[clip][start:end])
            for clip, own in enumerate(bounds)
            for start, end in pairwise(own)
        ]

    def store(self, matrices: Iterable[Array], model_dir: Path) -> list[Item]:
        """As the utterances of one speaker, normalised for the model in `model_dir`."""
        entries = [(str(index), frames) for index, frames in enumerate(matrices)]
        if not entries:
            return []
        stats = with_prior(np.sum([cmvn_stats(frames) for _, frames in entries], axis=0), model_dir)
        places = write_ark(
            self._scratch / f"{next(self._numbers)}.ark", [*entries, ("cmvn", stats)]
        )
        return [Item(key, "speaker", len(x), places[key], places["cmvn"]) for key, x in entries]

    def mfccs(self, model_dir: Path) -> list[Item]:
        return self.store((piece.frames for piece in self.pieces), model_dir)

    def seconds(self, frames: float) -> float:
        return round(float(frames * self.shift), 6)


@contextmanager
def hearing(clips: Sequence[Clip], config: Mfcc | None, model_dir: Path) -> Iterator[Speech]:
    with tempfile.TemporaryDirectory(prefix="phonrec-") as scratch:
        yield Speech(clips, config, model_dir, Path(scratch))
