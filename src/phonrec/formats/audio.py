"""Recordings, known by their content and not by their names."""

import io
import logging
import os
import re
import struct
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from phonrec._arrays import Array
from phonrec._errors import UserError, some
from phonrec.formats import sphere
from phonrec.formats.packed import check_unpacked_size
from phonrec.formats.pipes import explain_unopened, output_of

log = logging.getLogger(__name__)
_RATES = range(1000, 1_000_001)
_MAX_CHANNELS = 64
_FRAMES_AT_ONCE = 1 << 20
_UNKNOWN_LENGTH = 0x7FFF0000  # a writer to a pipe puts at least this in a WAV header
_UNCOUNTED = 1 << 62
# libsndfile reads MP3 too, but stops where it guesses that one of varying bit rate ends.
_FOR_LIBSNDFILE = re.compile(rb"RIF[FX]....WAVE|RF64|riff|FORM|fLaC|OggS|caff|\.snd", re.DOTALL)
_IN_ARCHIVE = re.compile(r"(.*):(\d{1,18})", re.ASCII)
_CANCELLING = 0.25  # of the power that unrelated channels would keep


class AudioError(UserError):
    """A fault of one recording, which need not stop the work on others."""


class Audio(NamedTuple):
    samples: Array  # frames x channels, on the scale of 16-bit integers as in Kaldi
    rate: int
    doubt: str = ""  # what to tell the user, after the recording's name

    @property
    def duration(self) -> float:
        return len(self.samples) / self.rate

    def resampled(self, rate: int) -> "Audio":
        if rate == self.rate or not len(self.samples):
            return self._replace(rate=rate)
        from scipy.signal import resample_poly  # slow to import

        samples = resample_poly(self.samples, rate, self.rate).astype(np.float32)
        return self._replace(samples=samples, rate=rate)

    def one_channel(self, channel: int = -1) -> "Audio":
        """If none is chosen, the mean of them all, or the loudest one if they cancel."""
        if (count := self.samples.shape[1]) == 1 or not len(self.samples):
            return self._replace(samples=self.samples[:, :1])
        if channel >= 0:
            return self._replace(samples=self.samples[:, [channel]])
        mean = self.samples @ np.full((count, 1), 1 / count, np.float32)
        powers = [float(channel.var()) for channel in self.samples.T]
        if mean.var() >= _CANCELLING * sum(powers) / count**2:
            return self._replace(samples=mean)
        loudest = int(np.argmax(powers))
        doubt = f"has channels that cancel when averaged, so channel {loudest} is used alone"
        doubts = " and ".join(filter(None, (self.doubt, doubt)))
        return Audio(self.samples[:, [loudest]], self.rate, doubts)

    def as_wav(self) -> bytes:
        samples, stream = np.clip(np.rint(self.samples), -32768, 32767), io.BytesIO()
        soundfile.write(stream, samples.astype(np.int16), self.rate, format="WAV")
        return stream.getvalue()


def warn_of_doubts(doubts: Mapping[str, str]) -> None:
    """`doubts` is by recording. Of many alike, the first stands for the rest."""
    kinds = defaultdict(list)
    for name, doubt in doubts.items():
        if doubt:
            kinds[re.sub(r"[\d.]+", "", doubt)].append(name)
    for first, *others in kinds.values():
        rest = f"; likewise {some(others, 2)}" if others else ""
        log.warning("%s %s%s", first, doubts[first], rest)


@contextmanager
def _faults_of(source: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise AudioError(explain_unopened(source, error)) from None
    except UserError as error:
        raise AudioError(str(error)) from None
    except (soundfile.LibsndfileError, ValueError) as error:
        cause = str(error) if isinstance(error, ValueError) else "it is damaged"
        cure = "make it write WAV" if source.endswith("|") else "replace it or leave it out"
        raise AudioError(f"{source} is not readable: {cause}; {cure}") from None


class _Bytes(io.BytesIO):
    """A damaged header sends libsndfile anywhere, and an exception there is printed, not raised."""

    def seek(self, offset: int, whence: int = 0) -> int:
        try:
            return super().seek(offset, whence)
        except (ValueError, OverflowError):
            return self.tell()


def _check_layout(rate: int, channels: int) -> None:
    if rate not in _RATES or channels > _MAX_CHANNELS:
        raise ValueError(f"its header says {rate} Hz and {channels} channel(s)")


def _data_chunk(content: bytes) -> tuple[int, int]:
    """Where the samples of a WAV or AIFF file begin, and how many bytes its header gives them."""
    order, wanted = ("<", b"data") if content.startswith(b"RIFF") else (">", b"SSND")
    at = 12
    while content.startswith((b"RIFF", b"FORM")) and at + 8 <= len(content):
        name, size = struct.unpack_from(f"{order}4sI", content, at)
        if name == wanted:
            return at + 8, size
        at += 8 + size + size % 2
    return len(content), 0


def _check_ogg_is_whole(content: bytes) -> None:
    """libsndfile reads what there is of one that was cut short, and says nothing."""
    at = last = 0
    while content.startswith(b"OggS", at) and at + 27 <= len(content):
        segments = content[at + 27 : at + 27 + content[at + 26]]
        last, at = content[at + 5] & 4, at + 27 + content[at + 26] + sum(segments)
    if content.startswith(b"OggS") and (not last or at > len(content)):
        raise ValueError("it is cut short")


def _by_libsndfile(content: bytes, name: str, is_piped: bool) -> Audio:
    start, size = _data_chunk(content)
    present, doubt = len(content) - start, ""
    if not size and present and not re.match(rb"[ -~]{4}...\0", content[start : start + 8], re.S):
        # A recorder that is stopped by a flat battery never goes back to write the length.
        content = content[: start - 4] + b"\xff" * 4 + content[start:]
        doubt = "has a header that gives it no length; all of it is used" * (not is_piped)
    if not is_piped:
        _check_ogg_is_whole(content)
    with soundfile.SoundFile(_Bytes(content)) as sound:
        _check_layout(sound.samplerate, sound.channels)
        # Piece by piece, so that a header's claim is never allocated.
        pieces = [sound.read(_FRAMES_AT_ONCE, "float32", always_2d=True)]
        while len(pieces[-1]) == _FRAMES_AT_ONCE:
            frames = sound.frames if sound.frames < _UNCOUNTED else len(pieces) * _FRAMES_AT_ONCE
            check_unpacked_size(name, len(content), 2 * sound.channels * frames)
            pieces.append(sound.read(_FRAMES_AT_ONCE, "float32", always_2d=True))
        audio = Audio(np.concatenate(pieces), sound.samplerate, doubt)
        if sound.format == "FLAC" and len(audio.samples) < sound.frames < _UNCOUNTED:
            raise ValueError(f"it is cut short, at {len(audio.samples)} of {sound.frames} samples")
    if present < size < _UNKNOWN_LENGTH and not is_piped:
        if not len(audio.samples):
            raise ValueError("it is cut short before its first sample")
        missing = audio.duration * (size / present - 1)
        return audio._replace(doubt=f"is cut short: it ends {missing:.3f} s before its header says")
    return audio


def _by_ffmpeg(content: bytes) -> Audio:
    from phonrec.formats import media  # slow to import

    audio = Audio(*media.decode(content))
    _check_layout(audio.rate, audio.samples.shape[1])
    return audio


def _decode(content: bytes, name: str, is_piped: bool) -> Audio:
    if not content:
        raise ValueError("it is empty")
    if content.startswith(sphere.MAGIC):
        header = sphere.parse_header(content)
        _check_layout(header.rate, header.channels)
        return Audio(sphere.read_samples(header, content), header.rate)
    try:
        is_plain = _FOR_LIBSNDFILE.match(content)
        audio = _by_libsndfile(content, name, is_piped) if is_plain else _by_ffmpeg(content)
    except soundfile.LibsndfileError:  # perhaps a codec that it lacks, in a container that it has
        audio = _by_ffmpeg(content)
    if not np.isfinite(audio.samples).all():
        raise ValueError("it holds samples that are not numbers")
    np.multiply(audio.samples, 32768, out=audio.samples)
    return audio


def _content(source: str | Path) -> bytes:
    """Kaldi's wav-copy lists the recordings of an archive as FILE:OFFSET."""
    entry = _IN_ARCHIVE.fullmatch(source) if isinstance(source, str) else None
    if not entry or Path(source).exists():
        return Path(source).read_bytes()
    with Path(entry[1]).open("rb") as stream:
        stream.seek(int(entry[2]))
        if not (head := stream.read(8)).startswith(b"RIFF"):
            raise ValueError("no WAV begins at that offset")
        return head + stream.read(int.from_bytes(head[4:], "little"))


def read_audio(source: str | Path) -> Audio:
    """Read a file or a wav.scp entry, which is a path or a command that ends in `|`."""
    is_piped = isinstance(source, str) and source.endswith("|")
    with _faults_of(str(source)):
        if str(source) == "-":
            return _decode(sys.stdin.buffer.read(), "-", is_piped=True)
        content = output_of(str(source)) if is_piped else _content(source)
        return _decode(content, str(source), is_piped)


def _duration_in_header(path: Path) -> float | None:
    with path.open("rb") as stream:
        if (start := stream.read(1 << 12)).startswith(sphere.MAGIC):
            header = sphere.parse_header(start + stream.read(1 << 16))
            frames, rate, channels = header.frames, header.rate, header.channels
        elif _FOR_LIBSNDFILE.match(start):
            with soundfile.SoundFile(os.fsencode(path)) as sound:
                frames, rate, channels = sound.frames, sound.samplerate, sound.channels
        else:
            return None
    _check_layout(rate, channels)
    return frames / rate if frames and frames < _UNCOUNTED else None


def read_duration(source: str | Path) -> float:
    """From the header alone, where there is one to trust."""
    try:
        seconds = _duration_in_header(Path(source))
    except (OSError, ValueError, soundfile.LibsndfileError):  # reading it all gives the cause
        seconds = None
    return seconds or read_audio(source).duration
