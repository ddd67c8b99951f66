"""Recordings, known by their content and not by their names."""

import io
import subprocess
from pathlib import Path
from typing import NamedTuple

import soundfile

from phonrec._arrays import Array
from phonrec._errors import UserError


class Audio(NamedTuple):
    samples: Array  # frames x channels, on the scale of 16-bit integers as in Kaldi
    rate: int


def read_audio(source: str) -> Audio:
    """Read a wav.scp entry: a path, or a command that ends in `|`."""
    try:
        with _run(source) if source.endswith("|") else Path(source).open("rb") as stream:
            samples, rate = soundfile.read(stream, dtype="float32", always_2d=True)
    except OSError as error:
        raise UserError(f"{source}: {error.strerror}; correct its line in wav.scp") from None
    except (soundfile.LibsndfileError, ValueError, MemoryError):
        raise UserError(
            f"{source}: not readable as WAV, FLAC, Ogg or plain SPHERE audio; "
            "replace the recording or leave it out"
        ) from None
    samples *= 32768
    return Audio(samples, rate)


def _run(source: str) -> io.BytesIO:
    command = ["bash", "-o", "pipefail", "-c", source.removesuffix("|")]
    done = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL, check=False)
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().splitlines() or ["no message"]
        raise UserError(f"'{source}' failed ({said[-1]}); correct its line in wav.scp")
    return io.BytesIO(done.stdout)
