# ruff: noqa: RUF001
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phonrec.languages.voting import Vote, agreed_readings, outline


def agreed(is_short, *readings):
    """A reading that ends in * is a dictionary's."""
    votes = [Vote([tuple(text.rstrip("*").split())], text.endswith("*")) for text in readings]
    return [" ".join(phones) for phones in agreed_readings(votes, is_short)]


@pytest.mark.parametrize(
    ("readings", "wanted"),
    [
        (["d̪ e", "d e", "d ɛ*"], ["d̪ e"]),  # the same sounds in another notation
        (["aɪ n", "a ɪ̯ n"], ["aɪ n"]),
        (["p r o*", "b r o", "p r o"], ["p r o"]),  # one rival's fault
        (["e l̪", "e l", "j e l*"], ["e l̪", "j e l̪"]),  # an exception to the rules
        (["d ə*", "d"], ["d ə", "d"]),
    ],
)
def test_a_rival_adds_to_a_short_word_only_other_sounds(readings, wanted):
    assert agreed(True, *readings) == wanted


@pytest.mark.parametrize(
    ("readings", "wanted"),
    [
        (["t̪ o d̪ o", "t o ð o*"], ["t̪ o d̪ o"]),
        (["s e ɡ w ɾ o", "s e ɣ u r o*"], ["s e ɣ u ɾ o"]),
        (["ʝ x o", "i x o"], ["i x o"]),
        (["s m p a r k a", "s ɐ m b ɐ r k ɐ*"], ["s m p a r k a", "s ɐ m p a r k a"]),
        (["ɦ ʌ z a m", "h ʌ z a m ʌ", "h ʌ z a m ʌ*"], ["ɦ ʌ z a m", "ɦ ʌ z a m ʌ"]),
        (["k ə r n e", "k ɐ ɾ ɐ n e", "k ʌ ɾ n eː*"], ["k ə r n e"]),
        (["j a p w k ɔ"], ["j a p w k ɔ"]),
    ],
)
def test_a_rival_adds_to_a_longer_word_only_another_number_of_syllables(readings, wanted):
    assert agreed(False, *readings) == wanted


PHONES = st.lists(st.sampled_from(["a", "ɐ", "iː", "j", "w", "t", "t̪", "ʔ", "r̩"]), min_size=1)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(PHONES, min_size=1, max_size=3), st.booleans())
def test_a_word_keeps_a_reading_and_gets_no_two_that_are_alike(readings, is_short):
    settled = agreed_readings([Vote([tuple(phones)], False) for phones in readings], is_short)
    assert settled and all(settled)
    assert len(set(map(outline, settled))) == len(settled)
