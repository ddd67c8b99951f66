"""Data dirs that come with features of their own."""

import shutil
from pathlib import Path

import kaldiio
import numpy as np
import pytest
import soundfile
from support import table

from phonrec._errors import UserError
from phonrec.corpora.custom import CustomOptions, prepare_custom
from phonrec.features.cmvn import compute_cmvn_stats
from phonrec.features.speed import SpeedOptions, perturb_speed
from phonrec.features.stored import timing_of
from phonrec.formats.kaldi.datadir import DataDir
from phonrec.formats.kaldi.feature_files import has_given_features
from phonrec.gmm.phone_transcripts import PhoneDataOptions, prepare_phone_data

DATA, CORPUS, SETS = Path("data"), Path("s5/corpus"), ("train", "dev", "test")


@pytest.fixture(autouse=True)
def in_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_set(name, shift=0.01, dim=7, audio=False, size=16, faulty=None):
    """Each utterance is its own speaker, and lasts 2 s. Archives are named from s5/."""
    (folder := CORPUS / name).mkdir(parents=True, exist_ok=True)
    random, shape = np.random.default_rng(len(name)), (1 + int(1.975 / shift), dim)
    feats = {f"{name}{n:02}": random.standard_normal(shape) for n in range(size)} | (faulty or {})
    kaldiio.save_ark(f"s5/{name}.ark", feats, scp=str(scp := folder / "feats.scp"))
    scp.write_text(scp.read_text().replace("s5/", ""))
    (folder / "text").write_text("".join(f"{key} yes\n" for key in feats))
    (folder / "utt2spk").write_text("".join(f"{key} {key}\n" for key in feats))
    if audio:
        soundfile.write("s5/a.wav", 0.1 * random.standard_normal(16000), 8000)
        (folder / "wav.scp").write_text("".join(f"{key} a.wav\n" for key in feats))
    return feats


def prepare(keep_features=True, **more):
    prepare_custom(DATA, options=CustomOptions(corpus=CORPUS, keep_features=keep_features, **more))


@pytest.mark.parametrize("audio", [False, True])
def test_sets_split_off_from_training_keep_their_own_matrices(audio):
    feats = write_set("train", audio=audio)
    (CORPUS / "train/conf").mkdir()
    for stale in ("conf/mfcc.conf", "cmvn.scp", "utt2num_frames"):
        (CORPUS / "train" / stale).write_text("of other features\n")
    prepare()
    kept = {}
    for data in (DATA / name for name in SETS):
        kept |= kaldiio.load_scp(str(data / "feats.scp"))
        assert set(DataDir(data).num_frames.values()) == {198}
        assert timing_of(data) == (0.01, 0.0075)
        assert (data / "wav.scp").exists() == audio
        assert not (data / "conf/mfcc.conf").exists()
        compute_cmvn_stats(data)
        for speaker, stats in kaldiio.load_scp(str(data / "cmvn.scp")).items():
            assert stats[0, :-1] == pytest.approx(feats[speaker].sum(axis=0))
    assert kept.keys() == feats.keys()
    assert all(np.array_equal(kept[key], feats[key]) for key in feats)
    with pytest.raises(UserError, match="--keep-features false"):
        perturb_speed(DATA / "train", DATA / "sp", options=SpeedOptions())


def test_paths_may_start_where_the_user_ran_the_recipe():
    write_set("train")
    Path("elsewhere").mkdir()
    shutil.move("s5/train.ark", "elsewhere")
    prepare(relative_to=Path("elsewhere").absolute())
    assert len(table(DATA / "train/feats.scp")) == 12


@pytest.mark.parametrize("shift", [0.005, 0.0125, 0.02, 0.04])
def test_the_frame_shift_is_stated_or_else_measured_on_the_audio(shift):
    write_set("train", shift, audio=True)
    prepare()
    assert timing_of(DATA / "dev").shift == shift
    (CORPUS / "train/frame_shift").write_text("0.01\n")
    with pytest.raises(UserError, match=f"a frame for every {shift} s of audio"):
        prepare()
    (CORPUS / "train/frame_shift").write_text(f"{shift}\n")
    (CORPUS / "train/wav.scp").unlink()
    prepare()
    assert timing_of(DATA / "test").shift == shift
    assert DataDir(DATA / "test").durations["train02"] == pytest.approx(2, abs=shift)


@pytest.mark.parametrize("keep_features", [False, None])
def test_asking_for_mfccs_leaves_no_trace_of_the_features(keep_features):
    write_set("train", audio=True)
    prepare()
    assert has_given_features(DATA / "dev")
    prepare(keep_features)
    assert not has_given_features(DATA / "dev")
    assert not (DATA / "dev/feats.scp").exists()


def test_a_bad_matrix_costs_only_its_utterance():
    write_set("train", faulty={"nan": np.full((9, 7), np.nan), "long": np.zeros((12001, 7))})
    write_set("dev", faulty={"vector": np.zeros(7)})
    prepare()
    assert table(DATA / "local/corpus/left_out").keys() == {"nan", "long", "vector"}


def test_lost_features_stop_a_rerun():
    write_set("train")
    prepare()
    write_set("train", size=8)
    with pytest.raises(UserError, match="--accept-loss"):
        prepare()
    Path("s5/train.ark").unlink()
    with pytest.raises(UserError, match=r"cannot be used .*train\.ark"):
        prepare()


def test_sets_that_do_not_match_are_refused():
    write_set("train", audio=True)
    write_set("dev", dim=8)
    with pytest.raises(UserError, match=r"has 7 features a frame and .*dev\.ark.* has 8"):
        prepare()
    with pytest.raises(UserError, match=r"dev has no wav\.scp to compute MFCCs from"):
        prepare(keep_features=False)
    write_set("dev", audio=True)
    for name, shift in (("train", "0.01"), ("dev", "0.02")):
        (CORPUS / name / "frame_shift").write_text(shift)
    with pytest.raises(UserError, match="frame_shift differ"):
        prepare()
    (CORPUS / "dev/feats.scp").unlink()
    with pytest.raises(UserError, match=r"dev has none; .* --keep-features false"):
        prepare()
    assert not DATA.exists()


def test_archives_that_the_run_would_delete_are_refused():
    feats = write_set("train")
    (archives := DATA.resolve() / "train/data").mkdir(parents=True)
    kaldiio.save_ark(str(archives / "raw.ark"), feats, scp=str(CORPUS / "train/feats.scp"))
    with pytest.raises(UserError, match="this run would delete them"):
        prepare()


def test_a_data_dir_of_phones_keeps_them_for_stage_2():
    write_set("train", audio=True)
    prepare()
    Path("ctm").write_text("train00 1 0 1 Y\n")
    options = PhoneDataOptions(features=False)
    prepare_phone_data(DATA / "train", Path("ctm"), DATA / "phones", options=options)
    assert has_given_features(DATA / "phones")
    assert DataDir(DATA / "phones").features == {
        "train00": DataDir(DATA / "train").features["train00"]
    }
