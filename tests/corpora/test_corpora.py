import hashlib
import os
import shutil
import tarfile

import pytest
import soundfile
from htk_support import run
from hypothesis import given
from hypothesis import strategies as st
from serving import serve
from support import cli, refusal, table

from phonrec.corpora import asterisk, librispeech

DEBIAN_SOUNDS = "usr/share/asterisk/sounds/en_US_f_Allison/"
DEBIAN_TRANSCRIPTS = "usr/share/doc/asterisk-core-sounds-en/core-sounds-en.txt.gz"
PROMPTS = {f"vm/p{a}{b}": f"Press {a}, or {b} now." for a in range(5) for b in range(5)}


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A folder, and its address on loopback."""
    with serve(tmp_path / "served", monkeypatch) as server:
        yield server.folder, server.url


def pack(source, archive, name):
    archive.parent.mkdir(exist_ok=True)
    with tarfile.open(archive, "w:gz") as tar:
        tar.add(source, name)


def write_files(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        if name.endswith(".wav"):
            soundfile.write(root / name, [0.0] * 800, 8000)
        else:
            (root / name).write_text(text)
    return root


def write_prompts(root, sounds="", transcripts="core-sounds-en.txt"):
    prompts = PROMPTS | {"beep": "[a tone]"}
    files = {f"{sounds}{name}.wav": "" for name in prompts}
    lines = "; Header: not a prompt\n" + "".join(
        f"{name}: {text}\n" for name, text in prompts.items()
    )
    return write_files(root, files | {transcripts: lines})


def set_sizes(data):
    return [
        len(table(data / name / "text"))
        for name in (data / "local/corpus/sets").read_text().split()
    ]


@pytest.mark.parametrize(
    ("written", "spoken"),
    [
        ("Press 7, or # to re-record.", "press seven or pound to re record"),
        ("dial 500... I'm at [@] (note: not 2)", "dial five hundred i'm at"),
        ("a 28.8 kilobit modem", "a twenty eight point eight kilobit modem"),
        ("<beep ascending>", ""),
    ],
)
def test_prompts_are_normalised(written, spoken):
    assert asterisk.normalise(written) == tuple(spoken.split())


@given(st.lists(st.lists(st.sampled_from("abcde"), min_size=1, max_size=5).map(tuple), max_size=40))
def test_no_held_out_sentence_is_in_training_but_all_its_words_are(sentences):
    assigned = asterisk.split_sentences(sentences)
    assert set(assigned) == set(sentences)
    assert assigned == asterisk.split_sentences(sentences[::-1])
    train = "|".join("".join(sentence) for sentence, name in assigned.items() if name == "train")
    for sentence in (sentence for sentence, name in assigned.items() if name != "train"):
        assert "".join(sentence) not in train
        assert set(sentence) <= set(train)


@pytest.mark.parametrize("source", ["installed", "apt", "apt with its own lists", "upstream"])
def test_the_demo_takes_the_first_source_that_works(tmp_path, served, monkeypatch, source):
    folder, url = served
    debian = write_prompts(tmp_path / "deb", DEBIAN_SOUNDS, DEBIAN_TRANSCRIPTS)
    pack(write_prompts(tmp_path / "plain"), folder / "sounds.tar.gz", ".")
    condition = {"apt": "true", "apt with its own lists": '[ "$1" = -o ]'}.get(source, "false")
    mocks = {"apt-get": f"{condition} && touch x.deb", "dpkg-deb": f"cp -R '{debian}/.' \"$3\""}
    for name, body in mocks.items():
        (write_files(tmp_path / "bin", {name: f"#!/bin/sh\n{body}\n"}) / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}:{os.environ['PATH']}")
    monkeypatch.setattr(asterisk, "_SYSTEM_ROOT", debian if source == "installed" else tmp_path)
    options = asterisk.AsteriskOptions(download_dir=tmp_path / "got", url=f"{url}/sounds.tar.gz")
    asterisk.prepare_asterisk(tmp_path / "data", options=options)
    place = {"installed": "deb", "upstream": "got/asterisk"}.get(source, "got/debian")
    assert str(tmp_path / place) in (tmp_path / "data/test/wav.scp").read_text()
    assert set_sizes(tmp_path / "data") == [19, 3, 3]
    assert "one speaker" in (tmp_path / "data/local/corpus/notes").read_text()


def test_an4_is_downloaded_once_and_gives_up_speakers_for_dev(tmp_path, served):
    folder, url = served
    files = {f"wav/set/{speaker}/an1-{speaker}-b.wav": "" for speaker in "abcz"}
    files["etc/an4_train.transcription"] = "".join(f"<s> GO </s> (an1-{s}-b)\n" for s in "abc")
    files |= {"etc/an4_test.transcription": "NO (an1-z-b)\n", "etc/an4.dic": "", "etc/an4.lm": ""}
    pack(write_files(tmp_path / "an4", files), folder / "an4.tar.gz", "an4-b567d13")
    for _ in range(2):
        cli("prepare-an4", "--url", f"{url}/an4.tar.gz", "data", cwd=tmp_path)
        (folder / "an4.tar.gz").unlink(missing_ok=True)
    speakers = [
        list(table(tmp_path / "data" / name / "spk2utt")) for name in ("train", "dev", "test")
    ]
    assert speakers == [["a", "c"], ["b"], ["z"]]
    assert table(tmp_path / "data/dev/text") == {"b-an1-b-b": ["GO"]}


def test_the_real_an4_keeps_all_its_utterances(shared, tmp_path):
    cli("prepare-an4", "--corpus", shared / "corpora/an4", tmp_path)
    train, dev, test = set_sizes(tmp_path)
    assert (train + dev, test) == (948, 130)


def test_librispeech_is_downloaded_with_its_lexicon_and_lm(tmp_path, served, corpus, monkeypatch):
    folder, url = served
    for ours, name in {
        "train": "train-clean-100",
        "dev": "dev-clean",
        "test": "test-clean",
    }.items():
        pack(corpus / ours, folder / f"12/{name}.tar.gz", f"LibriSpeech/{name}")
    write_files(
        folder / "11", {"librispeech-lexicon.txt": "words", "3-gram.pruned.3e-7.arpa.gz": "lm"}
    )
    command = ["prepare-librispeech", "--url", url, "data"]
    assert "is not the published file" in refusal(*command, cwd=tmp_path)
    monkeypatch.setattr(librispeech, "_LEXICON_MD5", hashlib.md5(b"words").hexdigest())
    monkeypatch.chdir(tmp_path)
    for _ in range(2):
        run(*command)
    assert set_sizes(tmp_path / "data") == [80, 20, 20]
    facts = tmp_path / "data/local/corpus"
    assert [(facts / name).read_text() for name in ("lexicon.txt", "lm.arpa")] == ["words", "lm"]


def test_librispeech_sets_are_named_by_flags_and_must_be_apart(tmp_path, corpus):
    root = shutil.copytree(corpus, tmp_path / "corpus")
    shutil.copytree(root / "train/11", root / "seen/11")
    command = ["prepare-librispeech", "--corpus", root]
    cli(*command, "--test", "test seen", tmp_path / "data")
    assert set_sizes(tmp_path / "data") == [80, 20, 20, 20]
    assert "train and seen share 1 speaker" in (tmp_path / "data/local/corpus/notes").read_text()
    assert "must be different" in refusal(*command, "--test", "dev", tmp_path / "data")
    assert "has no folder other" in refusal(*command, "--dev", "other", tmp_path / "data")
    (root / "dev/21/1/21-1-0003.flac").unlink()
    assert "trans.txt:4: 21-1-0003 has no recording" in refusal(*command, tmp_path / "data")
