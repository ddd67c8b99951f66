import math

import pocketsphinx
import pytest
from sphinx_files import write_sphinx_lm
from support import ngrams_of, probability

from phonrec._errors import UserError
from phonrec.lm import english
from phonrec.lm.english import LmSizes, english_trigram_file, small_english_lm


def test_the_installed_model_keeps_the_probabilities_that_pocketsphinx_reads():
    model = small_english_lm(path := english_trigram_file(), LmSizes(words=40, ngrams=300))
    assert {"the", "of", "you", "it's"} <= set(model.vocabulary)
    assert (len(model.vocabulary), sum(model.counts[1:])) == (40, 300)
    reference = pocketsphinx.NGramModel.readfile(str(path))
    for ngrams in ngrams_of(model)[1:]:
        for ngram, (log_prob, _) in ngrams.items():
            expected = reference.prob(ngram[::-1]) * math.log10(1.0001)
            assert log_prob == pytest.approx(expected, abs=1e-3)


@pytest.fixture
def trigram(tmp_path):
    texts = ["the b. b. c. a zzyzzx"] * 9 + ["a a. cat"] * 3 + ["the rare zebra"]
    write_sphinx_lm(tmp_path / "lm.bin", [text.split() for text in texts])
    return tmp_path / "lm.bin"


def test_letters_lose_their_stops_and_words_without_a_pronunciation_go(trigram):
    model = small_english_lm(trigram, LmSizes(words=100, ngrams=100))
    assert sorted(model.vocabulary) == ["a", "b", "c", "cat", "rare", "the", "zebra"]
    assert probability(ngrams_of(model), ("b", "b", "c")) > 0.5


def test_a_users_word_keeps_its_contexts_or_else_gets_a_fixed_probability(trigram):
    model = small_english_lm(trigram, LmSizes(words=100, ngrams=100), ["phonrec", "zzyzzx"])
    assert probability(ngrams_of(model), ("c", "a", "zzyzzx")) > 0.5
    assert probability(ngrams_of(model), ("phonrec",)) == pytest.approx(1e-4)
    many = [f"name{number}" for number in range(1000)]
    ngrams = ngrams_of(small_english_lm(trigram, LmSizes(words=1, ngrams=0), many))
    assert sum(probability(ngrams, (word,)) for word in many) == pytest.approx(0.01)


@pytest.mark.parametrize("package", ["no_such_package", "json"])
def test_a_missing_package_or_file_is_named_with_its_cure(monkeypatch, package):
    monkeypatch.setattr(english, "_PACKAGE", package)
    with pytest.raises(UserError, match=r"pip install .*SpeechRecognition.* --lm FILE"):
        english_trigram_file()
