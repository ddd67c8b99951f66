"""From a corpus's own phone labels to a lang directory, with no features and no training."""

import pytest
from support import table

from phonrec.formats.dictionary import read_dict_dir
from phonrec.formats.kaldi.lang import Lang
from phonrec.gmm.phone_transcripts import PhoneDataOptions, prepare_phone_data
from phonrec.lm.phone_lang import PhoneDictOptions, prepare_phone_dict
from phonrec.lm.prepare_lang import LangOptions, prepare_lang
from phonrec.lm.pronprobs import PronprobOptions, dict_dir_add_pronprobs


@pytest.fixture
def prepared(tmp_path):
    def make_lang(labels, folding=""):
        (words := tmp_path / "words").mkdir(exist_ok=True)
        for name, value in {"utt2spk": "s", "wav.scp": "u.wav", "text": "hello"}.items():
            (words / name).write_text(f"u {value}\n")
        lines = [f"u 1 {i / 10} 0.1 {label}\n" for i, label in enumerate(labels.split())]
        (words / "phones.ctm").write_text("".join(reversed(lines)))
        options = PhoneDataOptions(folding=folding, keep_unknown=True, features=False)
        prepare_phone_data(words, words / "phones.ctm", tmp_path / "data", options=options)
        prepare_phone_dict(tmp_path / "dict", tmp_path / "data", options=PhoneDictOptions())
        prepare_lang(tmp_path / "dict", "<UNK>", tmp_path, tmp_path / "lang", options=LangOptions())
        return Lang(tmp_path / "lang")

    return make_lang


def has_optional_silence(lang):
    fst = lang.read_lexicon_fst()
    return ((fst.ilabel == lang.optional_silence) & (fst.source == fst.start)).any()


def test_on_timit_silence_is_a_word_and_never_optional(prepared, tmp_path):
    lang = prepared("h# tcl t q ao bcl b pau", "timit")
    text = table(tmp_path / "data/text")["u"]
    assert text == ["sil", "cl", "t", "ao", "vcl", "b", "sil"]
    assert lang.phones == ["<eps>", "sil", "ao", "b", "cl", "t", "vcl"]
    assert (lang.unit, lang.silence, has_optional_silence(lang)) == ("phone", [1], False)
    assert lang.as_scored(text) == ["sil", "sil", "t", "aa", "sil", "b", "sil"]
    counts = [tmp_path / "counts"] * 3
    dict_dir_add_pronprobs(tmp_path / "dict", *counts, tmp_path / "out", options=PronprobOptions())
    assert read_dict_dir(tmp_path / "out") == read_dict_dir(tmp_path / "dict")


def test_without_a_table_pauses_are_left_out_and_may_fall_anywhere(prepared, tmp_path):
    lang = prepared("sil AH sp B spn sil")
    assert table(tmp_path / "data/text")["u"] == ["AH", "B", "<UNK>"]
    assert lang.phones == ["<eps>", "SIL", "SPN", "AH", "B"]
    assert has_optional_silence(lang)


def test_a_table_may_keep_case_and_leave_a_unit_unscored(prepared, tmp_path):
    (tmp_path / "sampa").write_text("E E a\nsil sil -\n")
    lang = prepared("sil E e S s", str(tmp_path / "sampa"))
    assert lang.as_scored(table(tmp_path / "data/text")["u"]) == ["a", "e", "S", "s"]


def test_phones_in_ipa_get_tables_and_others_do_not(prepared, tmp_path):
    prepared("sil ʃ ə ŋ")
    assert {"ʃ", "ə", "ŋ"} < set(table(tmp_path / "dict/tables/phf.txt"))
    prepared("sil sh ax ng")
    assert not (tmp_path / "dict/tables/phf.txt").exists()
