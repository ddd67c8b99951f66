"""Decoding a recording piece by piece, with the library that suits it and within the limits.

A fault raises ValueError, with its cause.
"""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, suppress

import numpy as np
import soundfile

from phonrec.audio import containers, headers, limits, ogg
from phonrec.audio.channels import MEAN, Mixer
from phonrec.audio.errors import LimitError
from phonrec.audio.resampling import Piece, in_one_layout
from phonrec.audio.sources import LIBSNDFILE_MAGIC, RecordingBytes
from phonrec.audio.timeline import ENDS_EARLY, LOST_PAGES, NO_LENGTH, Flaws
from phonrec.formats import sphere

# A recording's length is looked into only once so many samples are decoded. A short file is
# therefore read whatever its header claims, and costs no second pass.
_SAMPLES_BEFORE_MEASURING = 1 << 25
_FRAMES_AT_ONCE, _SAMPLES_AT_ONCE = 1 << 20, 1 << 23
_OGG_SLACK = 0.009  # seconds by which a whole stream's sound may differ from its stated length

# It yields ever longer times, in seconds, that the recording is known to last. The last is its end.
Measure = Callable[[], Iterable[float]]


class _NeedsTimeStampsError(Exception):
    """Sound may be missing somewhere in the stream, and libsndfile cannot tell where."""


def _check_size(num_frames: int, rate: int, num_channels: int, mixer: Mixer, size: int) -> None:
    """Check a length against the limits. `size` is that of the file, in bytes."""
    limits.check_length(num_frames, rate, num_channels, mixer.count_kept(num_channels))
    limits.check_compression(num_frames * num_channels, size)


def _collect(pieces: Iterable[Piece], measure: Measure, mixer: Mixer, size: int) -> int:
    """Check each piece and add it to `mixer`, and return the rate."""
    is_measured = False
    for samples, rate in pieces:
        num_frames, num_channels = mixer.num_frames + len(samples), samples.shape[1]
        limits.check_layout(rate, num_channels)
        if not is_measured and num_frames * num_channels > _SAMPLES_BEFORE_MEASURING:
            is_measured, seconds = True, 0.0
            for seconds in measure():
                _check_size(round(seconds * rate), rate, num_channels, mixer, size)
            # If memory is capped, this fails now, and not when all of it has been filled.
            np.empty((round(seconds * rate), mixer.count_kept(num_channels)), np.float32)
        _check_size(num_frames, rate, num_channels, mixer, size)
        if mixer.channel is None or mixer.channel == MEAN:
            limits.check_values(samples, rate, first_frame=mixer.num_frames)
        else:  # damage in a channel that is not used does no harm
            chosen = samples[:, mixer.channel : mixer.channel + 1]
            limits.check_values(
                chosen, rate, first_frame=mixer.num_frames, first_channel=mixer.channel
            )
        mixer.add(samples)
    if not mixer.num_channels:
        raise ValueError("none of its sound can be decoded")
    return rate


def _frames_at_once(num_channels: int) -> int:
    return min(_FRAMES_AT_ONCE, _SAMPLES_AT_ONCE >> (num_channels - 1).bit_length())


def _libsndfile_pieces(link: RecordingBytes, _flaws: Flaws) -> Generator[Piece, None, None]:
    """Read piece by piece, so that a header's claim is never allocated."""
    with headers.open_with_libsndfile(link) as sound:
        if sound.subtype.startswith("MPEG"):  # MP3 in a WAV, where it would stop at any damage
            raise _NeedsTimeStampsError
        num_wanted, num_read = _frames_at_once(sound.channels), 0
        while True:
            samples = sound.read(num_wanted, "float32", always_2d=True)
            yield samples, sound.samplerate
            num_read += len(samples)
            if len(samples) < num_wanted:
                break
        slack = _OGG_SLACK * sound.samplerate if sound.format == "OGG" else 0
        if sound.format in ("FLAC", "OGG") and num_read + slack < sound.frames < headers.UNCOUNTED:
            raise _NeedsTimeStampsError


def _measure_with_libsndfile(link: RecordingBytes) -> Iterator[float]:
    rate, _, num_frames = headers.read_header(link.from_start())
    if num_frames:
        yield num_frames / rate
        return
    from phonrec.audio import media  # slow to import

    with suppress(ValueError):  # the limits are then met while decoding
        yield from media.measure(link)


def _decode_links(
    links: list[RecordingBytes],
    read_pieces: Callable[[RecordingBytes, Flaws], Generator[Piece, None, None]],
    measure: Callable[[RecordingBytes], Iterable[float]],
    mixer: Mixer,
) -> tuple[int, Flaws]:
    """Decode the links one after another. Only a chained Ogg file has more than one."""
    flaws = Flaws()

    def all_pieces() -> Generator[Piece, None, None]:
        seconds = 0.0
        for link in links:
            flaws.offset = seconds
            with closing(read_pieces(link, flaws)) as pieces:
                for samples, rate in pieces:
                    yield samples, rate
                    seconds += len(samples) / rate
        flaws.offset = 0.0

    def measure_all() -> Iterator[float]:
        seconds = 0.0
        for link in links:
            start = seconds
            for seconds_of_link in measure(link):
                yield (seconds := start + seconds_of_link)

    layout = headers.common_layout(links) if len(links) > 1 else (0, 0)
    size = sum(link.size for link in links)
    with closing(all_pieces()) as pieces:
        return _collect(in_one_layout(pieces, *layout), measure_all, mixer, size), flaws


def _decode_with_ffmpeg(links: list[RecordingBytes], mixer: Mixer) -> tuple[int, Flaws]:
    from phonrec.audio import media  # slow to import

    return _decode_links(links, media.decode, media.measure, mixer)


def _decode_with_either(links: list[RecordingBytes], mixer: Mixer) -> tuple[int, Flaws]:
    """Try libsndfile, which is faster. It may know the container and not the codec."""
    try:
        return _decode_links(links, _libsndfile_pieces, _measure_with_libsndfile, mixer)
    except (soundfile.LibsndfileError, _NeedsTimeStampsError):
        mixer.clear()
    return _decode_with_ffmpeg(links, mixer)


def _decode_ogg(recording: RecordingBytes, mixer: Mixer) -> tuple[int, Flaws]:
    chain = ogg.read_chain(recording)
    if chain.is_cut_short and not recording.is_piped:
        raise ValueError("it is cut short")
    if not chain.has_holes:
        return _decode_with_either(chain.links, mixer)
    rate, flaws = _decode_with_ffmpeg(chain.links, mixer)
    flaws.note(LOST_PAGES)
    return rate, flaws


def _decode_flac(recording: RecordingBytes, mixer: Mixer) -> tuple[int, Flaws]:
    rate, flaws = _decode_with_either([recording], mixer)
    if ENDS_EARLY in flaws:
        raise ValueError(f"it is cut short, at {mixer.num_frames / rate:.2f} s")
    return rate, flaws


def _decode_wav_or_the_like(recording: RecordingBytes, mixer: Mixer) -> tuple[int, Flaws]:
    samples, mended = containers.find_samples(recording), headers.with_open_length(recording)
    if not samples or samples.stated_size is None or recording.is_piped:
        return _decode_with_either([mended or recording], mixer)
    present_size = max(recording.size - samples.start, 0)
    is_cut_short = present_size < samples.stated_size
    try:
        rate, flaws = _decode_with_either([mended or recording], mixer)
    except ValueError as error:
        if is_cut_short and not isinstance(error, LimitError):
            raise ValueError("it is cut short") from None
        raise
    # In the other formats, a size of 0 is what FFmpeg writes to a pipe.
    if mended and recording.read_at(0, 4) == b"RIFF":
        flaws.note(NO_LENGTH)
    if is_cut_short:
        if not (mixer.num_frames and present_size):
            raise ValueError("it is cut short before its first sample")
        missing = mixer.num_frames / rate * (samples.stated_size / present_size - 1)
        flaws.note(ENDS_EARLY, seconds=missing)
    return rate, flaws


def _decode_sphere(recording: RecordingBytes, mixer: Mixer) -> int:
    header = sphere.parse_header(recording.read_at(0, sphere.MAX_HEADER_BYTES))
    limits.check_layout(header.rate, header.channels)
    num_frames = sphere.count_frames(header, recording)
    _check_size(num_frames, header.rate, header.channels, mixer, recording.size)
    pieces = sphere.read_pieces(header, recording, _frames_at_once(header.channels))
    timed_pieces = ((samples, header.rate) for samples in pieces)
    return _collect(timed_pieces, lambda: [num_frames / header.rate], mixer, recording.size)


def decode(recording: RecordingBytes, mixer: Mixer) -> tuple[int, str]:
    """Add a recording's samples to `mixer`, with a full scale of 1. Return the rate and doubt."""
    recording = headers.without_tags(recording.from_start())
    if not (magic := recording.read_at(0, 12)):
        raise ValueError("it is empty")
    if magic.startswith(sphere.MAGIC):
        return _decode_sphere(recording, mixer), ""
    if magic.startswith(ogg.MAGIC):
        rate, flaws = _decode_ogg(recording, mixer)
    elif magic.startswith(headers.FLAC_MAGIC):
        rate, flaws = _decode_flac(recording, mixer)
    elif LIBSNDFILE_MAGIC.match(magic):
        rate, flaws = _decode_wav_or_the_like(recording, mixer)
    else:
        rate, flaws = _decode_with_ffmpeg([recording], mixer)
    return rate, flaws.doubt()
