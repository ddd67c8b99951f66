"""Recordings with gaps, damage, tags, chained streams or a lost end, and whole ones like them."""

import io
import struct
from fractions import Fraction
from functools import cache

import av
import numpy as np
import pytest
import soundfile
from av.stream import Disposition
from hypothesis import given, settings
from hypothesis import strategies as st
from support import cli

from phonrec.audio.reading import (
    Audio,
    AudioError,
    read_audio,
    read_duration,
    stated_channels,
    stated_duration,
)
from phonrec.audio.resampling import in_one_layout, resample
from phonrec.audio.timeline import Flaws, Stamped, place

RATE = 16000
ID3 = b"ID3\3\0\0\0\0\1\0" + bytes(128)
ID3V1 = b"TAG" + b"A title".ljust(125, b"\0")
APE = b"APETAGEX" + struct.pack("<IIII8x", 2000, 32, 0, 0)


def sound(rate=RATE):
    """Return 4 s of faint noise, with a beep from 3 s on."""
    times = np.arange(4 * rate) / rate
    noise = np.random.default_rng(0).normal(0, 0.005, len(times))
    return (noise + 0.5 * np.sin(2000 * times) * (times >= 3)).astype(np.float32)


def onset(audio):
    """Return when the beep begins, which is after any burst that damage decodes to."""
    start = round(2.5 * audio.rate)
    return (start + np.argmax(np.abs(audio.samples[start:, 0]) > 6000)) / audio.rate


class Pipe:
    def __init__(self, stream):
        self.write = stream.write


@cache
def encoded(container_name, codec, gap=0, is_piped=False, rate=RATE, **options):
    """Encode `sound`, with `gap` seconds missing from the time stamps after 1 s."""
    stream = io.BytesIO()
    with av.open(Pipe(stream) if is_piped else stream, "w", container_name, options) as container:
        track = container.add_stream(codec, rate=rate, layout="mono")
        frame = av.AudioFrame.from_ndarray(sound(rate)[None], "flt", "mono")
        frame.rate, frame.pts, frame.time_base = rate, 0, Fraction(1, rate)
        for packet in [*track.encode(frame), *track.encode()]:
            if packet.pts is not None and packet.pts * packet.time_base >= 1:
                packet.pts = packet.dts = packet.pts + round(gap / packet.time_base)
            container.mux(packet)
    if is_piped and container_name == "flac":  # its header was written after all was encoded
        stream.getbuffer()[22:26] = bytes(4)
    return stream.getvalue()


def saved(samples, kind, subtype=None, rate=RATE, **settings):
    soundfile.write(stream := io.BytesIO(), samples, rate, subtype, format=kind, **settings)
    return stream.getvalue()


@pytest.fixture
def read(tmp_path):
    """Read bytes as a file, and check that all the ways of asking about it agree."""

    def read_bytes(content):
        (path := tmp_path / "x").write_bytes(content)
        audio = read_audio(path)
        assert read_duration(path) == audio.duration
        assert stated_duration(path) == pytest.approx(audio.duration, abs=0.15)
        assert stated_channels(path) == audio.samples.shape[1]
        return audio

    return read_bytes


STAMPED = [("webm", "libopus"), ("matroska", "flac"), ("mp4", "aac"), ("mpegts", "mp2")]
BARE = [("mp3", "mp3"), ("mp2", "mp2"), ("adts", "aac")]


@pytest.mark.parametrize("gap", [0.04, 1])
@pytest.mark.parametrize("kind", [*STAMPED[:3], ("flv", "aac"), ("ogg", "libopus")], ids=str)
def test_a_gap_in_the_time_stamps_is_silence(read, kind, gap):
    whole, audio = read(encoded(*kind)), read(encoded(*kind, gap))
    assert onset(audio) == pytest.approx(onset(whole) + gap, abs=0.003)
    assert not whole.doubt
    assert f"has {gap:.2f} s of gaps" in audio.doubt


@pytest.mark.parametrize("filling", [bytes, np.random.default_rng(0).bytes], ids=["zeros", "noise"])
@pytest.mark.parametrize(
    "kind", [*BARE, *STAMPED[2:], ("flac", "flac"), ("ogg", "libopus")], ids=str
)
def test_a_damaged_stretch_keeps_its_time(read, kind, filling):
    content = encoded(*kind)
    start, size = len(content) // 3, len(content) // 12
    audio = read(content[:start] + filling(size) + content[start + size :])
    tolerance = 0.07 if kind[0] == "adts" else 0.003  # its frames differ in size, and are uncounted
    assert onset(audio) == pytest.approx(onset(read(content)), abs=tolerance)
    assert "gaps or damage" in audio.doubt


def test_damage_in_an_mp3_of_varying_bit_rate_is_timed_by_its_header(read):
    samples = sound()
    samples[RATE : 2 * RATE] = 0  # these frames are the smallest
    content = saved(samples, "MP3")
    with av.open(io.BytesIO(content)) as container:
        offsets = [packet.pos for packet in container.demux()]
    start, end = offsets[33], offsets[53]
    audio = read(content[:start] + b"U" * (end - start) + content[end:])
    assert onset(audio) == pytest.approx(3, abs=0.003)


@pytest.mark.parametrize(
    ("container", "options"), [("ogg", {}), ("webm", {"cluster_time_limit": "1000"})]
)
def test_damage_at_the_very_start_keeps_its_time(tmp_path, container, options):
    content = bytearray(encoded(container, "libopus", **options))
    with av.open(io.BytesIO(content)) as opened:
        start = next(opened.demux()).pos + (100 if container == "ogg" else 0)
    content[start : start + 20] = b"U" * 20
    (tmp_path / "x").write_bytes(content)
    audio = read_audio(tmp_path / "x")
    assert onset(audio) == pytest.approx(3, abs=0.02)
    assert "from 0.00 s on" in audio.doubt


def shifts_of(lags):
    """Place frames of 20 ms that are stamped so many seconds late."""
    frames = [Stamped(7 + 0.02 * index + lag, 0.02, index) for index, lag in enumerate(lags)]
    flaws = Flaws()
    return np.array([shift for shift, _ in place(frames, flaws)]), flaws.doubt()


@settings(max_examples=30, derandomize=True)
@given(st.integers(0, 1000), st.floats(0, 0.04), st.sampled_from([0, 0.2, 5]))
def test_jitter_is_left_alone_and_a_gap_in_it_is_filled_once(seed, jitter, gap):
    lags = np.random.default_rng(seed).uniform(-jitter, jitter, 600)
    lags[0] = 0
    lags[100:115] += np.linspace(0.3, 0, 15)  # the recorder stalls, and catches up
    lags[200] = 900  # a damaged stamp
    lags[400:] += gap
    shifts, doubt = shifts_of(lags)
    assert list(np.flatnonzero(shifts)) == ([400] if gap else [])
    assert shifts.sum() == pytest.approx(gap, abs=jitter + 1e-6)
    assert bool(doubt) == bool(gap)


def test_a_browser_that_stamps_late_at_first_loses_no_sound():
    lags = np.random.default_rng(0).uniform(0, 0.1, 1500) * (np.arange(1500) < 900)
    lags[:250] += np.linspace(0.2, 0, 250)
    shifts, doubt = shifts_of(lags)
    assert (shifts.any(), doubt) == (False, "")


@pytest.mark.parametrize("drift", [0.001, -0.001])
def test_a_clock_that_drifts_is_followed(drift):
    lags = drift * 0.02 * np.arange(15000)
    assert np.abs(np.cumsum(shifts_of(lags)[0]) - lags).max() < 0.06


@pytest.mark.parametrize("jump", [-6, 10**6])
def test_stamps_that_start_afresh_cost_no_sound_and_no_memory(jump):
    shifts, doubt = shifts_of([0] * 300 + [jump] * 300)
    assert not shifts.any()
    assert "start afresh at 6.00 s" in doubt


def test_packets_that_come_twice_are_heard_once(read):
    content = encoded("mpegts", "mp2")
    with av.open(io.BytesIO(content)) as container:
        offsets = [packet.pos for packet in container.demux() if packet.pos]
    middle = len(offsets) // 2
    audio = read(content[: offsets[middle + 1]] + content[offsets[middle] :])
    assert onset(audio) == pytest.approx(onset(read(content)), abs=0.003)
    assert "overlapping" in audio.doubt


@pytest.mark.parametrize("second", ["VORBIS", "OPUS", "FLAC"])
@pytest.mark.parametrize(("rate", "channels"), [(RATE, 1), (48000, 2), (8000, 1)])
def test_a_chained_ogg_is_read_whole(read, second, rate, channels):
    if second == "FLAC":
        link, channels = encoded("ogg", "flac", rate=rate), 1
    else:
        link = saved(np.tile(sound(rate)[:, None], channels), "OGG", second, rate)
    audio = read(saved(sound()[:RATE], "OGG") + ID3V1 + link)
    assert (audio.rate, audio.samples.shape[1]) == (max(rate, RATE), channels)
    assert (audio.duration, audio.doubt) == (5, "")
    assert onset(audio) == pytest.approx(4, abs=0.003)


def test_joined_mp3s_are_read_whole_and_their_tags_take_no_time(read):
    cover = b"ID3\3\0\0\0\1\0\0" + np.random.default_rng(0).bytes(1 << 14)
    first, second = (encoded("mp3", "mp3", is_piped=True, rate=rate) for rate in (RATE, 44100))
    audio = read(first + ID3V1 + cover + second)
    assert audio.duration == pytest.approx(read(first).duration + read(second).duration, abs=0.04)
    assert (audio.rate, audio.doubt) == (RATE, "")


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.sampled_from([8000, 22050, 48000]), st.lists(st.integers(0, 3000), max_size=5))
def test_resampling_in_pieces_leaves_no_seams(rate, cuts):
    samples = sound()[:3000, None]
    pieces = in_one_layout([(part, rate) for part in np.split(samples, sorted(cuts))], RATE, 1)
    joined = np.concatenate([part for part, _ in pieces])
    np.testing.assert_allclose(joined, resample(samples, rate, RATE), atol=1e-7)


@pytest.mark.parametrize("is_piped", [False, True])
@pytest.mark.parametrize(
    ("front", "back"),
    [(b"", b""), (ID3, b""), (b"", ID3V1), (b"", ID3), (2 * ID3 + bytes(9), APE + ID3V1)],
    ids=range(5),
)
def test_a_flac_is_read_with_tags_and_without_a_length(read, front, back, is_piped):
    audio = read(front + encoded("flac", "flac", is_piped=is_piped) + back)
    np.testing.assert_allclose(audio.samples[:, 0], 32768 * sound(), atol=0.51)
    assert not audio.doubt


@pytest.mark.parametrize(("default", "channels"), [(0, 1), (1, 2), (None, 1)])
@pytest.mark.parametrize(("container_name", "codec"), [("matroska", "flac"), ("mp4", "aac")])
def test_the_default_track_is_read(read, container_name, codec, default, channels):
    with av.open(stream := io.BytesIO(), "w", container_name) as container:
        tracks = [container.add_stream(codec, RATE, layout=name) for name in ("mono", "stereo")]
        for index, track in enumerate(tracks):
            track.disposition = Disposition.default.value if index == default else 0
        for track in tracks:
            frame = av.AudioFrame.from_ndarray(sound()[None, :RATE], "flt", "mono")
            frame.rate, frame.pts = RATE, 0
            container.mux([*track.encode(frame), *track.encode()])
    assert read(stream.getvalue()).samples.shape[1] == channels


FILES = {
    **{name: (name, codec, {}) for name, codec in [*BARE, *STAMPED[:2], STAMPED[3]]},
    "m4a": ("mp4", "aac", {"movflags": "empty_moov", "frag_duration": "500000"}),
    "flv": ("flv", "aac", {}),
    "rf64": ("wav", "pcm_s16le", {"rf64": "always"}),
    "w64": ("w64", "pcm_s16le", {}),
    **{name: (name, "pcm_s16be", {}) for name in ("aiff", "au", "caf")},
}


@pytest.mark.parametrize("name", FILES)
def test_a_file_that_is_cut_short_is_named_and_a_whole_one_is_not(read, name):
    container, codec, options = FILES[name]
    content = encoded(container, codec, **options)
    for whole in (content, encoded(container, codec, is_piped=True, **options)):
        audio = read(whole)
        assert (audio.duration, audio.doubt) == (pytest.approx(4, abs=0.15), "")
    audio = read(content[: len(content) // 2 + 11])
    assert 1 < audio.duration < 3
    assert audio.doubt.startswith("is cut short")


@pytest.mark.parametrize("kind", [("webm", "libopus"), ("mp3", "mp3"), ("flac", "flac")], ids=str)
def test_a_file_that_states_no_length_is_named_if_it_breaks_off(read, kind):
    assert "is cut short: it breaks off" in read(encoded(*kind, is_piped=True)[:-33]).doubt


def test_an_unfinished_download_is_named(tmp_path):
    (tmp_path / "x").write_bytes(encoded("mp3", "mp3", is_piped=True)[:6000] + bytes(30000))
    assert "is cut short" in read_audio(tmp_path / "x").doubt


@pytest.mark.parametrize("kind", BARE, ids=str)
def test_tags_after_the_last_frame_are_no_damage(read, kind):
    assert not read(encoded(*kind) + APE + ID3V1).doubt


@pytest.mark.parametrize("kind", [("mp4", "aac"), ("flac", "flac"), ("caf", "alac")], ids=str)
def test_a_cut_file_that_cannot_be_used_is_refused_for_that_cause(read, kind):
    content = encoded(*kind)
    with pytest.raises(AudioError, match="is not readable: it is cut short"):
        read(content[: len(content) // 2])


def test_only_a_readable_file_states_its_channels(tmp_path):
    (tmp_path / "text.wav").write_text("no sound")
    for source in (tmp_path / "text.wav", tmp_path / "absent.wav", tmp_path, "-", "true |"):
        assert stated_channels(source) is None


@pytest.mark.parametrize(
    "content",
    [saved(4 * sound(), "WAV", "FLOAT"), saved(4 * sound(), "OGG", "VORBIS")],
    ids=["wav", "ogg"],
)
def test_hot_floats_are_turned_down_and_not_clipped(tmp_path, caplog, content):
    (tmp_path / "hot").write_bytes(content)
    hot = read_audio(tmp_path / "hot").samples[:, 0]
    assert hot.max() > 60000
    result = cli("audio", tmp_path / "hot", tmp_path / "out.wav")
    assert "hot has peaks above full scale" in result.stderr + caplog.text
    written = read_audio(tmp_path / "out.wav").samples[:, 0]
    np.testing.assert_allclose(written, hot * (32767 / np.abs(hot).max()), atol=0.51)


def test_samples_at_full_scale_are_written_as_they_are():
    content = Audio(np.float32([-32768, 5, 32767, 32768]), RATE).as_wav()
    assert list(soundfile.read(io.BytesIO(content), dtype="int16")[0]) == [-32768, 5, 32767, 32767]
