"""run.sh --unit phone. PHONREC_ALL_STAGES=1 runs every stage."""

import os
import shutil

import pytest
import stand_ins
from support import SMALL_SIZES, call, cli, one_line_error, rates, table
from synthetic_speech import LEXICON

from phonrec.formats.arpa import read_arpa

LAST_STAGE = 14 if os.environ.get("PHONREC_ALL_STAGES") else 3


def run_on_phones(name, corpus, folder, *options):
    cli("new", name, folder)
    return call(folder / "run.sh", "--corpus", corpus, "--unit", "phone", *SMALL_SIZES, *options)


@pytest.mark.slow
def test_a_corpus_of_words_gets_its_phones_from_alignments(corpus, tmp_path):
    corpus = shutil.copytree(corpus, tmp_path / "corpus")
    for path in corpus.glob("test/*/*/*.trans.txt"):  # CMUdict has this word, and training has not
        path.write_text(path.read_text().replace(" LEE", " LEIGH"))
    done = run_on_phones(
        "librispeech", corpus, folder := tmp_path / "r", "--stop-stage", LAST_STAGE
    )
    assert done.returncode == 0, done.stderr
    phones_of = {word: phones.replace("1", "").split() for word, phones in LEXICON.items()}
    phones_of["LEIGH"] = phones_of["LEE"]
    for name in ("train", "dev", "test"):
        words = table(folder / "data/words" / name / "text")
        spelled = {key: [p for word in words[key] for p in phones_of[word]] for key in words}
        assert table(folder / "data" / name / "text") == spelled
    assert "LEIGH" in (folder / "data/words/test/text").read_text()
    assert "LEIGH" not in table(folder / "data/words/lang_prons/words.txt")
    cli("train-lm", "--order", 4, tmp_path / "lm", folder / "data/train/text")
    assert (tmp_path / "lm").read_bytes() == (folder / "data/local/lm/lm.arpa").read_bytes()
    assert rates(folder)["mono", "phone"] < 15
    assert "%PER" in done.stderr
    assert "%WER" not in done.stderr
    wer_files = list(folder.glob("exp/mono/decode_test/wer_*"))
    assert {path.read_text()[:4] for path in wer_files} == {"%WER"}


@pytest.mark.slow
def test_timit_has_a_bigram_on_its_own_labels_and_no_word_models(tmp_path):
    speech, dictionary = stand_ins.synthetic(), stand_ins.timit_dictionary()
    corpus = stand_ins.write_timit(tmp_path / "TIMIT", speech, dictionary, str.upper, False)
    done = run_on_phones("timit", corpus, folder := tmp_path / "r", "--stop-stage", 1)
    assert done.returncode == 0, done.stderr
    assert len(read_arpa(folder / "data/local/lm/lm.arpa").orders) == 2
    assert {text[0] for text in table(folder / "data/test/text").values()} == {"sil"}
    assert (folder / "data/test/phones.ctm").exists()
    assert not (folder / "exp/words").exists()


def test_a_language_model_of_words_is_refused(tmp_path):
    done = run_on_phones("librispeech", tmp_path, tmp_path / "r", "--lm", __file__)
    assert "trains its own language model" in one_line_error(done)
