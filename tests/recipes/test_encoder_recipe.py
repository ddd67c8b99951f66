"""--encoder, with the real whisper-tiny on synthetic speech."""

import json
import shutil

import numpy as np
import pytest
from support import ENCODER, SMALL_SIZES, call, cli, needs_encoders, rates, table, tsv

import phonrec
from phonrec import UserError
from phonrec.audio.clips import clips_of
from phonrec.audio.speech import Speech
from phonrec.encoders import extract
from phonrec.features.front_end import analysers_of
from phonrec.features.speaker_frames import SpeakerFrames
from phonrec.formats.kaldi.ark import load_matrix
from phonrec.formats.kaldi.datadir import DataDir
from phonrec.jobs import trace
from phonrec.models.registry import open_model

pytestmark = needs_encoders


@pytest.fixture(scope="module")
def encoded(recipe, tmp_path_factory):
    folder = shutil.copytree(recipe, tmp_path_factory.mktemp("encoded") / "my recipe")
    for path in [*folder.glob("exp/*_control*"), *folder.glob("exp/*_mix*")]:
        shutil.rmtree(path)
    options = [*SMALL_SIZES, "--encoder", ENCODER, "--encoder-dim", 80, "--phf-epochs", 20]
    options += ["--ablations", "true"]
    for stages in (["--stage", 7, "--stop-stage", 8], ["--stage", 13]):
        done = call(folder / "run.sh", *options, *stages)
        assert done.returncode == 0, done.stderr
    return folder


def test_just_the_results_that_use_it_are_marked_and_they_stand_apart(encoded):
    marks = {row["system"]: row["encoder"] for row in tsv(encoded / "exp/results.tsv")}
    marked = {system for system, mark in marks.items() if mark.startswith(f"{ENCODER}@")}
    assert marks.keys() - marked == {"mono", "tri1", "tri2", "tri3", "mfcc_tri", "mfcc_mllt"}
    assert marked >= {"phf", "phf_mllt", "encoder_mllt_control", "nnet", "tandem", "best"}
    assert max(rates(encoded)[system, "word"] for system in ("phf_mllt", "best")) < 15
    sections = (encoded / "exp/RESULTS.md").read_text().split("\n## ")
    plain, apart = (one for one in sections if one.startswith("Word errors on test"))
    assert "‡" not in plain
    assert "| best ‡" in apart
    assert "perhaps from the test set" in sections[0]
    assert "could not be drawn" not in (encoded / "exp/report.html").read_text()


def test_the_layer_is_the_best_on_dev_and_a_model_records_it(encoded):
    best = max(tsv(encoded / "exp/encoder/layers.tsv"), key=lambda row: float(row["accuracy"]))
    assert float(best["accuracy"]) > 70
    record = json.loads((encoded / "exp/phf_mllt/conf/extractor/conf/derivation.json").read_text())
    assert (record["name"], record["layer"]) == (ENCODER, int(best["layer"]))
    assert len(record["revision"]) == 40


def test_stored_features_are_small_and_are_what_a_recording_gets(encoded):
    data, model = DataDir(encoded / "data/test_encoder"), open_model(encoded / "exp/phf")
    speech = Speech.read(clips := clips_of(data)[:3], analysers_of(model.front_end))
    computed = model.front_end.compute(SpeakerFrames(speech, model.front_end.analysis))
    for clip, frames in zip(clips, computed, strict=True):
        assert np.abs(frames - load_matrix(data.features[clip.id])).mean() < 0.02
    size = sum(path.stat().st_size for path in encoded.glob("exp/encoder/features_test/*.ark"))
    assert size < 1.2 * 80 * sum(data.num_frames.values())


@pytest.mark.parametrize("name", ["best", "phf_mllt"])
def test_a_model_works_away_from_its_recipe(encoded, tmp_path, name):
    model = phonrec.Model(shutil.copytree(encoded / "exp" / name, tmp_path / "model"))
    data = DataDir(encoded / "data/test")
    # A word of one vowel cannot be counted beside another like it.
    key = next(key for key, words in data.text.items() if "AH" not in words)
    audio, words = data.segments[key].source, data.text[key]
    assert phonrec.transcribe(model, audio).text.split() == words
    ours, usual = (phonrec.align(one, audio, words).words for one in (model, encoded / "exp/tri3"))
    assert np.abs([a.start - b.start for a, b in zip(ours, usual, strict=True)]).mean() < 0.03
    assert "vowel" in {one.label for one in phonrec.detect(model, audio).tiers["manner"]}
    assert phonrec.assess(model, audio, words).score > 0.7


def test_an_interrupted_extraction_keeps_its_archives(encoded, tmp_path, monkeypatch):
    source, notes = encoded / "data/test", tmp_path / "heard"
    keys, matrices = list(table(source / "text")), extract._matrices

    def noting(block, *given):
        if keys[-1] in [one.id for one in block] and not (tmp_path / "again").exists():
            raise UserError("interrupted")
        with notes.open("a") as stream:
            print(*(one.id for one in block), file=stream)
        return matrices(block, *given)

    monkeypatch.setattr(extract, "_BLOCK_FRAMES", 300)
    monkeypatch.setattr(extract, "_matrices", noting)
    monkeypatch.setattr(
        "phonrec.jobs.workers.Workers.map",
        lambda _, f, parts, *given, **__: [f(p, *given) for p in parts],
    )
    for is_again in (False, True):
        monkeypatch.setattr(trace, "_current", trace.Trace("the same command"))
        try:
            extract.make_encoder_feats(
                source,
                encoded / "exp/encoder",
                tmp_path / "out",
                options=extract.EncodeOptions(nj=1),
            )
        except UserError:
            assert not is_again
            assert notes.read_text()
            (tmp_path / "again").touch()
    assert sorted(notes.read_text().split()) == sorted(keys)
    ours, whole = (
        DataDir(tmp_path / "out").features,
        DataDir(encoded / "data/test_encoder").features,
    )
    for key in keys:
        np.testing.assert_allclose(load_matrix(ours[key]), load_matrix(whole[key]), atol=0.1)


def test_a_launcher_makes_the_same_features(encoded, tmp_path):
    launcher = ["--cmd", f"'{encoded}/utils/run.pl' --max-jobs-run 1", "--nj", 1]
    cli("make-encoder-feats", *launcher, "data/dev", "exp/encoder", tmp_path / "out", cwd=encoded)
    assert list(tmp_path.glob("out/data/log/extract*"))
    whole = DataDir(encoded / "data/dev_encoder").features
    for key, place in DataDir(tmp_path / "out").features.items():
        np.testing.assert_array_equal(load_matrix(place), load_matrix(whole[key]))
