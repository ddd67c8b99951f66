"""Users' copies of the first builtin, which had an extractor beside its network, keep working."""
# ruff: noqa: RUF001

import io
import json
import shutil
import subprocess
import tarfile

import pytest
from support import ROOT, table

import phonrec
from phonrec.models.registry import open_model

RELEASE = "02d8d4a"


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    command = ["git", "-C", ROOT, "archive", f"{RELEASE}:src/phonrec/builtin"]
    if not shutil.which("git") or (done := subprocess.run(command, capture_output=True)).returncode:
        pytest.skip(f"needs commit {RELEASE} in git's history")
    folder = tmp_path_factory.mktemp("first builtin")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture(scope="module")
def clip(shared):
    listing = min((shared / "corpora/libri-small/dev").rglob("*.trans.txt"))
    key, words = next(iter(table(listing).items()))
    return next(listing.parent.glob(f"{key}.*")), " ".join(words).lower()


def test_it_aligns_assesses_and_detects(first, clip):
    path, text = clip
    old, new = (phonrec.align(model, path, text) for model in (first, "builtin"))
    assert old.verdict == "ok"
    assert [w.end for w in old.words] == pytest.approx([w.end for w in new.words], abs=0.08)
    assert len(phonrec.assess(first, path, text).phones) == sum(
        p.label != "SIL" for p in old.phones
    )
    assert len(phonrec.detect(first, path).names) == 36
    with pytest.raises(phonrec.UserError, match="cannot write IPA"):
        phonrec.transcribe(first, path, phones=True)


def test_it_scores_a_new_phone_by_its_features(first, clip, tmp_path):
    path, text = clip
    word = max(text.split(), key=len)
    (tmp_path / "lexicon").write_text(f"{word} q ø χ yː ɲ\n", encoding="utf-8")
    aligned = phonrec.align(phonrec.Model(first, lexicon=tmp_path / "lexicon"), path, text)
    assert {"q", "ø", "χ"} <= {phone.label for phone in aligned.phones}
    assert min(aligned.words, key=lambda found: found.confidence).label == word


def test_it_is_refused_without_its_extractor_unless_it_was_packed_with_none(first, clip, tmp_path):
    copy = shutil.copytree(first, tmp_path / "copy", ignore=shutil.ignore_patterns("phf"))
    with pytest.raises(phonrec.UserError, match="phf/model"):
        open_model(copy)
    record = json.loads((copy / "pronouncing.json").read_text())
    (copy / "pronouncing.json").write_text(json.dumps(record | {"has_extractor": False}))
    assert len(phonrec.detect(copy, clip[0]).names) == 27
