"""Opening models by their kind, one from outside the package among them."""

import shutil

import numpy as np
import pytest
import toy_model
from praatio import textgrid
from support import cli, refusal, tsv

import phonrec
from phonrec.formats.store import BUILTIN
from phonrec.models.registry import MODEL_KINDS, open_model

SOUND = np.random.default_rng(0).normal(0, 0.1, 16000), 16000


def test_a_plug_in_adds_a_kind_that_the_command_aligns_with(tmp_path):
    environment = toy_model.install(tmp_path)
    toy_model.save_clip(tmp_path / "in/a.wav", "One, two!", seconds=3)
    assert "its kind is: even" in refusal("align", "toy", "in", "out", cwd=tmp_path)
    cli("align", "toy", "in", "out", cwd=tmp_path, env=environment)
    words = textgrid.openTextgrid(tmp_path / "out/textgrid/a.TextGrid", False).getTier("words")
    assert [tuple(word) for word in words.entries] == [(0, 1.5, "one"), (1.5, 3, "two")]
    assert [row["verdict"] for row in tsv(tmp_path / "out/fit.tsv")] == ["ok"]


def test_one_line_in_the_registry_adds_a_kind_that_the_api_aligns_with(tmp_path, monkeypatch):
    toy_model.install(tmp_path)
    monkeypatch.setitem(MODEL_KINDS, "even", "toy_model:EvenModel")
    words = phonrec.align(tmp_path / "toy", SOUND, "a b c d").words
    assert [word.end for word in words] == [0.25, 0.5, 0.75, 1]
    for ability, message in [
        (phonrec.transcribe, "cannot transcribe"),
        (phonrec.detect, "has no phonological features"),
        (lambda *given: phonrec.assess(*given, "a"), "cannot assess"),
    ]:
        with pytest.raises(phonrec.UserError, match=message):
            ability(tmp_path / "toy", SOUND)


def without(part, folder):
    copy = shutil.copytree(BUILTIN, folder / "model")
    shutil.rmtree(copy / part) if (copy / part).is_dir() else (copy / part).unlink()
    return copy


@pytest.mark.parametrize(
    "part",
    [
        "boundaries",
        "boundaries/conf/mfcc.conf",
        "conf/mfcc.conf",
        "g2p.npz",
        "lexicon",
        "lexicon/words.txt",
        "model.npz",
        "pronouncing.json",
        "tuning.json",
    ],
)
def test_a_missing_part_is_named(tmp_path, part):
    with pytest.raises(phonrec.UserError, match=part):
        phonrec.align(without(part, tmp_path), SOUND, "a")


def test_a_model_whose_trainer_was_killed_while_writing_is_refused(tmp_path):
    toy_model.install(tmp_path)
    shutil.copytree(BUILTIN, tmp_path / "toy/previous_model")
    with pytest.raises(phonrec.UserError, match=r"half written.*previous_model"):
        open_model(tmp_path / "toy")


def test_missing_statistics_are_named_when_short_speech_needs_them(tmp_path, caplog):
    phonrec.detect(without("conf/cmvn.ark", tmp_path), SOUND)
    assert "conf/cmvn.ark is missing" in caplog.text
