import pytest
from hypothesis import given
from hypothesis import strategies as st

from phonrec.formats.spellings import Spellings
from phonrec.text.numbers import language_of_numbers
from phonrec.text.words import plain_words

ENGLISH = "ZERO ONE TWO THREE FOUR FIVE SIX SEVEN EIGHT NINE FORTY"
SPANISH = "cero uno dos tres cuatro cinco seis siete ocho nueve cuarenta y"


@pytest.mark.parametrize(
    ("lexicon", "typed", "spoken"),
    [
        (ENGLISH, "(42), 7.", "forty two seven"),
        (SPANISH, "42", "cuarenta y dos"),
        (f"{ENGLISH} 42", "42", "42"),
        (ENGLISH, "52", "52"),
        (f"{ENGLISH} ONCE", "11", "11"),  # not Spanish's "once"
        ("um dois três dos seis", "2", "2"),
        ("U.S. IT'S 'EM", "u.s. \u201cIt\u2019s\u201d - 'em, Zyx!", "u.s. It's 'em Zyx"),
    ],
)
def test_typed_words_are_matched_with_a_lexicon(lexicon, typed, spoken):
    known = Spellings(lexicon.split())
    assert lexicon_words(typed.split(), known, language_of_numbers(known)) == spoken.split()


@given(st.integers(0, 10**12), st.sampled_from(["en", "es"]))
def test_a_number_is_aligned_as_the_words_that_it_was_trained_as(number, language):
    trained = plain_words(f"{number}.", language)
    assert all(word.isalpha() for word in trained)
    assert lexicon_words([f"{number}."], Spellings(trained), language) == trained
