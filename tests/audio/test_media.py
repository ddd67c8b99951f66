"""Compressed audio, video, and recordings with faults that can be lived with."""

import io
import os

import av
import numpy as np
import pytest
import soundfile

from phonrec._errors import UserError
from phonrec.audio.reading import Audio, read_audio, read_duration, stated_duration
from phonrec.corpora.utterances import Utterance, write_data_dir
from phonrec.formats.kaldi.ark import load
from phonrec.formats.kaldi.datadir import DataDir

RATE = 48000
BEEP = (0.3 * np.sin(np.arange(2 * RATE) / 20) * (np.arange(2 * RATE) >= RATE)).astype("f")


def encode(path, codec, delay=None):
    """With `delay`, it is a video whose sound starts so many seconds in."""
    with av.open(str(path), "w") as container:
        track = container.add_stream(codec, rate=RATE, layout="mono")
        if delay is not None:
            pictures = container.add_stream("mpeg4", rate=10, width=16, height=16)
            for _ in range(30):
                container.mux(pictures.encode(av.VideoFrame(16, 16, "yuv420p")))
            container.mux(pictures.encode())
        frame = av.AudioFrame.from_ndarray(BEEP[None], "flt", "mono")
        frame.rate, frame.pts = RATE, round(RATE * (delay or 0))
        container.mux([*track.encode(frame), *track.encode()])


def wav(samples=BEEP):
    soundfile.write(stream := io.BytesIO(), samples, RATE, format="WAV")
    return stream.getvalue()


@pytest.mark.parametrize(
    ("name", "codec", "delay"),
    [
        ("x.mp3", "mp3", None),
        ("x.m4a", "aac", None),
        ("x.aiff", "pcm_s16be", None),
        ("x.opus", "libopus", None),
        ("x.webm", "libopus", None),
        ("x.mp4", "aac", 0),
        ("x.mkv", "flac", 0.5),
    ],
)
def test_sound_comes_at_the_time_that_a_player_has_it(tmp_path, name, codec, delay):
    encode(tmp_path / name, codec, delay)
    audio = read_audio(path := (tmp_path / name).rename(tmp_path / "unnamed"))
    onset = np.argmax(np.abs(audio.samples[:, 0]) > 3000) / audio.rate
    assert onset == pytest.approx(1 + (delay or 0), abs=0.003)
    assert read_duration(path) == audio.duration == pytest.approx(2 + (delay or 0), abs=0.03)
    assert stated_duration(path) == pytest.approx(2 if delay is None else 3, abs=0.1)


def test_only_a_regular_file_that_is_a_recording_states_a_duration(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkfifo("pipe.wav")
    (tmp_path / "text.wav").write_text("no sound")
    (tmp_path / "cut.wav").write_bytes(wav()[:20])
    for source in ("pipe.wav", "text.wav", "cut.wav", "absent.wav", ".", "-", "\0", "touch ran |"):
        assert stated_duration(source) is None
    assert not (tmp_path / "ran").exists()


def test_a_playlist_is_not_followed_to_other_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.wav").write_bytes(wav())
    (tmp_path / "x.mp3").write_text("ffconcat version 1.0\nfile a.wav\n")
    with pytest.raises(UserError, match="no kind of audio or video"):
        read_audio(tmp_path / "x.mp3")


@pytest.mark.parametrize(
    ("content", "seconds", "doubt"),
    [
        (wav()[:-9601], 1.9, "ends 0.100 s before its header says"),
        (wav()[:40] + bytes(4) + wav()[44:], 2, "gives it no length"),
    ],
    ids=["cut short", "never closed"],
)
def test_a_wav_with_a_wrong_length_is_used_with_a_doubt(tmp_path, content, seconds, doubt):
    (tmp_path / "x").write_bytes(content)
    audio = read_audio(tmp_path / "x")
    assert audio.duration == read_duration(tmp_path / "x") == pytest.approx(seconds, abs=1e-4)
    assert doubt in audio.doubt


def test_channels_that_cancel_are_noticed_and_others_averaged():
    other = np.random.default_rng(0).normal(0, 0.1, len(BEEP)).astype("f")
    mixed = Audio(np.column_stack([-0.9 * BEEP, BEEP]), RATE).one_channel()
    assert (mixed.samples[:, 0] == BEEP).all()
    assert "cancel" in mixed.doubt
    for second in (other, 0 * other, BEEP):
        mixed = Audio(np.column_stack([BEEP, second]), RATE).one_channel()
        np.testing.assert_allclose(mixed.samples[:, 0], (BEEP + second) / 2, atol=1e-6)
        assert not mixed.doubt


@pytest.mark.parametrize("name", ["a\nb.wav", "a.wav |", "$(x) ", os.fsdecode(b"caf\xe9.wav")])
def test_a_data_dir_holds_any_file_name(tmp_path, name):
    (tmp_path / name).write_bytes(wav())
    write_data_dir(tmp_path / "data", [Utterance("u", "s", tmp_path / name, ["a"])])
    assert read_duration(DataDir(tmp_path / "data").segments["u"].source) == 2


def test_a_recording_in_kaldis_archive_is_found_by_its_offset(tmp_path):
    (tmp_path / "wav.ark").write_bytes(b"a " + wav(BEEP[:RATE]) + b"b " + wav())
    assert read_duration(f"{tmp_path}/wav.ark:2") == 1
    with pytest.raises(UserError, match=r"wav\.ark is an archive .* has no offset"):
        read_audio(f"{tmp_path}/wav.ark")


@pytest.mark.parametrize("reader", [read_audio, load])
@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("cat absent.wav | sh -c 'echo usage: x >&2; exit 1' |", "absent.wav: No such file"),
        ("exit 3 |", "exit status 3"),
        ("kill -9 $$ |", "signal: Killed"),
        ("echo no licence >&2 |", "wrote nothing, after: no licence"),
        ("sox a.flac -t wav -", "end a command with |"),
        ("~/a.wav", "without ~"),
        ("", "nothing after its id"),
    ],
)
def test_an_scp_line_that_fails_names_its_cause(reader, entry, cause):
    with pytest.raises(UserError) as caught:
        reader(entry)
    assert cause in str(caught.value)


@pytest.mark.parametrize("second", [0.5, -1.1])
def test_a_long_file_is_mixed_in_pieces_as_it_would_be_whole(tmp_path, second):
    first = np.random.default_rng(0).integers(-9000, 9000, 4_300_000)
    both = np.column_stack([first, second * first]).astype(np.int16)
    soundfile.write(path := tmp_path / "long.wav", both, 48000)
    np.testing.assert_array_equal(read_audio(path).samples, both)
    np.testing.assert_array_equal(read_audio(path, 1).samples, both[:, 1:])
    mixed = read_audio(path, -1)
    np.testing.assert_array_equal(
        mixed.samples[:, 0], both.mean(axis=1) if second > 0 else both[:, 1]
    )
    assert ("cancel" in mixed.doubt) == (second < 0)
