import numpy as np
import pytest
from sphinx_files import write_sphinx_lm
from support import ngrams_of

from phonrec._errors import UserError
from phonrec.formats.sphinx_lm import read_sphinx_lm


def random_sentences(num_words):
    words = [f"é{number}" for number in range(num_words)]
    return np.random.default_rng(num_words).choice(words, (60, 6)).tolist()


@pytest.mark.parametrize(("order", "num_words"), [(1, 9), (2, 14), (3, 5), (3, 70), (4, 30)])
def test_it_reads_what_pocketsphinx_wrote(tmp_path, order, num_words):
    written = write_sphinx_lm(path := tmp_path / "lm.bin", random_sentences(num_words), order)
    for expected, actual in zip(ngrams_of(written), ngrams_of(read_sphinx_lm(path)), strict=True):
        assert actual.keys() == expected.keys()
        scores = [actual[ngram] for ngram in expected]
        np.testing.assert_allclose(scores, list(expected.values()), atol=1e-3)


def test_a_file_that_is_cut_short_or_of_another_kind_is_named(tmp_path):
    write_sphinx_lm(path := tmp_path / "lm.bin", random_sentences(20))
    whole = path.read_bytes()
    ends = [0, 19, 20, 25, 1000, *range(len(whole) - 1, len(whole) - 4000, -211)]
    for content in [path.with_suffix(".arpa").read_bytes(), *(whole[:end] for end in ends)]:
        path.write_bytes(content)
        with pytest.raises(UserError, match=r"lm\.bin is damaged"):
            read_sphinx_lm(path)
