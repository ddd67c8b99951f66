"""The custom recipe on features that came with the corpus, and that are as wide as MFCCs."""

import shutil

import pytest
from feature_dirs import write_feature_dirs
from support import SMALL_SIZES, call, cli, one_line_error, rates, refusal, table

import phonrec
from phonrec.labels.ctm import read_ctm

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("given_features")]


@pytest.fixture(scope="module")
def featured(corpus, tmp_path_factory):
    return write_feature_dirs(corpus, tmp_path_factory.mktemp("features"), shift=0.02, bands=13)


@pytest.fixture(scope="module")
def folder(featured, tmp_path_factory):
    cli("new", "custom", folder := tmp_path_factory.mktemp("own") / "run")
    done = call(folder / "run.sh", "--corpus", featured, "--stop-stage", 3, *SMALL_SIZES)
    assert done.returncode == 0, done.stderr
    return folder


def test_the_recipe_trains_on_them_and_computes_no_mfccs(folder):
    assert rates(folder)["mono", "word"] <= 5
    assert not (folder / "exp/mfcc").exists()
    assert "13 every 20 ms" in (folder / "exp/RESULTS.md").read_text()


def test_its_model_refuses_recordings_and_says_why(folder, corpus):
    model, recording = folder / "exp/mono", next(corpus.rglob("*.flac"))
    assert "own feats.scp" in refusal("transcribe", model, recording)
    with pytest.raises(phonrec.UserError, match=r"own feats\.scp"):
        phonrec.align(model, recording, "SEAT")


def test_its_model_aligns_a_data_dir_in_the_frames_of_training(folder, featured, tmp_path):
    out = tmp_path / "out"
    cli("align", "--nj", 1, folder / "exp/mono", featured / "test", out)
    seconds = table(folder / "data/test/utt2dur")
    for key, words in read_ctm(out / "words.ctm").items():
        assert float(*seconds.pop(key)) - words[-1].end == pytest.approx(0.15, abs=0.3)
    assert not seconds


def test_flags_that_need_audio_are_refused_and_mfccs_can_be_asked_for(
    folder, corpus, featured, tmp_path
):
    copy = shutil.copytree(folder, tmp_path / "copy")
    run = [copy / "run.sh", "--corpus", featured, "--stop-stage", 2, "--nj", 1]
    assert "need audio" in one_line_error(call(*run, "--stage", 2, "--from", "builtin"))
    done = call(*run, "--keep-features", "false")
    assert done.returncode == 0, done.stderr
    assert "raw_mfcc_train" in (copy / "data/train/feats.scp").read_text()
    with pytest.raises(phonrec.UserError, match="from a recording"):
        phonrec.align(copy / "exp/mono", next(corpus.rglob("*.flac")), "SEAT")
