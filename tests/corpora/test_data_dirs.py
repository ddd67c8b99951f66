"""`phonrec validate`, fixing, and the faults that users of other toolkits have reported."""

import os
import sys

import kaldiio
import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from support import call, cli, make_lang, refusal, table

from phonrec._errors import UserError
from phonrec.corpora.data_faults import Survey
from phonrec.corpora.validate import fix_data_dir
from phonrec.features.cepstra import Mfcc
from phonrec.formats.dictionary import read_lexicon
from phonrec.formats.kaldi.ark import load_matrix, read_scp, write_ark
from phonrec.formats.kaldi.datadir import DataDir
from phonrec.formats.text import write_table
from phonrec.formats.transcripts import read_transcripts, write_transcripts_by_name
from phonrec.phonology.feature_table import phf_table

NOISE = np.random.default_rng(0).integers(-3000, 3000, 16000).astype(np.int16)
CLEAN = {
    "utt2spk": "a-1 a\na-2 a\nb-1 b\n",
    "spk2utt": "a a-1 a-2\nb b-1\n",
    "text": "a-1 voilà\na-2 ça va\nb-1 oui\n",
    "segments": "a-1 r 0 0.5\na-2 r 0.5 -1\nb-1 s 0 1\n",
    "wav.scp": "r one.wav\ns cat one.wav |\n",
}
SAVED_AS = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "latin-1": lambda text: text.encode("latin-1"),
    "tabs and blank lines": lambda text: text.replace(" ", "\t").replace("\n", "\n \n").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
}


def lay_out(folder, save=str.encode, **changes):
    soundfile.write(folder / "one.wav", NOISE, 16000)
    soundfile.write(folder / "slow.wav", NOISE, 8000)
    (folder / "d").mkdir(exist_ok=True)
    for name, text in (
        CLEAN | {name.replace("_", "."): text for name, text in changes.items()}
    ).items():
        (folder / "d" / name).write_bytes(save(text))
    return folder / "d"


def faults(folder, **more):
    done = call(sys.executable, "-m", "phonrec", "validate", "d", cwd=folder, **more)
    assert "Traceback" not in done.stderr
    return done.returncode, done.stderr.splitlines()


@pytest.mark.parametrize("kind", SAVED_AS)
def test_a_data_dir_saved_any_way_is_valid_and_is_fixed_to_clean_text(tmp_path, kind):
    data = lay_out(tmp_path, SAVED_AS[kind])
    assert "3 utterances, 2 speakers" in cli("validate", "d", cwd=tmp_path).stdout
    assert DataDir(data).text["a-2"] == ["ça", "va"]
    fix_data_dir(data)
    assert {name: (data / name).read_text().replace("\t", " ") for name in CLEAN} == CLEAN


def test_every_fault_is_listed_with_its_file_and_line(tmp_path):
    changes = {
        "text": "a-2 <s> x\na-1 y\na-1 z\nc-1 w\n",
        "spk2utt": "a a-1\nb b-1\n",
        "spk2gender": "a f\nb male\n",
        "segments": "a-1 r 0 2\na-2 r 0.5 0.4\nb-1 nowhere 0 1\n",
        "wav_scp": "q one.wav\nr one.wav\ns slow.wav\nt absent.wav\nu no-program x |\nv d/text\n",
    }
    lay_out(tmp_path, **changes)
    status, (*lines, last) = faults(tmp_path)
    expected = {
        "d/text:1": "<s> is reserved",
        "d/text:2": "sort the file",
        "d/text:3": "already on line 2",
        "d/text:4": "'c-1' is not in utt2spk",
        "d/utt2spk:3": "'b-1' is not in text",
        "d/spk2utt:1": "whether a says a-2",
        "d/spk2gender:2": "m or f",
        "d/segments:1": "lasts 1.00 s",
        "d/segments:2": "before the end",
        "d/segments:3": "not in wav.scp",
        "d/wav.scp:3": "8000 Hz",
        "d/wav.scp:4": "No such file",
        "d/wav.scp:5": "install that program",
        "d/wav.scp:6": "not readable",
    }
    found = dict(line.split(": ", 1) for line in lines)
    assert (status, found.keys()) == (1, expected.keys())
    assert all(expected[place] in found[place] for place in expected)
    assert "has 14 fault(s)" in last


def test_fixing_keeps_what_agrees_and_every_earlier_state(tmp_path):
    data = lay_out(tmp_path, text="b-1 <s> oui\na-1 x\na-1 y\na-2 ça\na-2 ça\nc-1 z\n")
    before = (data / "text").read_bytes()
    assert "dropped 2 utterance(s): a-1, c-1" in cli("fix-data-dir", data).stderr
    assert table(data / "text") == {"a-2": ["ça"], "b-1": ["oui"]}
    assert faults(tmp_path) == (0, [])
    (data / "utt2spk").unlink()
    cli("fix-data-dir", data)
    assert (data / ".backup/text").read_bytes() == before
    assert table(data / "utt2spk") == {"a-2": ["a"], "b-1": ["b"]}
    (data / "text").write_text("other words\n")
    assert "unchanged" in refusal("fix-data-dir", data)
    assert sorted(path.name for path in data.glob(".backup*")) == [".backup", ".backup.2"]


@given(
    st.dictionaries(
        st.sampled_from(list(CLEAN)),
        st.lists(st.sampled_from([*"".join(CLEAN.values()).splitlines(), "a-1", "r"]), max_size=5),
    )
)
def test_after_fixing_any_jumble_the_tables_agree(tmp_path_factory, added):
    changes = {name: "\n".join([*lines, CLEAN[name]]) for name, lines in added.items()}
    data = lay_out(tmp_path_factory.mktemp("jumble"), **changes)
    try:
        fix_data_dir(data)
    except UserError as error:
        assert "would remain" in str(error)
    else:
        assert Survey(data).faults == []


@pytest.mark.parametrize("locale", ["C", "en_US.UTF-8"])
def test_ids_that_no_order_sorts_by_speaker_too_are_valid_with_a_warning(tmp_path, locale):
    ids = {"13_1": "13", "1_2": "1", "1_4": "1"}
    data = lay_out(tmp_path, spk2utt="1 1_2 1_4\n13 13_1\n")
    (data / "segments").unlink()
    for name, value in (("utt2spk", None), ("text", "yes"), ("wav.scp", "one.wav")):
        write_table(data / name, {key: value or speaker for key, speaker in ids.items()})
    status, (line,) = faults(tmp_path, env=os.environ | {"LC_ALL": locale})
    assert (status, line.startswith("warning: Kaldi itself")) == (0, True)


def test_a_word_with_the_byte_of_a_no_break_space_stays_whole_in_the_c_locale(tmp_path):
    (tmp_path / "text").write_text("u Šola\u00a0voilà\n")
    (tmp_path / "lexicon").write_text("Šola S O\nvoilà V A\n")
    cli(
        "prepare-dict",
        "--lexicon",
        "lexicon",
        "text",
        "dict",
        cwd=tmp_path,
        env=os.environ | {"LC_ALL": "C"},
    )
    assert set(table(tmp_path / "dict/lexicon.txt")) == {"Šola", "voilà", "<UNK>"}
    assert (tmp_path / "dict/oov_counts.txt").read_text() == ""


@given(st.lists(st.text("'\"\\.1aé#/", min_size=1, max_size=4), max_size=5))
def test_any_word_goes_through_an_mlf(tmp_path, words):
    write_transcripts_by_name(tmp_path / "a.mlf", {"u": ["'em", *words]})
    assert read_transcripts(tmp_path / "a.mlf") == {"u": ["'em", *words]}


def test_a_lexicon_may_escape_an_apostrophe_and_use_a_hash_for_comments_or_a_word(tmp_path):
    (tmp_path / "lexicon").write_text("# a comment\n#\n\\'em ax m\n#sign m ax\n</s> sil\n")
    assert [entry.word for entry in read_lexicon(tmp_path / "lexicon")] == ["'em", "#sign"]


@pytest.mark.parametrize("phone", ["\u0261", "qq"])
def test_a_phone_that_a_table_lacks_is_named_however_it_looks(tmp_path, phone):
    assert len(phf_table().rows_of(["g", "G_B"], tmp_path)) == 2
    with pytest.raises(UserError, match=f"uses {phone}, which the feature table lacks"):
        phf_table().rows_of(["g", phone], tmp_path)


def test_a_word_in_the_wrong_case_and_an_unused_phone_train_without_a_word_of_warning(tmp_path):
    lang = make_lang(
        tmp_path, [("VOILÀ", "A"), ("ÇA", "B"), ("VA", "A"), ("OUI", "B"), ("RARE", "C")]
    )
    lay_out(tmp_path)
    (tmp_path / "mfcc.conf").write_text("")
    cli("make-mfcc", "--mfcc-config", "mfcc.conf", "d", cwd=tmp_path)
    cli("compute-cmvn-stats", "d", cwd=tmp_path)
    assert faults(tmp_path) == (0, [])
    done = cli("train-mono", "--num-iters", 2, "d", lang.path, "mono", cwd=tmp_path)
    assert "warning" not in done.stderr
    assert (tmp_path / "mono/unaligned.txt").read_text() == ""


def test_a_stereo_file_at_another_rate_gets_each_fault_named_and_cured(tmp_path):
    lay_out(tmp_path, wav_scp="r one.wav\ns odd.wav\n")
    soundfile.write(tmp_path / "odd.wav", np.tile(NOISE, (2, 3)).T, 44100)
    line = ["make-mfcc", "--mfcc-config", "conf", "d"]
    for option, message in (("", "44100 Hz"), ("--allow-downsample=true", "2 channel(s)")):
        (tmp_path / "conf").write_text(option)
        assert message in refusal(*line, cwd=tmp_path)
    (tmp_path / "conf").write_text("--allow-downsample=true --channel=0")
    assert "resampled to 16000 Hz: b-1" in cli(*line, cwd=tmp_path).stderr
    assert table(tmp_path / "d/utt2num_frames")["b-1"] == ["98"]


@pytest.mark.parametrize("method", range(1, 4))
def test_compressed_matrices_of_any_length_are_read(tmp_path, method):
    matrices = {
        f"u{n}": np.random.default_rng(0).random((n, 4), np.float32) for n in (1, 5, 8, 9, 100)
    }
    kaldiio.save_ark(
        str(tmp_path / "a.ark"), matrices, str(tmp_path / "a.scp"), compression_method=method
    )
    for key, place in read_scp(tmp_path / "a.scp").items():
        np.testing.assert_allclose(load_matrix(place), matrices[key], atol=0.02)


def test_vectors_in_place_of_features_are_named(tmp_path):
    data = lay_out(tmp_path)
    vectors = [(key, np.ones(3, np.float32)) for key in table(data / "text")]
    write_table(data / "feats.scp", write_ark(tmp_path / "vad.ark", vectors))
    assert "is a vector" in faults(tmp_path)[1][0]
    assert "is a vector" in refusal("compute-cmvn-stats", data)


@pytest.mark.parametrize("samples", [399, 400, 559, 560, 717, 718, 719, 720])
def test_every_kind_of_feature_has_the_same_frames_at_any_length(samples):
    configs = (Mfcc(), Mfcc(num_ceps=20, window_type="hamming", dither=0), Mfcc(high_freq=3500))
    lengths = {len(config.compute(NOISE[:samples].astype(np.float32))) for config in configs}
    assert lengths == {max(0, 1 + (samples - 400) // 160)}
