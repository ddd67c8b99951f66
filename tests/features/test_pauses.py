import numpy as np
import pytest
import soundfile
from htk_support import run
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from synthetic_speech import LEXICON, RATE, speak

from phonrec.features.cepstra import Mfcc
from phonrec.features.cmvn import cmvn_stats, speech_stats
from phonrec.features.pauses import _running_mean, _running_median
from phonrec.features.pipeline import Pipeline, list_items
from phonrec.features.stored import timing_of
from phonrec.features.timing import FrameTiming
from phonrec.formats.kaldi.ark import load_matrix, write_ark
from phonrec.formats.kaldi.datadir import DataDir
from phonrec.formats.text import write_table

RANDOM = np.random.default_rng(0)
SPEECH = 32768 * speak([*LEXICON, *LEXICON], 1.0, RANDOM)
ROOM = RANDOM.normal(0, 65, 3 * RATE)
CONFIGS = [Mfcc(), Mfcc(use_energy=False, dither=0), Mfcc(use_energy=False, htk_compat=True)]


def mean_of(samples, config):
    frames = config.compute(samples)
    stats = speech_stats(frames, config.pauses(frames))
    return stats[0, :-1] / stats[0, -1]


@pytest.mark.parametrize("config", CONFIGS)
@pytest.mark.parametrize("pause", [0 * ROOM, ROOM], ids=["zeros", "room tone"])
@pytest.mark.parametrize("seconds", [1, 3])
def test_long_pauses_hardly_move_the_mean(config, pause, seconds):
    pause = pause[: seconds * RATE]
    padded = np.concatenate([pause, SPEECH, pause, SPEECH, pause])
    plain, whole = mean_of(SPEECH, config), config.compute(padded).mean(axis=0)
    assert np.linalg.norm(mean_of(padded, config) - plain) < 0.5 * np.linalg.norm(whole - plain)
    assert np.linalg.norm(mean_of(padded, config) - plain) < 3


@pytest.mark.parametrize("config", CONFIGS)
def test_ordinary_speech_is_left_alone_and_zeros_become_its_room_tone(config):
    assert config.pauses(config.compute(SPEECH)) == ((), (), ())
    frames = config.compute(np.concatenate([np.zeros(RATE), SPEECH]))
    filled = config.pauses(frames).filled(frames)
    assert (filled[100:] == frames[100:]).all()
    assert np.abs(filled[:98].mean(axis=0) - config.compute(ROOM).mean(axis=0)).max() < 4


@pytest.mark.parametrize("sound", [0 * ROOM, ROOM, 50 * ROOM, 3000 * np.sin(np.arange(RATE) / 9)])
def test_steady_sound_has_no_speech(sound):
    frames = Mfcc().compute(sound)
    assert not Mfcc().pauses(frames).has_speech(len(frames))


def test_speech_on_another_scale_is_not_taken_for_zeros():
    frames = Mfcc(dither=0).compute(SPEECH / 32768)
    assert Mfcc(dither=0).pauses(frames) == ((), (), ())


def test_a_data_dir_keeps_kaldis_statistics_beside_those_that_models_use(tmp_path):
    soundfile.write(tmp_path / "u.wav", np.append(np.zeros(2 * RATE), SPEECH) / 32768, RATE)
    for name, line in {"wav.scp": f"u {tmp_path}/u.wav", "utt2spk": "u s", "mfcc.conf": ""}.items():
        (tmp_path / name).write_text(line)
    run("make-mfcc", "--nj", 1, "--mfcc-config", tmp_path / "mfcc.conf", tmp_path)
    run("compute-cmvn-stats", tmp_path)
    run("subset-data-dir", tmp_path, 1, tmp_path / "copy")
    data = DataDir(tmp_path / "copy")
    raw = load_matrix(data.features["u"])
    np.testing.assert_allclose(load_matrix(data.cmvn["s"]), cmvn_stats(raw))
    ((_, frames),) = Pipeline(13).load(list_items(data))
    assert np.abs(frames[198:].mean(axis=0)).max() < 1e-3
    assert frames[:198, 0].mean() == pytest.approx(frames[202:208, 0].mean(), abs=0.5)
    # As if Kaldi had made it anew, from other features.
    theirs = write_ark(tmp_path / "new.ark", [("s", cmvn_stats(raw + 1))])
    write_table(data.path / "cmvn.scp", theirs)
    assert list_items(DataDir(data.path))[0].cmvn == theirs["s"]


@given(st.sampled_from([8000, 11025, 22050, 44100]), st.sampled_from([20, 25, 64]), st.booleans())
def test_a_click_is_timed_where_it_is(rate, window, snip_edges):
    config = Mfcc(rate, frame_length=window, snip_edges=snip_edges, raw_energy=False, dither=0)
    samples = np.zeros(3 * rate)
    samples[at := round(2.9 * rate)] = 30000
    frame, timing = int(config.compute(samples)[:, 0].argmax()), config.timing
    assert timing.seconds(frame) - 1e-4 <= at / rate <= timing.seconds(frame + 1) + 1e-4


@given(st.integers(0, 10**6), st.integers(1, 3), st.sampled_from([16000, 22050]))
def test_frames_become_seconds_and_come_back(frames, stride, rate):
    for timing in (Mfcc(rate).timing.every(stride), Mfcc(rate).timing.as_kaldi):
        assert timing.frames(timing.seconds(frames)) == frames


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, (0.01, 0.0075)),
        ({"frame_shift": "0.02"}, (0.02, 0.0025)),
        ({"frame_shift": "0.02", "frame_offset": "0"}, (0.02, 0)),
        (
            {"frame_shift": "0.01", "conf/mfcc.conf": "--sample-frequency=22050"},
            (220 / 22050, 165.5 / 22050),
        ),
    ],
)
def test_a_data_dirs_timing(tmp_path, files, expected):
    (tmp_path / "conf").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert timing_of(tmp_path) == pytest.approx(FrameTiming(*expected))


@pytest.mark.parametrize(("length", "width"), [(1, 9), (7, 9), (50, 9), (30, 40), (50, 40), (3, 1)])
def test_running_means_and_medians_equal_scipys(length, width):
    values, mirrored = np.random.default_rng(0).normal(size=(length, 2)), {"mode": "reflect"}
    means = ndimage.uniform_filter1d(values, width, axis=0, **mirrored)
    np.testing.assert_allclose(_running_mean(values, width), means)
    medians = ndimage.generic_filter(values, np.median, (width | 1, 1), **mirrored)
    np.testing.assert_allclose(_running_median(values, width | 1), medians)
