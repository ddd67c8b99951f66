from dataclasses import replace

import kaldi_native_fbank as knf
import numpy as np
import pytest
import soundfile
from support import cli, refusal, table

from phonrec._errors import UserError
from phonrec.features.cepstra import Mfcc
from phonrec.features.cmvn import apply_cmvn, cmvn_stats
from phonrec.features.pipeline import add_deltas, splice
from phonrec.formats.kaldi.ark import load, read_ark, read_scp

NOISE = np.random.default_rng(0).integers(-3000, 3000, 8000).astype(np.int16)


def extract(folder, recordings, *options, config="", run=cli, **tables):
    folder.mkdir(exist_ok=True)
    keys = [line.split()[0] for line in tables.get("segments", "").splitlines()] or recordings
    tables["wav.scp"] = "".join(f"{key} {source}\n" for key, source in recordings.items())
    tables |= {"utt2spk": "".join(f"{key} one\n" for key in keys), "mfcc.conf": config}
    for name, text in tables.items():
        (folder / name).write_text(text)
    done = run("make-mfcc", "--mfcc-config", folder / "mfcc.conf", *options, folder)
    return {k: load(v) for k, v in read_scp(folder / "feats.scp").items()} if run is cli else done


def test_mfccs_equal_kaldis(shared, kaldi, tmp_path):
    audio = {key: shared / path for key, (path,) in table(kaldi / "data/audio.list").items()}
    found = extract(tmp_path, audio, config="--dither=0 # none\n--use-energy=false\n")
    expected = dict(read_ark(kaldi / "expected/mfcc.ark"))
    assert found.keys() == expected.keys()
    for key in expected:
        np.testing.assert_allclose(found[key], expected[key], atol=2e-3)


def test_cmvn_and_deltas_equal_kaldis(kaldi):
    mfcc, cmvn, deltas = (
        dict(read_ark(kaldi / f"expected/{n}.ark")) for n in ("mfcc", "cmvn", "deltas")
    )
    assert len(mfcc) == 10
    for key, frames in mfcc.items():
        np.testing.assert_allclose(cmvn_stats(frames), cmvn[key], rtol=1e-6)
        found = add_deltas(apply_cmvn(frames, cmvn[key], norm_vars=False), 2)
        np.testing.assert_allclose(found, deltas[key], atol=1e-4)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"snip_edges": False},
        {"window_type": "hamming", "remove_dc_offset": False, "cepstral_lifter": 0.0},
        {"window_type": "blackman", "raw_energy": False},
        {"window_type": "hanning", "htk_compat": True, "use_energy": False},
        {"window_type": "rectangular", "htk_compat": True, "energy_floor": 1e12},
        {"low_freq": 300.0, "high_freq": -4600.0, "num_ceps": 20},
    ],
)
def test_options_act_as_in_kaldi_native_fbank(changes):
    options = knf.MfccOptions()
    options.frame_opts.dither = 0
    for name, value in changes.items():
        owner = next(o for o in (options, options.frame_opts, options.mel_opts) if hasattr(o, name))
        setattr(owner, name, value)
    peer = knf.OnlineMfcc(options)
    peer.accept_waveform(16000, NOISE.tolist())
    peer.input_finished()
    expected = [peer.get_frame(index) for index in range(peer.num_frames_ready)]
    found = replace(Mfcc(dither=0), **changes).compute(NOISE)
    np.testing.assert_allclose(found, expected, atol=2e-3)


def test_variance_normalisation_and_splicing():
    frames = np.float32([[1, 5], [3, 5], [8, 5]])
    normalised = apply_cmvn(frames, cmvn_stats(frames), norm_vars=True)
    np.testing.assert_allclose([normalised.mean(0), normalised.std(0)], [[0, 0], [1, 0]], atol=1e-6)
    assert splice(frames[:, :1], 1, 2).tolist() == [[1, 1, 3, 8], [1, 3, 8, 8], [3, 8, 8, 8]]


def test_features_depend_on_neither_jobs_nor_container(tmp_path):
    for name, subtype in {"a b.wav": "PCM_16", "b.flac": "PCM_24", "c.wav": "FLOAT"}.items():
        soundfile.write(tmp_path / name, NOISE / 32768, 16000, subtype)
    one = extract(tmp_path / "one", dict.fromkeys("abc", tmp_path / "a b.wav"), "--nj", 1)
    sources = {
        "a": f"cat '{tmp_path}/a b.wav' |",
        "b": tmp_path / "b.flac",
        "c": tmp_path / "c.wav",
    }
    many = extract(tmp_path / "many", sources, "--nj", 8)
    for key in "abc":
        np.testing.assert_array_equal(one[key], many[key])
    assert not np.array_equal(one["a"], one["b"])  # dither is on


def test_segments_cut_a_chosen_channel(tmp_path):
    soundfile.write(tmp_path / "r.wav", np.column_stack([NOISE[::-1], NOISE]), 16000)
    segments = "u1 r 0 0.2\nu2 r 0.25 -1\nu3 r 0.3 0.31\n"
    found = extract(
        tmp_path, {"r": tmp_path / "r.wav"}, config="--dither=0 --channel=1", segments=segments
    )
    for key, samples in {"u1": NOISE[:3200], "u2": NOISE[4000:]}.items():
        np.testing.assert_allclose(found[key], Mfcc(dither=0).compute(samples), atol=1e-4)
    assert found["u3"].shape == (0, 0)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("absent.wav", "No such file"),
        ("text.wav", "not readable"),
        ("slow.wav", "8000 Hz"),
        ("stereo.wav", "2 channel"),
        ("absent.wav |", "failed"),
    ],
)
def test_an_unusable_recording_is_named(tmp_path, source, cause):
    (tmp_path / "text.wav").write_text("not audio")
    soundfile.write(tmp_path / "slow.wav", NOISE, 8000)
    soundfile.write(tmp_path / "stereo.wav", NOISE.reshape(-1, 2), 16000)
    message = extract(tmp_path, {"u": tmp_path / source}, run=refusal)
    assert source in message
    assert cause in message
    assert not (tmp_path / "feats.scp").exists()


@pytest.mark.parametrize(
    "line",
    ["--num-ceps=24", "--high-freq=9000", "--dither=lots", "--colour=red", "--num-mel-bins=400"],
)
def test_an_impossible_configuration_is_named(tmp_path, line):
    (tmp_path / "mfcc.conf").write_text(line)
    with pytest.raises(UserError, match=r"mfcc\.conf"):
        Mfcc.read(tmp_path / "mfcc.conf")


def test_dither_depends_on_the_key_and_not_on_what_was_computed_before():
    config, zeros = Mfcc(dither=2.0), np.zeros(1000)
    first, again, other = (config.compute(zeros, key) for key in "aab")
    np.testing.assert_array_equal(again, first)
    assert not np.allclose(other, first)
    np.testing.assert_allclose(config.compute(np.zeros(1_100_000), "a")[:4], first, atol=1e-3)
