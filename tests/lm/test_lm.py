import itertools
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import every_path, make_lang, ngrams_of, probability

from phonrec._errors import UserError
from phonrec.formats.arpa import read_arpa, write_arpa
from phonrec.formats.dictionary import read_dict_dir
from phonrec.formats.kaldi.fst import read_fst
from phonrec.formats.kaldi.lang import Lang
from phonrec.lm.grammar import GrammarOptions, format_lm
from phonrec.lm.kneser_ney import train_ngram
from phonrec.lm.prepare_lang import LangOptions, prepare_lang
from phonrec.lm.pronprobs import Counts, PronprobOptions, dict_dir_add_pronprobs

texts = st.lists(st.lists(st.sampled_from("abcd"), max_size=6), min_size=1, max_size=30)


@given(texts, st.integers(1, 4))
def test_every_history_sums_to_one_after_a_round_trip(tmp_path, sentences, order):
    write_arpa(tmp_path / "lm.gz", train_ngram(sentences, order))
    model = read_arpa(tmp_path / "lm.gz")
    ngrams = ngrams_of(model)
    for history in itertools.product(["<s>", *model.vocabulary], repeat=order - 1):
        total = sum(probability(ngrams, (*history, w)) for w in ["</s>", *model.vocabulary])
        assert total == pytest.approx(1, abs=1e-4)


def test_a_bigram_worked_by_hand():
    # Predecessors: a 1, b 2, </s> 1. Discounts 0.5 and 1 free half of every distribution.
    model = ngrams_of(train_ngram([["a", "b"], ["b"]], 2))
    unigram_b = (2 - 1) / 4 + 0.5 / 3
    assert probability(model, ("b",)) == pytest.approx(unigram_b)
    assert probability(model, ("a", "b")) == pytest.approx(0.5 + 0.5 * unigram_b)
    assert probability(model, ("b", "b")) == pytest.approx(0.5 * unigram_b)


def test_the_grammar_takes_the_lexicons_case_and_drops_what_it_cannot_say(tmp_path, caplog):
    lang = make_lang(tmp_path, [("A", "P"), ("B", "Q")])
    write_arpa(tmp_path / "lm", train_ngram([["a", "zebra", "b", "<unk>"]], 2))
    format_lm(lang.path, tmp_path / "lm", tmp_path, tmp_path / "out", options=GrammarOptions())
    spoken = {lang.words[word] for word in read_fst(tmp_path / "out/G.fst").olabel}
    assert spoken == {"<eps>", "A", "B"}
    assert "zebra" in caplog.text
    write_arpa(tmp_path / "lm", train_ngram([["zebra"]], 2))
    with pytest.raises(UserError, match="no word of"):
        format_lm(lang.path, tmp_path / "lm", tmp_path, tmp_path / "out", options=GrammarOptions())


def test_unknown_words_become_the_unknown_word(tmp_path):
    lang = make_lang(tmp_path, [("Polish", "P"), ("polish", "Q"), ("CAT", "P Q")])
    found = [lang.words[word] for word in lang.encode(["polish", "POLISH", "cat", "dog", "#0"])]
    assert found == ["polish", "<UNK>", "CAT", "<UNK>", "<UNK>"]


def test_pronunciation_and_silence_probabilities_worked_by_hand(tmp_path):
    make_lang(tmp_path, [("A", "P"), ("A", "Q"), ("B", "R")])
    counts = Counts()
    counts.add([None, ("A", "P"), ("B", "R"), None])
    counts.add([("A", "P"), None, ("A", "P")])
    counts.write(tmp_path)
    files = [tmp_path / f"{name}_counts_nowb.txt" for name in ("pron", "sil", "pron_bigram")]
    dict_dir_add_pronprobs(tmp_path / "dict", *files, tmp_path / "new", options=PronprobOptions())
    dictionary = read_dict_dir(tmp_path / "new")
    # Half of all gaps are silent. After <s>: (1 + 1) / (2 + 2); after A: (1 + 1) / (3 + 2).
    a = (1, 0.4, (2 + 2) / (1.4 + 2), (1 + 2) / (1.6 + 2))
    sentence = (0.5, (1 + 2) / (2 / 3 + 0.4 + 2), (1 + 2) / (1 / 3 + 0.6 + 2), 0.5)
    assert dictionary.lexicon[0][2:] == pytest.approx(a, rel=1e-5)
    assert dictionary.lexicon[1][2:] == (0.25, 0.5, 1, 1)
    assert dictionary.sentence_silence == pytest.approx(sentence, rel=1e-5)

    options = LangOptions(position_dependent_phones=False)
    prepare_lang(tmp_path / "new", "<UNK>", tmp_path, tmp_path / "lang", options=options)
    lang = Lang(tmp_path / "lang")
    paths = every_path(read_fst(lang.file("L.fst")), 2)
    found = {" ".join(lang.phones[p] for p in phones): math.exp(-cost) for phones, _, cost in paths}
    assert found["SIL P"] == pytest.approx(0.5 * a[2] * 0.6 * sentence[2], rel=1e-4)
    assert found["P SIL"] == pytest.approx(0.5 * a[3] * 0.4 * sentence[1], rel=1e-4)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("lexicon.txt", "<UNK> SPN\nA X\n", "'A' uses X"),
        ("lexicon.txt", "A P\n", "lacks <UNK>"),
        ("lexiconp.txt", "<UNK> 1 SPN\nA 1.5 P\n", "lexiconp.txt:2"),
        ("optional_silence.txt", "P\n", "optional_silence.txt must"),
        ("nonsilence_phones.txt", "P\nSIL\n", "SIL twice"),
    ],
)
def test_a_faulty_dict_directory_is_named(tmp_path, name, text, message):
    make_lang(tmp_path, [("A", "P")])
    (tmp_path / "dict" / name).write_text(text)
    with pytest.raises(UserError, match=message):
        prepare_lang(tmp_path / "dict", "<UNK>", tmp_path, tmp_path / "new", options=LangOptions())
