"""Absurd and oversized recordings are refused in little memory, and unusual ones are read."""

import gc
import os
import pickle
import struct
import subprocess
import sys
import tracemalloc
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly
from stand_ins import sphere

from phonrec.audio import decoders, limits, sources
from phonrec.audio.channels import MEAN, Mixer
from phonrec.audio.reading import (
    Audio,
    AudioError,
    NoSuchChannelError,
    check_samples,
    read_audio,
    read_duration,
    stated_duration,
)

RATE = 16000
TONE = (0.3 * np.sin(np.arange(RATE) / 5)).astype(np.float32)
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's /proc and RLIMIT_AS")


def wav_header(size, rate=RATE, channels=1):
    """Return the header of 16-bit samples: WAV's, or RF64's if `size` bytes are too many for it."""
    layout = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, channels, rate, 0, 2 * channels, 16)
    if size < 1 << 32:
        return b"RIFF\xff\xff\xff\xffWAVE" + layout + struct.pack("<4sI", b"data", size)
    sizes = struct.pack("<4sIQQQI", b"ds64", 28, size + 72, size, size // 2 // channels, 0)
    return b"RF64\xff\xff\xff\xffWAVE" + sizes + layout + b"data\xff\xff\xff\xff"


def write_sparse(path, beginning, num_zeros):
    with path.open("wb") as stream:
        stream.write(beginning)
        stream.truncate(len(beginning) + num_zeros)
    return path


def encode(path, codec, samples=TONE, starts=(0,), layout="mono", with_video=False):
    """Write `samples` once at each of the `starts`, in seconds."""
    with av.open(str(path), "w") as container:
        track = container.add_stream(codec, rate=RATE, layout=layout)
        if with_video:
            pictures = container.add_stream("mpeg4", rate=10, width=16, height=16)
            container.mux([*pictures.encode(av.VideoFrame(16, 16, "yuv420p")), *pictures.encode()])
        for start in starts:
            sample_format = "dbl" if samples.dtype == np.float64 else "flt"
            frame = av.AudioFrame.from_ndarray(samples.reshape(1, -1), sample_format, layout)
            frame.rate, frame.pts, frame.time_base = RATE, RATE * start, Fraction(1, RATE)
            container.mux(track.encode(frame))
        container.mux(track.encode())
    return path


@contextmanager
def in_less_memory_than(megabytes):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < megabytes * 1e6
    finally:
        tracemalloc.stop()


def refusal(source, megabytes=30):
    with in_less_memory_than(megabytes), pytest.raises(AudioError) as caught:
        read_audio(source, MEAN)
    assert str(source) in str(caught.value)
    return str(caught.value)


@pytest.fixture
def measured_early(monkeypatch):
    monkeypatch.setattr(decoders, "_SAMPLES_BEFORE_MEASURING", 1 << 16)


@pytest.mark.parametrize(
    ("size", "rate", "channels", "cause"),
    [
        (4 * 10**9, RATE, 1, "34.72 hours at 16000 Hz, and the limit is 25 hours; cut it"),
        (10**11, 48000, 2, "144.68 hours"),
        (2 * 10**10, 384000, 1, "10,000,000,000 samples in 1 channel(s), and the limit is 4,5"),
        (10**11, 48000, 64, "50,000,000,000 samples in 64 channel(s), and the limit is 40,"),
        (10**8, 1000, 1, "its rate is 1000 Hz, and the limits are 4000 and 1000000 Hz"),
        (10**6, RATE, 300, "300 channels, and the limit is 256"),
    ],
)
def test_a_huge_wav_is_refused_with_its_value_and_the_limit(tmp_path, size, rate, channels, cause):
    path = write_sparse(tmp_path / "x.wav", wav_header(size, rate, channels), size)
    assert cause in refusal(path, megabytes=200)
    assert stated_duration(path) is None
    with pytest.raises(AudioError, match="limit"):
        read_duration(path)


@pytest.mark.parametrize(
    ("hours", "rate", "channels"), [(24, 48000, 2), (16, RATE, 1), (3, 384000, 1), (3, 48000, 64)]
)
def test_what_users_really_bring_is_within_the_limits(tmp_path, hours, rate, channels):
    size = hours * 3600 * rate * channels * 2
    path = write_sparse(tmp_path / "long.wav", wav_header(size, rate, channels), size)
    assert stated_duration(path) == hours * 3600
    write_sparse(path, wav_header(size, rate, channels), 2 * channels * 1000)  # the header now lies
    assert read_audio(path).samples.shape == (1000, channels)


@pytest.mark.usefixtures("measured_early")
@pytest.mark.parametrize(
    "name", ["x.flac", "no length.flac", "x.ogg", "x.opus", "x.mp3", "x.w64", "x.sph"]
)
def test_a_long_recording_is_refused_before_it_is_decoded(tmp_path, monkeypatch, name):
    path, silence = tmp_path / name, np.zeros(300 * 8000, np.int16)
    if path.suffix == ".sph":
        path.write_bytes(sphere(silence, sample_rate=8000))
    elif path.suffix == ".opus":
        soundfile.write(path, silence, 8000, "OPUS", format="OGG")
    else:
        with soundfile.SoundFile(path, "w", 8000, 1) as sound:
            for piece in np.split(silence, 300):  # the Vorbis encoder puts a piece on the stack
                sound.write(piece)
    if name == "no length.flac":
        path.write_bytes(path.read_bytes()[:22] + bytes(4) + path.read_bytes()[26:])
    monkeypatch.setattr(limits, "MAX_HOURS", 0.08)  # 288 s
    monkeypatch.setattr(Mixer, "add", lambda *_: pytest.fail("samples were kept"))
    assert "and the limit is 0.08 hours" in refusal(path)


def test_a_small_file_may_not_unpack_to_hours_of_silence(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "SAMPLES_ANY_FILE_MAY_HAVE", 10 * RATE)
    soundfile.write(path := tmp_path / "x.flac", np.tile(TONE, 20), RATE)
    assert read_audio(path).duration == 20
    soundfile.write(path, np.zeros(20 * RATE), RATE)
    assert "unpacks to at least 320,000 samples" in refusal(path)


def test_gaps_in_a_video_are_measured_before_they_are_filled(tmp_path):
    path = tmp_path / "x.mkv"
    encode(path, "pcm_s16le", starts=range(0, 120_000, 3000), with_video=True)
    assert "32.50 hours" in refusal(path, megabytes=200)


@pytest.mark.usefixtures("measured_early")
def test_a_container_that_states_days_for_a_short_recording_is_read(tmp_path):
    content = encode(path := tmp_path / "x.mka", "flac", starts=range(10)).read_bytes()
    offset = content.index(b"\x44\x89\x88") + 3  # Matroska's duration, in milliseconds
    path.write_bytes(content[:offset] + struct.pack(">d", 1e10) + content[offset + 8 :])
    assert stated_duration(path) is None
    assert read_duration(path) == 10


def test_a_huge_file_is_not_read_into_memory(tmp_path):
    assert "no kind of audio" in refusal(write_sparse(tmp_path / "x.wav", b"", 8 << 30))
    video = encode(tmp_path / "x.mp4", "aac", with_video=True).read_bytes()
    padding = struct.pack(">I4sQ", 1, b"free", 16 + (8 << 30))
    write_sparse(tmp_path / "x.mp4", video + padding, 8 << 30)
    with in_less_memory_than(30):
        assert read_audio(tmp_path / "x.mp4").duration == pytest.approx(1, abs=0.1)


def test_an_unfinished_download_is_not_searched_to_its_end(tmp_path, monkeypatch):
    monkeypatch.setattr("phonrec.audio.demuxing.MAX_ZERO_BYTES", 1 << 20)
    beginning = encode(tmp_path / "x.mp3", "mp3").read_bytes()
    assert "zeros in place of sound" in refusal(
        write_sparse(tmp_path / "x.mp3", beginning, 1 << 30)
    )
    write_sparse(tmp_path / "x.wav", b"RIFF\xff\xff\xff\xffWAVE", 1 << 30)
    assert "is damaged" in refusal(tmp_path / "x.wav")


def test_shortened_mu_law_is_counted_before_it_is_decoded(tmp_path):
    def setting(value):  # a Rice code of the number's width, and then the number
        width = value.bit_length()
        return "0" * (width >> 2) + f"1{width % 4:02b}1" + (f"{value:b}" if value else "")

    silent_block, end = "00100", "0100"
    bits = "".join(map(setting, (8, 1, 65536, 0, 0, 0))) + silent_block * 30_000 + end
    bits += "0" * (-len(bits) % 32)
    header = sphere(np.zeros(8, np.int16), compressed=True, sample_n_bytes=1)[:1024]
    header = header.replace(b"-s26 pcm,", b"-s27 ulaw,")[:1024]
    (tmp_path / "x").write_bytes(header + b"ajkg\2" + int(bits, 2).to_bytes(len(bits) // 8))
    with pytest.raises(AudioError, match="100,000,000 samples, the limit for shortened mu-law"):
        read_audio(tmp_path / "x")


def test_a_device_and_a_pipe_with_no_writer_are_refused(tmp_path):
    (tmp_path / "zero.wav").symlink_to("/dev/zero")
    os.mkfifo(tmp_path / "pipe.wav")
    for name, cause in (("zero.wav", "device"), ("pipe.wav", "nothing writes to")):
        assert cause in refusal(tmp_path / name)
        with pytest.raises(AudioError, match=cause):
            read_duration(tmp_path / name)


def test_a_pipe_with_a_writer_is_read_as_the_shell_would_give_it(tmp_path):
    soundfile.write(tmp_path / "x.wav", TONE, RATE)
    with subprocess.Popen(["cat", tmp_path / "x.wav"], stdout=subprocess.PIPE) as writer:
        assert read_duration(f"/dev/fd/{writer.stdout.fileno()}") == 1


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("yes |", "no kind of audio"),
        ("cat header /dev/zero |", "the limit for a pipe"),
        ("cat header; while :; do printf %99999s; done |", "the limit for a pipe"),
        ("yes error $(printf %0999d 0) >&2 |", "failed (error 000"),
    ],
)
def test_a_command_that_never_stops_writing_is_stopped(tmp_path, monkeypatch, command, cause):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sources, "_PIPED_BYTES_IN_MEMORY", 1 << 20)
    monkeypatch.setattr(limits, "MAX_PIPED_BYTES", 1 << 23)
    Path("header").write_bytes(wav_header(0xFFFFFFFF))
    assert cause in refusal(command, megabytes=100)


@pytest.mark.parametrize(
    ("name", "codec"), [("x.wav", "pcm_s16le"), ("x.m4a", "alac"), ("x.mka", "flac")]
)
def test_a_long_output_of_a_command_is_read_like_a_file(tmp_path, monkeypatch, name, codec):
    monkeypatch.setattr(sources, "_PIPED_BYTES_IN_MEMORY", 1 << 20)
    noise = np.random.default_rng(0).uniform(-1, 1, 40 * RATE).astype(np.float32)
    path = encode(tmp_path / name, codec, noise)
    np.testing.assert_array_equal(read_audio(f"cat {path} |").samples, read_audio(path).samples)


@on_linux
def test_a_recording_that_does_not_fit_in_memory_costs_only_itself(tmp_path):
    size = 16 * 3600 * RATE * 2
    write_sparse(tmp_path / "day.wav", wav_header(size), size)
    soundfile.write(tmp_path / "short.wav", TONE, RATE)
    script = """
import resource
from phonrec.audio.reading import AudioError, read_audio
resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
try:
    read_audio("day.wav")
except AudioError as error:
    print(error)
print(read_audio("short.wav").duration)
"""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    output = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True
    )
    assert output.startswith("day.wav is not readable: its samples do not fit in memory")
    assert output.endswith("\n1.0\n")


def test_an_error_does_not_keep_the_samples_that_were_decoded(tmp_path):
    soundfile.write(tmp_path / "x.wav", np.append(np.tile(TONE, 200), np.nan), RATE, "FLOAT")
    with in_less_memory_than(100):
        with pytest.raises(AudioError, match=r"at 200\.000 s") as caught:
            read_audio(tmp_path / "x.wav")
        assert tracemalloc.get_traced_memory()[0] < 1e6, caught.value


def test_a_large_prime_rate_is_resampled_with_a_filter_of_modest_size():
    prime = 999_983
    tone = np.sin(2 * np.pi * 100 / prime * np.arange(prime // 10)).astype(np.float32)
    with in_less_memory_than(200):
        resampled = Audio(tone, prime).resampled(RATE).samples
    expected = np.sin(2 * np.pi * 100 / RATE * np.arange(len(resampled)))
    np.testing.assert_allclose(resampled[50:-50], expected[50:-50], atol=0.005)
    for rate in (8000, 44100, 44101, 384000):
        exact = resample_poly(TONE, RATE, rate)
        np.testing.assert_array_equal(Audio(TONE, rate).resampled(RATE).samples, exact)


def write_floats(path, samples):
    """Write stereo, in a WAV for libsndfile or in Matroska for FFmpeg."""
    is_double = samples.dtype == np.float64
    if path.suffix == ".wav":
        soundfile.write(path, samples, RATE, "DOUBLE" if is_double else "FLOAT")
    else:
        encode(path, "pcm_f64le" if is_double else "pcm_f32le", samples, layout="stereo")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["x.wav", "x.mka"])
@pytest.mark.parametrize(
    "spike", [*np.float32([1e10, 1e20, -1e30, 3e38, np.inf, np.nan]), *np.float64([1e20, -1e300])]
)
def test_an_absurd_sample_is_refused_with_its_place(tmp_path, name, spike):
    samples = np.column_stack([TONE, TONE]).astype(spike.dtype)
    samples[RATE // 4, 1] = spike
    write_floats(tmp_path / name, samples)
    for channel in (None, MEAN, 1):
        with pytest.raises(AudioError, match=rf"{name} .* sample at 0\.250 s in channel 1 is"):
            read_audio(tmp_path / name, channel)
    np.testing.assert_array_equal(read_audio(tmp_path / name, 0).samples[:, 0], 32768 * TONE)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["x.wav", "x.mka"])
@pytest.mark.parametrize("gain", [8, 2**15, 2**31])
def test_floats_that_are_hot_or_on_the_scale_of_integers_are_read(tmp_path, name, gain):
    write_floats(tmp_path / name, gain * np.column_stack([TONE, TONE]))
    audio = read_audio(tmp_path / name, MEAN)
    np.testing.assert_array_equal(audio.samples[:, 0], 32768 * (gain * TONE))
    check_samples(audio, name)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("audio", "cause"),
    [
        (Audio(np.append(TONE, 32768e10), RATE), "at 1.000 s in channel 0 is 1e+10"),
        (Audio(np.float32([[0, np.nan]]), RATE), "in channel 1 is nan"),
        (Audio(TONE, 1), "its rate is 1 Hz"),
        (Audio(TONE, 10**9), "its rate is 1000000000 Hz"),
        (Audio(np.zeros((400, 300)), RATE), "300 channels"),
        (Audio(np.broadcast_to(0.0, 26 * 3600 * RATE), RATE), "26.00 hours"),
    ],
)
def test_samples_from_no_file_have_the_same_limits(audio, cause):
    with pytest.raises(AudioError, match=r"^the audio cannot be used") as caught:
        check_samples(audio, "the audio")
    assert cause in str(caught.value)


@on_linux
@pytest.mark.parametrize(
    ("name", "codec"), [("x.mkv", "aac"), ("x.mkv", "flac"), ("x.mov", "alac")]
)
def test_decoding_leaves_no_thread_and_no_filter_graph(tmp_path, name, codec):
    def threads_and_graphs():
        graphs = {id(item) for item in gc.get_objects() if type(item) is av.filter.Graph}
        return {task.name for task in Path("/proc/self/task").iterdir()} | graphs

    path = encode(tmp_path / name, codec, with_video=True)
    gc.collect()
    gc.disable()
    try:
        before = threads_and_graphs()
        assert read_audio(path).duration == pytest.approx(stated_duration(path), abs=0.1)
        assert threads_and_graphs() <= before
    finally:
        gc.enable()


def test_errors_survive_pickling(tmp_path):
    with pytest.raises(AudioError) as unreadable:
        read_audio(tmp_path / "absent.wav")
    with pytest.raises(NoSuchChannelError) as no_channel:
        Audio(TONE[:, None], RATE).one_channel(3)
    for error in (unreadable.value, no_channel.value):
        copy = pickle.loads(pickle.dumps(error))
        assert (type(copy), str(copy)) == (type(error), str(error))
