"""Kaldi's MFCC arithmetic, on blocks of frames at once."""

import zlib
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import scipy.fft

from phonrec._arrays import Array
from phonrec._errors import UserError
from phonrec._options import parse_kaldi_options
from phonrec.formats.text import read_lines

_FRAMES_AT_ONCE = 256
_EPSILON = float(np.finfo(np.float32).eps)
_WINDOWS: dict[str, Callable[[int], Array]] = {
    "povey": lambda size: np.hanning(size) ** 0.85,
    "hanning": np.hanning,
    "hamming": np.hamming,
    "blackman": np.blackman,
    "rectangular": np.ones,
}


def _mel(hertz: Array | float) -> Array:
    return 1127 * np.log1p(hertz / 700)


@dataclass(frozen=True)
class Mfcc:
    """The options and defaults of Kaldi's compute-mfcc-feats."""

    sample_frequency: float = 16000.0
    allow_downsample: bool = False
    allow_upsample: bool = False
    channel: int = -1
    frame_length: float = 25.0
    frame_shift: float = 10.0
    snip_edges: bool = True
    dither: float = 1.0
    remove_dc_offset: bool = True
    preemphasis_coefficient: float = 0.97
    window_type: str = "povey"
    num_mel_bins: int = 23
    low_freq: float = 20.0
    high_freq: float = 0.0
    num_ceps: int = 13
    cepstral_lifter: float = 22.0
    use_energy: bool = True
    raw_energy: bool = True
    energy_floor: float = 0.0
    htk_compat: bool = False

    @classmethod
    def read(cls, path: Path) -> "Mfcc":
        values = asdict(cls())
        for line in read_lines(path):
            values = parse_kaldi_options(
                line.text.partition("#")[0], values, f"{path}:{line.number}"
            )
        config = cls(**values)
        if not 0 <= config.low_freq < config._high <= config.sample_frequency / 2:
            rule = "0 <= low-freq < high-freq <= half of sample-frequency"
        elif not 1 <= config.num_ceps <= config.num_mel_bins:
            rule = "1 <= num-ceps <= num-mel-bins"
        elif min(config._length, config._shift) < 2:
            rule = "a frame length and shift of at least two samples"
        elif config.window_type not in _WINDOWS:
            rule = f"a window-type among {', '.join(_WINDOWS)}"
        elif not config._filters.any(axis=0).all():
            rule = "fewer mel bins, or longer frames"
        else:
            return config
        raise UserError(f"{path}: the options need {rule}")

    @property
    def _length(self) -> int:
        return int(self.sample_frequency * self.frame_length / 1000)

    @property
    def _shift(self) -> int:
        return int(self.sample_frequency * self.frame_shift / 1000)

    @property
    def _high(self) -> float:
        return self.high_freq if self.high_freq > 0 else self.sample_frequency / 2 + self.high_freq

    @property
    def _fft_size(self) -> int:
        return 1 << (self._length - 1).bit_length()

    @cached_property
    def _filters(self) -> Array:
        """Triangles, evenly spaced in mels, by FFT bin and filter."""
        edges = np.linspace(_mel(self.low_freq), _mel(self._high), self.num_mel_bins + 2)
        bins = _mel(np.fft.rfftfreq(self._fft_size, 1 / self.sample_frequency))
        height = 1 - np.abs(bins[:, None] - edges[1:-1]) / (edges[1] - edges[0])
        return np.maximum(height, 0).astype(np.float32)

    @cached_property
    def _cosines(self) -> Array:
        """The DCT and the lifter, by filter and coefficient."""
        cosines = scipy.fft.dct(np.eye(self.num_mel_bins), norm="ortho")[:, : self.num_ceps]
        if lifter := self.cepstral_lifter:
            cosines *= 1 + lifter / 2 * np.sin(np.pi * np.arange(self.num_ceps) / lifter)
        return cosines.astype(np.float32)

    @cached_property
    def _window(self) -> Array:
        return _WINDOWS[self.window_type](self._length).astype(np.float32)

    def compute(self, samples: Array, key: str = "") -> Array:
        """Dither is seeded by `key`, so features do not depend on the order of the list."""
        length, shift = self._length, self._shift
        count = max(0, 1 + (len(samples) - length) // shift)
        if not self.snip_edges:
            count = (len(samples) + shift // 2) // shift
        if not count:
            return np.zeros((0, self.num_ceps), np.float32)
        samples = samples.astype(np.float32)
        if self.dither:
            random = np.random.default_rng(zlib.crc32(key.encode()))
            samples += self.dither * random.standard_normal(len(samples), np.float32)
        if not self.snip_edges:
            margin = length // 2 - shift // 2
            samples = np.pad(samples, (max(margin, 0), length), "symmetric")[max(-margin, 0) :]
        frames = np.lib.stride_tricks.sliding_window_view(samples, length)[::shift][:count]
        starts = range(0, count, _FRAMES_AT_ONCE)
        return np.concatenate([self._of_frames(frames[at : at + _FRAMES_AT_ONCE]) for at in starts])

    def _of_frames(self, frames: Array) -> Array:
        if self.remove_dc_offset:
            frames = frames - frames.mean(axis=1, keepdims=True)
        shaped = frames.copy()
        shaped[:, 1:] -= self.preemphasis_coefficient * frames[:, :-1]
        shaped[:, 0] *= 1 - self.preemphasis_coefficient
        shaped *= self._window
        spectrum = scipy.fft.rfft(shaped, self._fft_size)
        energies = (np.square(spectrum.real) + np.square(spectrum.imag)) @ self._filters
        cepstra = np.log(np.maximum(energies, _EPSILON)) @ self._cosines
        if self.use_energy:
            energy = np.square(frames if self.raw_energy else shaped).sum(axis=1)
            cepstra[:, 0] = np.log(np.maximum(energy, max(self.energy_floor, _EPSILON)))
        elif self.htk_compat:
            cepstra[:, 0] *= np.sqrt(2)
        return np.roll(cepstra, -1, axis=1) if self.htk_compat else cepstra
