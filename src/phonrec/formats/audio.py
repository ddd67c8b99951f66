"""Recordings, known by their content and not by their names."""

import io
import os
import shlex
import struct
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from phonrec._arrays import Array
from phonrec._errors import UserError
from phonrec.formats import sphere
from phonrec.formats.files import is_present

_RATES = range(1000, 1_000_001)
_MAX_CHANNELS = 64
_FRAMES_AT_ONCE = 1 << 20
_UNKNOWN_LENGTH = 0x7FFF0000  # a writer to a pipe puts at least this in a WAV header


class Audio(NamedTuple):
    samples: Array  # frames x channels, on the scale of 16-bit integers as in Kaldi
    rate: int

    @property
    def duration(self) -> float:
        return len(self.samples) / self.rate

    def resampled(self, rate: int) -> "Audio":
        if rate == self.rate or not len(self.samples):
            return Audio(self.samples, rate)
        from scipy.signal import resample_poly  # slow to import

        return Audio(resample_poly(self.samples, rate, self.rate).astype(np.float32), rate)

    def as_wav(self) -> bytes:
        samples, stream = np.clip(np.rint(self.samples), -32768, 32767), io.BytesIO()
        soundfile.write(stream, samples.astype(np.int16), self.rate, format="WAV")
        return stream.getvalue()


@contextmanager
def _faults_of(source: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UserError(f"{source}: {error.strerror}; correct its path") from None
    except (soundfile.LibsndfileError, ValueError) as error:
        cause = (
            str(error)
            if isinstance(error, ValueError)
            else "not WAV, FLAC, Ogg or SPHERE, or damaged"
        )
        raise UserError(f"{source} is not readable: {cause}; replace it or leave it out") from None


def _check_layout(rate: int, channels: int) -> None:
    if rate not in _RATES or channels > _MAX_CHANNELS:
        raise ValueError(f"its header says {rate} Hz and {channels} channel(s)")


def _check_whole(content: bytes) -> None:
    """libsndfile reads what there is of a WAV or Ogg file that was cut short, and says nothing."""
    at = 12
    while content.startswith(b"RIFF") and at + 8 <= len(content):
        name, size = struct.unpack_from("<4sI", content, at)
        if name == b"data" and len(content) - at - 8 < size < _UNKNOWN_LENGTH:
            raise ValueError(f"it is cut short, at {len(content) - at - 8} of {size} bytes")
        at = len(content) if name == b"data" else at + 8 + size + size % 2
    at = last = 0
    while content.startswith(b"OggS", at) and at + 27 <= len(content):
        segments = content[at + 27 : at + 27 + content[at + 26]]
        last, at = content[at + 5] & 4, at + 27 + content[at + 26] + sum(segments)
    if content.startswith(b"OggS") and (not last or at > len(content)):
        raise ValueError("it is cut short")


def _decode(content: bytes, is_piped: bool) -> Audio:
    if content.startswith(sphere.MAGIC):
        header = sphere.parse_header(content)
        _check_layout(header.rate, header.channels)
        return Audio(sphere.read_samples(header, content), header.rate)
    if not is_piped:
        _check_whole(content)
    with soundfile.SoundFile(io.BytesIO(content)) as sound:
        _check_layout(sound.samplerate, sound.channels)
        # Piece by piece, so that a header's claim is never allocated.
        pieces = [sound.read(_FRAMES_AT_ONCE, "float32", always_2d=True)]
        while len(pieces[-1]) == _FRAMES_AT_ONCE:
            pieces.append(sound.read(_FRAMES_AT_ONCE, "float32", always_2d=True))
        samples = np.concatenate(pieces)
        if sound.format == "FLAC" and len(samples) < sound.frames < 1 << 62:
            raise ValueError(f"it is cut short, at {len(samples)} of {sound.frames} samples")
        if not np.isfinite(samples).all():
            raise ValueError("it holds samples that are not numbers")
        samples *= 32768
        return Audio(samples, sound.samplerate)


def read_audio(source: str | Path) -> Audio:
    """Read a file or a wav.scp entry, which is a path or a command that ends in `|`."""
    is_piped = isinstance(source, str) and source.endswith("|")
    with _faults_of(str(source)):
        if str(source) == "-":
            return _decode(sys.stdin.buffer.read(), is_piped=True)
        return _decode(_run(str(source)) if is_piped else Path(source).read_bytes(), is_piped)


def read_duration(source: str | Path) -> float:
    """From the header alone, where there is one to trust."""
    if isinstance(source, str) and source.endswith("|"):
        return read_audio(source).duration
    with _faults_of(str(source)), Path(source).open("rb") as stream:
        if (start := stream.read(1 << 12)).startswith(sphere.MAGIC):
            header = sphere.parse_header(start + stream.read(1 << 16))
            frames, rate, channels = header.frames, header.rate, header.channels
        else:
            stream.seek(0)
            with soundfile.SoundFile(stream) as sound:
                frames, rate, channels = sound.frames, sound.samplerate, sound.channels
        _check_layout(rate, channels)
    return read_audio(source).duration if frames is None or frames >= 1 << 62 else frames / rate


def _run(source: str) -> bytes:
    with suppress(ValueError):  # the files that it names are inputs, though bash opens them
        for word in filter(os.path.isfile, shlex.split(source)):
            is_present(Path(word))
    command = ["bash", "-o", "pipefail", "-c", source.removesuffix("|")]
    done = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL, check=False)
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().splitlines() or ["no message"]
        cure = "install that program" if done.returncode == 127 else "correct its line in wav.scp"
        raise UserError(f"'{source}' failed ({said[-1]}); {cure}")
    return done.stdout
